import numpy as np
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from spade.algebra.ratio import symbol
from spade.distributions.closed import erlang, exponential
from spade.distributions.families import FAMILIES
from spade.engines.exact.closed_form import closed_form
from spade.engines.exact.moments import exact_moments
from spade.engines.networks import as_tree
from spade.engines.simulation import Sampler
from spade.errors import Unanswerable
from spade.times import tree

N = [(), (), (0, 1), (1,)]
A, B, C, D = (exponential(fmpq(rate)) for rate in (1, 2, 3, 4))
TASKS = [A, B, tree.INSTANT, erlang(2, fmpq(3)), tree.series([A, D]), tree.k_of_n(3, [C], 3), tree.network([A] * 4, N)]


def test_the_n_shape():
    assert exact_moments(as_tree(tree.network([A, B, C, D], N)))[0] == fmpq(31, 20)
    mean, _ = exact_moments(as_tree(tree.network([exponential(symbol("x")), B, C, D], N)))
    assert mean.substitute({"x": fmpq(1)}) == fmpq(31, 20)


def test_a_series_parallel_network_has_the_closed_form_of_its_tree():
    fork = tree.k_of_n(4, [erlang(2, fmpq(5)), C], 2)
    network = tree.network([A, fork, tree.INSTANT, B, D], [(), (0,), (0,), (2,), (0, 1, 3)])
    assert closed_form(as_tree(network)) == closed_form(tree.series([A, tree.k_of_n(2, [fork, B]), D]))


@given(st.lists(st.tuples(st.sampled_from(TASKS), st.sets(st.integers(0, 3))), min_size=2, max_size=4))
def test_random_networks_agree_with_simulation(tasks):
    predecessors = [sorted(p for p in befores if p < i) for i, (_, befores) in enumerate(tasks)]
    network = tree.network([part for part, _ in tasks], predecessors)
    mean, variance = map(float, exact_moments(as_tree(network)))
    times = Sampler(network).draw(np.random.default_rng(1), 40_000)
    assert times.mean() == pytest.approx(mean, abs=5 * variance**0.5 / 200)


def test_a_task_that_never_ends():
    assert as_tree(tree.network([A, tree.NEVER, FAMILIES["CONST"].time(fmpq(1)), D], N)) is tree.NEVER


def doubled(levels):
    node = A
    for _ in range(levels):
        node = tree.series([node, node])
    return node


@pytest.mark.parametrize(
    ("task", "message"),
    [
        (FAMILIES["CONST"].time(fmpq(1)), "CONST"),
        (tree.k_of_n(1, [A, B]), "not made of EXP and ERLANG"),
        (tree.k_of_n(40, [erlang(2, fmpq(1))], 40), "SPADE_MAX_NETWORK_STATES"),
        (doubled(60), "SPADE_MAX_NETWORK_STATES"),
    ],
)
def test_refusals(task, message):
    with pytest.raises(Unanswerable, match=message):
        as_tree(tree.network([task, B, C, D], N))
