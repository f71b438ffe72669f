"""Delays, timeouts and measured times stay at their exact times."""

import math
import random

import numpy as np
import pytest
from flint import fmpq
from scipy.special import lambertw
from times.trees import assert_bounded, earliest, either, exact, exp, latest, law, measured, series

from spade.engines.numeric import NumericEngine
from spade.errors import SpadeWarning
from spade.times import tree

pytestmark = pytest.mark.filterwarnings("error")


def cdf(root, t):
    return NumericEngine(root).points([exact(t)], 17)[0].cdf


def quantile(root, q):
    return NumericEngine(root).quantile(exact(q), 17)


def samples(seed, count, digits):
    generator = random.Random(seed)
    return [round(generator.lognormvariate(0, 0.5), digits) for _ in range(count)]


def test_decimals_add_exactly():
    root = series(either(0.5, law("CONST", 0.1), exp(1)), either(0.5, law("CONST", 0.2), law("CONST", 7)))
    assert cdf(root, 0.3) - cdf(root, "0.29999999999999999999999") == pytest.approx(0.25, abs=1e-9)
    assert NumericEngine(root).curves(np.array([0.3])).cdf[0] == pytest.approx(cdf(root, 0.3), rel=1e-6, abs=0)
    at_the_jump = quantile(root, 0.2)
    assert (at_the_jump.middle, at_the_jump.error) == (fmpq(3, 10), 0)


def test_a_timeout():
    root = earliest(series(law("CONST", 5), exp(0.125)), law("CONST", 25))
    assert [(cdf(root, t), cdf(root, t).error) for t in (4, 5, 25)] == [(0, 0), (0, 0), (1, 0)]
    assert_bounded(NumericEngine(root).moments(17).mean, 5 - 8 * math.expm1(-2.5), 1e-8)
    assert_bounded(quantile(root, 0.9), 5 + 8 * math.log(10), 1e-12)
    assert [quantile(root, q).middle for q in (0.95, 1)] == [25, 25]


def test_timeouts_in_series_leave_one_jump():
    root = series(earliest(exp(1), law("CONST", 0.7)), earliest(exp(2), law("CONST", 0.1)))
    assert_bounded(cdf(root, "0.799999999999999999999"), -math.expm1(-0.9), 1e-9)
    assert cdf(root, 0.8) == 1


def test_a_jump_stays_exact_through_tables_of_tables():
    root = series(latest(series(exp(1), exp(1)), law("CONST", 5)), measured([0, 1]))
    done_by_5, done_by_6 = (1 - (1 + t) * math.exp(-t) for t in (5, 6))
    assert_bounded(cdf(root, 6), (done_by_5 + done_by_6) / 2, 1e-9)


def test_a_quantile_where_the_cdf_is_flat_is_the_least_time():
    assert [quantile(measured(range(1, 11)), q).middle for q in (0.1, 0.3, 0.31, 0.5, 1)] == [1, 3, 4, 5, 10]
    assert quantile(series(measured([1, 2]), measured([0.1, 0.2])), 0.75).middle == exact(2.1)
    assert quantile(either(0.9, law("CONST", 1), series(law("CONST", 5), exp(1))), 0.9).middle == 1
    assert_bounded(quantile(either(0.5, law("UNIFORM", 0, 1), law("UNIFORM", 2, 3)), 0.5), 1, 1e-14)


def test_a_quantile_that_doubles_cannot_settle_says_so():
    # The cdf is within 1e-16 of a half from t = 37 on, but reaches it only where exp(-t) = (t / 200)^50.
    with pytest.warns(SpadeWarning, match="a quantile is certain only"):
        assert_bounded(quantile(either(0.5, exp(1), law("WEIBULL", 50, 200)), 0.5), 50 * lambertw(4).real)


def test_moments_are_conditional_on_a_finite_time():
    root = latest(either(0.75, tree.NEVER, law("UNIFORM", 0, 1)), law("UNIFORM", 0, 1))
    mean, variance = NumericEngine(root).moments(17)
    assert_bounded(mean, 2 / 3, 1e-9)
    assert_bounded(variance, 1 / 18, 1e-9)
    assert_bounded(cdf(root, 2), 0.25, 1e-15)
    assert quantile(root, 0.25).middle == 1
    assert NumericEngine(tree.NEVER).moments(17) == (None, None)


@pytest.mark.parametrize("count", [200, 2000])
def test_sums_of_measured_times_on_a_lattice_are_exact(count):
    first, second = samples(1, count, 3), samples(2, count, 3)
    totals = np.add.outer(*(np.rint(np.array(each) * 1000) for each in (first, second)))
    root = series(measured(first), measured(second))
    # Each jump adds a rounding to the running sum, and on Windows and Arm Macs a long double is only a double.
    assert_bounded(cdf(root, 2.1), (totals <= 2100).mean(), 1e-12 + np.ptp(totals) * float(np.finfo(np.longdouble).eps))
    assert quantile(root, 0.9).middle * 1000 == int(np.quantile(totals, 0.9, method="inverted_cdf"))


def test_too_many_jumps_are_rounded_with_a_larger_bound():
    first, second = samples(1, 1500, 12), samples(2, 1500, 12)
    engine = NumericEngine(series(measured(first), measured(second)))
    times = np.linspace(0.5, 6, 200)
    with pytest.warns(SpadeWarning, match="misses its tolerance of 1e-09"):
        curves, bound = engine.bounded_curves(times)
    truth = np.sort(np.add.outer(first, second), axis=None).searchsorted(times, side="right") / 1500**2
    assert (abs(curves.cdf - truth) <= bound).all()
    assert bound.max() < 1e-4


def test_many_measured_times_and_then_an_exponential():
    values = np.array(samples(3, 5000, 9))
    root = series(measured(values.tolist()), exp(1))
    assert_bounded(cdf(root, 2), -np.expm1(-np.maximum(2 - values, 0)).mean(), 1e-9)
    # E max(X + E, c) = c + E (X + E - c)+, and E is memoryless.
    truth = 2 + np.where(values > 2, values - 1, np.exp(values - 2)).mean()
    with pytest.warns(SpadeWarning, match="misses its tolerance"):
        assert_bounded(NumericEngine(latest(root, law("CONST", 2))).moments(17).mean, truth, 1e-3)
