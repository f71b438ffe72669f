"""A quantile at the height of a plateau is the time at which the plateau starts."""

import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate, product

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from times.trees import assert_bounded, earliest, either, exact, exp, latest, law, measured, series

import spade
from spade.api.vectors import quantiles
from spade.context import Context
from spade.engines import plateaus
from spade.engines.solution import Solution
from spade.errors import SpadeWarning
from spade.sampling.plan import Sampling
from spade.times import tree

pytestmark = pytest.mark.filterwarnings("error")
STEP = Fraction(1, 2)


def const(time):
    return law("CONST", time)


# Each model is a tree and its oracle: the probability of every outcome when a uniform time is kept to a grid of halves.
def leaf(node, times):
    return node, {time: Fraction(count, len(times)) for time, count in Counter(times).items()}


def joined(node, parts, rule):
    probabilities = Counter()
    for outcome in product(*(oracle.items() for _, oracle in parts)):
        probabilities[rule([time for time, _ in outcome])] += math.prod(probability for _, probability in outcome)
    return node, probabilities


def mixed(tenths, first, second):
    probabilities = Counter()
    for weight, (_, oracle) in ((Fraction(tenths, 10), first), (1 - Fraction(tenths, 10), second)):
        probabilities.update({time: weight * probability for time, probability in oracle.items()})
    return either(tenths / 10, first[0], second[0]), probabilities


def ordered(k, parts):
    k = min(k, len(parts))
    return joined(tree.k_of_n(k, [node for node, _ in parts]), parts, lambda times: sorted(times)[k - 1])


whole = st.integers(0, 20)
leaves = st.one_of(
    st.lists(whole, min_size=1, max_size=3).map(lambda times: leaf(measured(times), times)),
    whole.map(lambda a: leaf(law("UNIFORM", a, a + 1), [a, a + STEP, a + 1])),
    st.just(leaf(tree.NEVER, [math.inf])),
)


def larger(models):
    parts = st.lists(models, min_size=2, max_size=3)
    return st.one_of(
        st.builds(mixed, st.integers(1, 9), models, models),
        st.builds(ordered, st.integers(1, 3), parts),
        parts.map(lambda parts: joined(series(*(node for node, _ in parts)), parts, sum)),
    )


models = larger(st.recursive(st.builds(mixed, st.integers(1, 9), leaves, leaves) | leaves, larger, max_leaves=2))


def flats(oracle):
    """The start and the height of each plateau. Only a plateau leaves a gap wider than the grid's step."""
    times = sorted(time for time in oracle if time < math.inf)
    heights = accumulate(oracle[time] for time in times)
    rows = zip(times, [*times[1:], math.inf], heights, strict=False)
    return [(time, height) for time, following, height in rows if following - time > STEP]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(models)
def test_every_plateau_of_a_random_model(model):
    root, oracle = model
    for method in ("auto", "numeric", "simulate"):
        solution = Solution(root, method, Sampling(samples=100, seed=1))
        for start, height in flats(oracle):
            found = solution.quantile(exact(height))
            assert (found, found.error) == (start, 0)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(models)
def test_the_last_plateau_is_found_with_no_work_to_spare(model):
    root, oracle = model
    with pytest.MonkeyPatch.context() as patch, Context().entered():
        patch.setattr(plateaus, "_MOST_WORK", 0)
        known = plateaus.envelope(root)
    brackets = [(known.bracket(exact(height)), exact(start)) for start, height in flats(oracle)]
    assert all(least <= start <= most for (least, most), start in brackets)
    assert all(least == most for (least, most), _ in brackets[-1:])


@pytest.mark.parametrize("method", ["auto", "numeric", "simulate"])
@pytest.mark.parametrize(
    ("other", "probability"), [("CONST 5", 0.5), ("EXP 1", 0.1), ("WEIBULL shape=2, scale=3", 0.7)]
)
def test_a_component_that_can_no_longer_matter(other, probability, method):
    text = f"SYSTEM\nCUT a b\nCUT a c\nEND\nDIST a PROB {probability}\nDIST b CONST 1\nDIST c {other}\n"
    time = spade.loads(text).solve(method=method)
    assert time.ppf(probability) == 1
    assert list(time.ppf(np.array([probability, probability + 0.1]))) == [1, math.inf]


def test_plateaus_between_densities():
    gapped = either(0.3, earliest(exp(1), const(2)), series(const(10), exp(1)))
    for root, q, start in [
        (series(gapped, law("UNIFORM", 0, 1)), 0.3, 3),
        (series(gapped, gapped, gapped), 0.027, 6),
        (latest(gapped, gapped), 0.09, 2),
        (earliest(gapped, gapped), 0.51, 2),
        (either(0.5, exp(1), const(100)), 0.5, 100),
        (either(0.5, exp(1), tree.NEVER), 0.5, math.inf),
    ]:
        assert Solution(root, "numeric").quantile(exact(q)) == start
        assert list(quantiles(Solution(root, "numeric"), [q])) == [start]


@pytest.mark.parametrize("method", ["numeric", "simulate"])
@pytest.mark.parametrize("count", [10, 100])
def test_an_array_of_levels_of_measured_times(count, method):
    ranks = np.arange(1, count + 1)
    assert list(quantiles(Solution(measured(ranks), method), ranks / count)) == list(ranks)


def test_an_array_of_levels_of_more_sums_than_fractions_can_hold():
    root = series(measured(range(1, 501)), measured(range(0, 250_000, 500)))
    ranks = np.arange(1, 100) * 2500
    assert list(quantiles(Solution(root), ranks / 250_000)) == list(ranks)


def test_probabilities_that_scipy_rounds():
    assert spade.from_scipy(stats.binom(3, 0.5)).ppf(0.5) == 1
    assert list(spade.from_scipy(stats.randint(1, 11)).ppf([0.3, 0.7, 0.9])) == [3, 7, 9]


def test_a_plateau_of_a_network_that_is_not_series_parallel():
    slow = either(0.5, law("UNIFORM", 0, 1), const(10))
    root = tree.network([slow, slow, const(1), const(2)], [[], [], [0, 1], [1]])
    assert Solution(root).quantile(fmpq(1, 4)) == 3


def test_a_quantile_with_no_upper_bound_is_undefined_and_says_why():
    root = series(law("WEIBULL", 2, 1), exp(1))
    with pytest.warns(SpadeWarning, match="unknown, except that it is at least 2"):
        assert math.isnan(Solution(root).quantile(1 - fmpq(1, 10**14)))


def test_the_range_bounds_a_quantile_that_the_error_of_a_table_does_not():
    root = series(law("UNIFORM", 0, 1), law("UNIFORM", 0, 1))
    with pytest.warns(SpadeWarning, match="a quantile is certain only"):
        assert_bounded(Solution(root, "numeric").quantile(1 - fmpq(1, 2 * 10**14)), 2 - 1e-7, 1e-4)
