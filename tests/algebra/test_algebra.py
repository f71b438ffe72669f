"""The algebra's laws, and its results against methods that share no code with it."""

import math
from fractions import Fraction
from itertools import product
from unittest import mock

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from support import near

import spade

rates = st.fractions(Fraction(1, 4), 4, max_denominator=4)
probabilities = st.fractions(0, 1, max_denominator=5)
NEVER, INSTANT = spade.exp(0), spade.from_terms([(1, 0, 0)])


@st.composite
def leaves(draw):
    k, rate = draw(st.integers(1, 3)), draw(rates)
    zero, never = draw(st.sampled_from([(0, 0), (0, 0), (Fraction(1, 5), 0), (Fraction(1, 4), Fraction(1, 3))]))
    return spade.choice([(zero, INSTANT), (never, NEVER), (None, spade.erlang(k, rate))])


times = st.recursive(
    leaves(),
    lambda parts: st.one_of(
        st.builds(spade.series, parts, parts),
        st.builds(spade.maximum, parts, parts),
        st.builds(spade.minimum, parts, parts),
        st.builds(lambda p, a, b: spade.choice([(p, a), (None, b)]), probabilities, parts, parts),
    ),
    max_leaves=3,
)


def flat(time):
    """The same distribution as one leaf, so that the tree cannot make two sides equal by rearranging them."""
    # The search for a fall takes most of the time, and has its own test.
    with mock.patch("spade.distributions.closed._flaw_of", return_value=None):
        return spade.from_terms(time.terms)


@given(times, times, st.sampled_from([spade.series, spade.maximum, spade.minimum]))
def test_a_composite_passes_as_a_cdf(a, b, combine):
    assert spade.from_terms(combine(a, b).terms).terms == combine(a, b).terms


@given(times, times, times)
def test_sums_maxima_and_minima_commute_and_associate(a, b, c):
    for combine in (spade.series, spade.maximum, spade.minimum):
        assert combine(flat(combine(a, b)), c).terms == combine(flat(combine(c, b)), a).terms == combine(b, c, a).terms


@given(times, times, times, probabilities)
def test_everything_distributes_over_choice(a, b, c, p):
    for combine in (spade.series, spade.maximum, spade.minimum):
        apart = spade.choice([(p, combine(a, c)), (None, combine(b, c))])
        assert combine(spade.choice([(p, a), (None, b)]), c).terms == apart.terms


@given(times, times, times)
def test_the_order_statistics_are_the_parts_rearranged(a, b, c):
    third = Fraction(1, 3)
    ordered = spade.choice([(third, spade.kofn(k, [a, b, c])) for k in (1, 2, 3)])
    assert ordered.terms == spade.choice([(third, part) for part in (a, b, c)]).terms


@given(times, times)
def test_a_convolution_equals_its_integral(a, b):
    integral, _ = integrate.quad(lambda x: a.pdf(x) * b.cdf(1.5 - x), 0, 1.5, epsabs=1e-13)
    assert (a + b).cdf(1.5) == pytest.approx(a.p_zero * b.cdf(1.5) + integral, abs=1e-11)


@given(st.lists(times, min_size=2, max_size=4), st.integers(1, 4), st.integers(1, 2))
def test_k_of_n_equals_the_sum_over_subsets(parts, k, copies):
    parts, k = parts * copies, min(k, len(parts))
    cdfs = [part.cdf(0.8) for part in parts]
    states = (state for state in product((0, 1), repeat=len(parts)) if sum(state) >= k)
    expected = sum(math.prod(f if done else 1 - f for f, done in zip(cdfs, state, strict=True)) for state in states)
    time = spade.kofn(k, parts)
    assert time.cdf(0.8) == pytest.approx(expected, abs=1e-13)
    assert float(time.to_sympy(sympy.Rational(4, 5)).evalf(30)) == pytest.approx(expected, abs=1e-13)


@given(times)
def test_moments_equal_their_integrals(time):
    finite = 1 - time.p_infinite
    t, weights = np.polynomial.legendre.leggauss(600)
    t = 150 * (t + 1) ** 2 / 2
    weights = weights * np.sqrt(300 * t)
    first, second = (weights @ (t**power * time.pdf(t)) / finite for power in (1, 2))
    assert (time.mean(), time.var()) == pytest.approx((first, second - first**2), rel=1e-8, abs=1e-12)


def test_a_long_series_of_forks_equals_its_convolution_in_pairs():
    stages = [spade.maximum(spade.erlang(1 + j % 2, 1 + s + 2 * j) for j in range(3)) for s in range(4)]
    stepwise = stages[0]
    for stage in stages[1:]:
        stepwise = spade.series(spade.choice([("1/2", stepwise + stage), ("1/2", stage + stepwise)]))
    assert spade.series(*stages, *stages[:1]).terms == (stepwise + stages[0]).terms
    s = sympy.Rational(7, 3)

    def transform(time):
        return s * sum(sympy.S(a) * math.factorial(k) / (s - b) ** (k + 1) for a, k, b in time.terms)

    assert transform(spade.series(stages)) == math.prod(map(transform, stages))


def test_high_powers_meet():
    assert (spade.erlang(20, 2) + spade.erlang(15, 2)).terms == spade.erlang(35, 2).terms
    expected = mpmath.quad(
        lambda x: 2**20 * x**19 * mpmath.exp(-2 * x) * mpmath.gammainc(15, 0, 3 * (12 - x)), [0, 6, 12]
    )
    assert (spade.erlang(20, 2) + spade.erlang(15, 3)).cdf(12) == near(
        float(expected / math.factorial(19) / math.factorial(14))
    )


def test_both_tails_keep_their_digits():
    time = spade.kofn(4, [spade.exp("1e-9")] * 4)
    assert time.cdf(1) == near((-math.expm1(-1e-9)) ** 4)
    assert time.sf(1e11) == near(4 * math.exp(-100))
    assert time.cdf([1.0])[0] == near(time.cdf(1))
    assert time.ppf(1e-36) == near(-1e9 * math.log1p(-1e-9))


def test_close_rates_lose_nothing():
    rates = [Fraction(3000 + i, 1000) for i in range(1, 31)]
    time = spade.series(map(spade.exp, rates))
    assert flat(time).mean() == near(float(sum(1 / rate for rate in rates)))
    with mpmath.workdps(200):
        exact = [mpmath.mpf(rate.numerator) / rate.denominator for rate in rates]
        survival = sum(mpmath.exp(-r) * mpmath.fprod(s / (s - r) for s in exact if s != r) for r in exact)
        assert time.cdf(1) == near(float(1 - survival))
        assert time.cdf(np.array([1.0]))[0] == near(float(1 - survival))


def test_many_copies_agree_with_the_binomial_law():
    time = spade.kofn(60, [spade.exp(1)] * 100)
    p = -mpmath.expm1(-0.1)
    assert time.cdf(0.1) == near(float(mpmath.betainc(60, 41, 0, p, regularized=True)), 1e-12)
    assert time.pdf(0.1) == near(float(60 * math.comb(100, 60) * p**59 * (1 - p) ** 41), 1e-12)
    assert time.pdf([0.1, 3.0]) == near([time.pdf(0.1), time.pdf(3)], 1e-11)
    assert time.mean() == near(sum(1 / n for n in range(41, 101)))


def test_values_need_no_closed_form_where_there_is_no_series():
    rates = [1 + Fraction(pow(7, i, 10**9), 10**9) for i in range(20, 80)]
    time = spade.maximum(map(spade.exp, rates))
    assert time.terms is None
    assert time.method == "exact"
    assert time.cdf(0.01) == near(math.prod(-math.expm1(-0.01 * rate) for rate in rates))


@pytest.mark.parametrize(
    ("terms", "flaw"),
    [
        ([(1, 0, 0), (-3, 0, -2), (2, 0, -1)], "falls at t = 2"),
        ([(1, 0, 0), (-1, 0, -1), (-3, 1, -2)], "falls at t = 0"),
        ([(1, 0, 0), (-1, 0, -1), ("-1.0001", 2, -1)], "falls at t = 1"),
        ([(2, 0, 0), (-2, 0, -1)], "ends at F\\(∞\\) = 2"),
        ([(1, 0, 0), (-2, 0, -1)], "starts at F\\(0\\) = -1"),
        ([(1, 0, 1)], "grows without bound"),
        ([(1, 1, 0)], "grows without bound"),
    ],
)
def test_what_is_no_cdf_is_refused_with_its_flaw(terms, flaw):
    with pytest.raises(spade.SpadeError, match=flaw):
        spade.from_terms(terms)


def test_a_density_may_touch_zero():
    assert spade.from_terms([(1, 0, 0), (-1, 0, -1), (-1, 2, -1)]).pdf(1) == 0


def test_the_masses_of_very_many_copies_keep_their_digits():
    broken = spade.from_terms([(0.3, 0, 0)])
    assert spade.kofn(3500, [broken] * 10_000).p_zero == near(stats.binom.sf(3499, 10_000, 0.3), 1e-11)
    assert spade.kofn(2500, [broken] * 10_000).p_infinite == near(stats.binom.cdf(2499, 10_000, 0.3), 1e-11)
