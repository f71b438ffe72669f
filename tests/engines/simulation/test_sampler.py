"""Draws are compared with exact CDFs by the Dvoretzky-Kiefer-Wolfowitz bound, which holds for any law."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spade.algebra.arrays import ArrayFunction
from spade.algebra.expoly import ExpPoly
from spade.bdd.function import StructureFunction
from spade.bdd.logic import Logic, Threshold
from spade.distributions.closed import erlang, exponential
from spade.engines.exact.engine import ExactEngine
from spade.engines.simulation import Sampler
from spade.engines.simulation.variates import inverse_of
from spade.errors import SpadeError, Unanswerable
from spade.times import tree


def exp(rate):
    return exponential(fmpq(rate))


def gen(*terms):
    return tree.closed(ExpPoly.from_terms((fmpq(a), k, fmpq(rate)) for a, k, rate in terms))


def draws(root, size=40_000):
    return Sampler(root).draw(np.random.default_rng(7), size)


def assert_follows(times, cdf):
    finite = np.sort(times[np.isfinite(times)])
    probes = np.array([0.0, 1e9, *finite[:: len(finite) // 25 + 1]])
    seen = np.searchsorted(finite, probes, "right") / len(times)
    assert np.abs(seen - cdf(probes)).max() < math.sqrt(math.log(2e6) / (2 * len(times)))


def assert_exact_law(root, size=40_000):
    assert_follows(draws(root, size), lambda times: ExactEngine(root).curves(times).cdf)


TWO_STAGES = gen((1, 0, 0), (-2, 0, 1), (1, 0, 2))
LEAVES = [
    exp(1),
    exp(3),
    erlang(3, fmpq(2)),
    TWO_STAGES,
    gen(("1/3", 0, 0)),
    gen(("9/10", 0, 0), ("-1/2", 0, 1), ("-1/4", 1, 1), ("-1/5", 0, 5)),
    gen(("3/4", 0, 0), (-1, 0, 1), ("1/2", 0, 2)),
]


def joined(parts):
    some = st.lists(parts, min_size=2, max_size=3)
    return st.one_of(
        some.map(tree.series),
        st.tuples(st.integers(0, 5), some, st.integers(1, 2)).map(
            lambda a: tree.k_of_n(1 + a[0] % (len(a[1]) * a[2]), a[1], a[2])
        ),
        some.map(lambda ps: tree.choice((fmpq(2 * i + 2, len(ps) * (len(ps) + 1)), p) for i, p in enumerate(ps))),
    )


@pytest.mark.parametrize("leaf", LEAVES)
def test_leaves(leaf):
    assert_exact_law(leaf, 200_000)


@given(st.recursive(st.sampled_from(LEAVES), joined, max_leaves=6))
def test_random_trees(root):
    assert_exact_law(root)


@pytest.mark.parametrize("leaf", LEAVES[:1] + LEAVES[2:4] + LEAVES[-1:])
@pytest.mark.parametrize(("k", "n"), [(1, 70), (70, 70), (30, 70), (3, 9), (8, 9), (8, 16)])
def test_kth_of_copies(leaf, k, n):
    one = ArrayFunction(leaf.cdf)
    assert_follows(draws(tree.k_of_n(k, [leaf], n), 8_000), lambda t: stats.binom.sf(k - 1, n, one(t)))


def test_choice_of_many_branches():
    assert_exact_law(tree.choice((fmpq(i, 78), exp(i * i)) for i in range(1, 13)))
    assert_exact_law(gen((1, 0, 0), *((fmpq(-i, 78), 0, i * i) for i in range(1, 13))))


@pytest.mark.parametrize(
    "leaf",
    [
        TWO_STAGES,
        erlang(50, fmpq(10**9)),
        gen((1, 0, 0), (-1, 0, 10**6), ("1/2", 0, 2 * 10**6), (-1, 0, "1/1000"), ("1/2", 0, "1/500")),
        gen((1, 0, 0), (-1, 0, 1), (-1, 2, 1)),  # its density, (t - 1)² exp(-t), touches zero
    ],
)
def test_inversion_is_accurate_in_both_tails(leaf):
    hazards = np.geomspace(1e-9, 35, 500)
    times = inverse_of(leaf.cdf).at_hazard(hazards)
    assert ArrayFunction(leaf.cdf)(times) == pytest.approx(-np.expm1(-hazards), rel=5e-8, abs=2e-15)
    assert ArrayFunction(1 - leaf.cdf)(times) == pytest.approx(np.exp(-hazards), rel=1e-6, abs=0)


def test_choices_that_meet_again_are_not_expanded():
    """Each step goes on by one or by two, so there are more than 2^130 ways through."""
    ahead, means = [tree.INSTANT] * 2, [0.0, 0.0]
    for _ in range(200):
        ahead.append(tree.series([exp(1), tree.choice([(fmpq(1, 4), ahead[-1]), (fmpq(3, 4), ahead[-2])])]))
        means.append(1 + means[-1] / 4 + 3 * means[-2] / 4)
    times = draws(tree.series([ahead[-1]] * 2), 10_000)
    assert times.mean() == pytest.approx(2 * means[-1], abs=5 * times.std() / 100)
    assert_exact_law(tree.k_of_n(2, [ahead[22], exp("1/10")]))


def test_network():
    root = tree.network([exp(1), exp(2), exp(3), exp(4)], [(), (), (0, 1), (1,)])
    assert draws(root, 400_000).mean() == pytest.approx(1.55, abs=0.007)


def test_depth_and_width_cost_no_memory():
    deep = exp(1)
    for i in range(1, 1500):
        deep = tree.k_of_n(2, [exp(i), tree.series([exp(i), deep])])
    sampler = Sampler(deep)
    tracemalloc.start()
    sampler.draw(np.random.default_rng(1), 2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6_000_000  # an array for each level would take 48 MB


def test_doubling_is_refused():
    root = TWO_STAGES
    for _ in range(60):
        root = tree.series([root, root])
    with pytest.raises(SpadeError, match="SPADE_MAX_NODES"):
        Sampler(root)


def test_a_rate_beyond_doubles_is_refused():
    with pytest.raises(Unanswerable, match="unit of time"):
        Sampler(exp(10**400))


def test_a_pickled_sampler_draws_the_same():
    root = tree.k_of_n(3, LEAVES)
    copy = pickle.loads(pickle.dumps(Sampler(root)))
    assert np.array_equal(copy.draw(np.random.default_rng(7), 70_000), draws(root, 70_000))
    assert copy.draw(np.random.default_rng(7), 0).shape == (0,)


def test_a_system_with_a_shared_component_and_equal_parts():
    channels = Logic(4, (Threshold(1, (0, 3)), Threshold(1, (1, 3)), Threshold(1, (2, 0)), Threshold(2, (4, 5, 6))), 7)
    assert_exact_law(tree.system_time(StructureFunction(channels), [exp(1), TWO_STAGES, exp(1), exp("1/5")]))
