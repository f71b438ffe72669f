"""The stated bounds hold, and are not loose: against the exact engine, formulas, and a finer solution."""

import math
import random
import warnings
from math import comb, factorial

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from scipy import integrate, special, stats
from times.trees import assert_bounded, earliest, either, exact, exp, latest, law, measured, series

from spade.distributions import closed as leaves
from spade.engines.exact.engine import ExactEngine
from spade.engines.masses import masses
from spade.engines.numeric import NumericEngine
from spade.errors import SpadeWarning
from spade.times import tree

pytestmark = pytest.mark.filterwarnings("error")


def points(root, *times, tolerance=1e-9):
    return NumericEngine(root, tolerance).points([exact(t) for t in times], 17)


def random_tree(generator, size, leaf):
    if size <= 1:
        return leaf(generator)
    count = generator.randint(2, min(size, 3))
    parts = [random_tree(generator, size // count, leaf) for _ in range(count)]
    kind = generator.random()
    if kind < 0.45:
        return tree.series(parts + parts[: generator.randint(0, 1)])
    if kind < 0.85:
        return tree.k_of_n(generator.randint(1, count), parts)
    return tree.choice([(fmpq(1, count), part) for part in parts])


def closed_leaf(generator):
    rate = generator.randint(1, 9) * fmpq(10) ** generator.choice([0, 0, 0, -1, 1, -3, 3])
    time = leaves.erlang(generator.choice([1, 1, 2, 5]), rate)
    other = generator.choice([time, time, time, tree.INSTANT, tree.NEVER])
    return either(generator.choice([0.25, 0.999999]), other, time)


def general_leaf(generator):
    a, b, c = sorted(round(generator.uniform(0.2, 3), 2) for _ in range(3))
    statements = [("WEIBULL", a, c), ("GAMMA", a, b), ("LOGNORMAL", a, b), ("NORMAL", c, a), ("UNIFORM", a, c)]
    statements += [("PERT", a, b, c), ("TRIANGULAR", a, b, c), ("CONST", b), ("CONST", a)]
    return law(*generator.choice(statements)) if generator.random() < 0.9 else measured([0, a, b, c])


@pytest.mark.parametrize("seed", range(60))
def test_bounds_hold_against_the_exact_engine(seed):
    generator = random.Random(seed)
    root = random_tree(generator, generator.randint(2, 9), closed_leaf)
    ours, oracle = NumericEngine(root), ExactEngine(root)
    times = [fmpq(0), *(exact(f"{10 ** generator.uniform(-5, 4):.3g}") for _ in range(8))]
    for found, truth in zip(ours.points(times, 17), oracle.points(times, 17), strict=True):
        assert_bounded(found.cdf, truth.cdf, 1e-9)
        assert_bounded(found.survival, truth.survival, 1e-9)
        assert_bounded(found.pdf, truth.pdf)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpadeWarning)  # a variance far below its parts' may be short of digits
        moments, truths = ours.moments(17), oracle.moments(17)
    assert_bounded(moments.mean, truths.mean, 1e-6 * truths.mean)
    assert_bounded(moments.variance, truths.variance, 1e-3 * truths.variance)
    if seed % 4 == 0:
        zero, finite = masses(root)
        q = zero + (finite - zero) * fmpq(7, 10)
        assert_bounded(ours.quantile(q, 17), truth := oracle.quantile(q, 17), 1e-7 * truth)


@pytest.mark.parametrize("seed", range(20))
def test_a_coarse_solution_is_within_its_bound_of_a_fine_one(seed):
    generator = random.Random(seed)
    root = random_tree(generator, generator.randint(3, 8), general_leaf)
    coarse, fine = NumericEngine(root, 1e-5), NumericEngine(root, 1e-11)
    times = np.linspace(0.013, 20, 400)
    (rough, bound), (close, close_bound) = coarse.bounded_curves(times), fine.bounded_curves(times)
    assert (abs(rough.cdf - close.cdf) <= bound + close_bound).all()
    assert bound.max() <= 1e-5
    for found, better in zip(coarse.moments(17), fine.moments(17), strict=True):
        assert abs(found - better) <= found.error + better.error


@pytest.mark.parametrize("n", [2, 3, 7, 40])
def test_sums_of_uniforms_follow_irwin_and_hall(n):
    times = [n * fmpq(k, 14) for k in range(1, 14)]
    for t, found in zip(times, points(series(*[law("UNIFORM", 0, 1)] * n), *times), strict=True):
        truth = sum((-1) ** k * comb(n, k) * (t - k) ** n for k in range(int(t.floor()) + 1)) / factorial(n)
        assert_bounded(found.cdf, truth, 1e-9)


@pytest.mark.parametrize("shapes", [(0.3, 0.7), (0.05, 0.1), (0.5, 0.5, 0.5, 2.5), (0.2, 150.5)])
def test_gammas_with_infinite_densities_add_their_shapes(shapes):
    for found in points(series(*(law("GAMMA", shape, 2) for shape in shapes)), 1e-9, 0.01, 1, 10, 300):
        assert_bounded(found.cdf, special.gammainc(sum(shapes), found.t / 2), 1e-9, slack=1e-12)
        assert_bounded(found.pdf, stats.gamma(sum(shapes), scale=2).pdf(found.t), slack=1e-12)


def test_an_infinite_density_after_a_delay():
    spike = law("GAMMA", 0.2, 1)
    root = series(either(0.5, series(law("CONST", 5), spike), spike), law("GAMMA", 0.3, 1))
    for found in points(root, 4.9, 5.001, 6):
        assert_bounded(found.cdf, special.gammainc(0.5, [found.t, max(found.t - 5, 0)]).mean(), 1e-9, slack=1e-12)
    at_the_delay, just_after = points(series(law("CONST", 0.1), spike), 0.1, "0.100000000000000000000000001")
    assert (at_the_delay.cdf, at_the_delay.cdf.error, at_the_delay.pdf) == (0, 0, None)
    assert_bounded(just_after.cdf, special.gammainc(0.2, 1e-27), 1e-17)


def test_a_thin_layer_beside_a_corner_is_not_missed():
    # The maximum departs from the slow exponential by 2e-6, but only for t < 0.01.
    root = series(latest(exp(0.005), exp(1000)), either(0.5, tree.INSTANT, exp(0.006)))
    times = np.geomspace(1e-5, 1e3, 60)
    curves, bound = NumericEngine(root).bounded_curves(times)
    assert (abs(curves.cdf - ExactEngine(root).curves(times).cdf) <= bound).all()


def test_heavy_tails_under_a_maximum():
    first, second = stats.lognorm(3), stats.lognorm(2)

    def moment(power):
        def integrand(y):
            t = math.exp(y)
            return power * t**power * (first.sf(t) + first.cdf(t) * second.sf(t))

        return integrate.quad(integrand, -40, 50, points=[0, 9, 18], epsabs=0, epsrel=1e-12)[0]

    mean, variance = NumericEngine(latest(law("LOGNORMAL", 0, 3), law("LOGNORMAL", 0, 2))).moments(17)
    assert_bounded(mean, moment(1), 1e-8 * mean, slack=1e-12)
    assert_bounded(variance, moment(2) - moment(1) ** 2, 1e-8 * variance, slack=1e-12)


def test_the_moments_of_a_heavy_tailed_sum_survive_a_table():
    total = series(law("LOGNORMAL", 0, 3), law("LOGNORMAL", 0, 2))
    mean, variance = NumericEngine(latest(total, law("CONST", "1e-20"))).moments(17)
    assert_bounded(mean, math.exp(4.5) + math.exp(2), 1e-8 * mean)
    assert_bounded(variance, math.exp(9) * math.expm1(9) + math.exp(4) * math.expm1(4), 1e-8 * variance)


def test_small_tails_keep_their_digits_without_a_convolution():
    unit, delay = law("WEIBULL", 2, 1000), law("CONST", 0.7)
    (early,) = points(series(delay, tree.k_of_n(6, [unit], 6)), 1.7)
    assert_bounded(early.cdf, (-math.expm1(-1e-6)) ** 6, 1e-12 * early.cdf, slack=2e-15)
    (late,) = points(earliest(unit, exp(0.01), law("CONST", 1e5)), 10_000)
    assert_bounded(late.survival, math.exp(-200), 1e-11 * late.survival)


def test_an_early_probability_keeps_its_digits_after_a_convolution():
    for found in points(series(law("GAMMA", 2.5, 1000), law("GAMMA", 1.5, 1000)), 1e-3, 1, 100):
        assert_bounded(found.cdf, special.gammainc(4, found.t / 1000), 1e-6 * found.cdf, slack=1e-13)


def test_a_probability_that_underflows_is_not_called_zero():
    (found,) = points(tree.k_of_n(100, [law("WEIBULL", 2, 1000)], 100), 1)
    assert found.cdf == 0 < found.cdf.error


@pytest.mark.parametrize(("k", "n"), [(5000, 10_000), (1, 100_000), (100_000, 100_000), (3, 500)])
def test_an_order_statistic_of_uniforms_is_a_beta(k, n):
    engine, peer = NumericEngine(tree.k_of_n(k, [law("UNIFORM", 0, 1)], n)), stats.beta(k, n - k + 1)
    mean, variance = engine.moments(17)
    assert_bounded(mean, fmpq(k, n + 1), 1e-8 * mean)
    assert_bounded(variance, fmpq(k * (n - k + 1), (n + 1) ** 2 * (n + 2)), 1e-6 * variance)
    t = exact(f"{peer.ppf(0.01):.9g}")
    with ctx.workprec(40_000 if k == 5000 else 400):
        x = arb(t)
        terms = range(k) if k < n else ()
        term, survival = (1 - x) ** n, arb(0)
        for j in terms:
            survival, term = survival + term, term * (t / (1 - t) * fmpq(n - j, j + 1))
        truth = float(1 - survival if k < n else x**n)
    assert_bounded(engine.points([t], 17)[0].cdf, truth, 1e-9)


@pytest.mark.parametrize("counts", [(1,) * 30, (40, 25), (14, 1, 30)])
def test_k_of_n_with_unlike_parts(counts):
    root = tree.k_of_n(12, [exp(i + 1) for i, count in enumerate(counts) for _ in range(count)])
    times = [fmpq(1, 10**6), fmpq(1, 20), fmpq(1, 5), fmpq(3)]
    for found, truth in zip(points(root, *times), ExactEngine(root).points(times, 17), strict=True):
        for ours, theirs in zip(found[1:4], truth[1:4], strict=True):
            assert_bounded(ours, theirs, 1e-8 * theirs + 1e-299)


def test_a_long_chain_of_exponentials():
    # Stages with the rates 1 to n take as long as the last of n with the rate 1.
    n = 3000
    for found in points(series(*(exp(rate) for rate in range(1, n + 1))), 6.5, 8, 9, 20):
        assert_bounded(found.cdf, math.exp(n * math.log1p(-math.exp(-found.t))), 1e-9, slack=1e-14)


def test_many_copies_by_doubling():
    for found in points(series(*[law("GAMMA", 0.75, 1)] * 1001), 700, 750, 830):
        assert_bounded(found.cdf, special.gammainc(750.75, found.t), 1e-9, slack=1e-12)
