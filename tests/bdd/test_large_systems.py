"""Systems too large for a truth table, against formulas and published counts."""

import math
import random
import tempfile
import threading
from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly

from spade.bdd import frontier
from spade.bdd import oxidd as library
from spade.bdd.construction import Attempt, Recipe
from spade.bdd.folding import exact_probability
from spade.bdd.function import StructureFunction
from spade.bdd.logic import Disconnection, Logic, Negation, Threshold
from spade.bdd.simplify import normalised
from spade.bdd.variable_order import promising_orders
from spade.errors import SpadeError


def by_paths(paths, size):
    gates = [Threshold(1, tuple(path)) for path in paths]
    top = size + len(gates)
    return StructureFunction(Logic(size, (*gates, Threshold(len(gates), tuple(range(size, top)))), top))


def network(ends, terminals):
    n = len(ends)
    return StructureFunction(Logic(n, (Disconnection(tuple(range(n)), tuple(ends), tuple(terminals)),), n))


def grid(n):
    across = [(i * n + j, i * n + j + 1) for i in range(n) for j in range(n - 1)]
    return across + [(place, place + n) for place in range(n * n - n)]


def tangle(size, count):
    rng = random.Random(1)
    return by_paths([rng.sample(range(size), 3) for _ in range(count)], size)


def at(function, q):
    return function.probability(np.full(function.size, q), np.full(function.size, 1 - q))


def test_the_bridge_over_polynomials_and_balls():
    bridge = network([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], (0, 3))
    assert bridge.exact_fold([fmpq_poly([0, 1])] * 5) == fmpq_poly([0, 0, 2, 2, -5, 2])
    assert bridge.cuts().smallest(9) == [[0, 1], [3, 4], [0, 2, 4], [1, 2, 3]]
    middle = bridge.exact_conditionals([arb(fmpq(1, 10))] * 5).birnbaum[2]
    assert middle.contains(fmpq(162, 10000))
    assert middle.rad() < 1e-15


def test_two_pairs_in_series_have_nine_terms():
    function = by_paths(product((0, 1), (2, 3)), 4)
    assert [coefficient for coefficient, _ in function.equation(9)] == [1, 1, 1, 1, -1, -1, -1, -1, 1]


def test_the_reliability_of_a_large_grid():
    assert at(network(grid(8), (0, 63)), 0.1)[1] == pytest.approx(0.975661264, abs=1e-9)  # Hardy, Lucet and Limnios


def test_a_frontier_too_wide_for_one_whole_number():
    states = np.array([[2 * row * (row == apart) for row in range(40)] for apart in [*range(40), 7]], np.int16).T
    keys = frontier._keys(states)
    assert len(set(keys.tolist())) == 40 and keys[7] == keys[40]


def test_the_spanning_trees_of_a_complete_network():
    assert network(list(combinations(range(8), 2)), range(8)).paths().count == 8**6  # Cayley


def test_a_wide_network_is_refused_while_its_frontier_is_still_narrow(monkeypatch):
    step, counts = frontier._step, []
    monkeypatch.setattr(frontier, "_step", lambda states, link: counts.append(states.shape[1]) or step(states, link))
    with pytest.raises(SpadeError, match="--method simulate"):
        at(network(grid(15), (0, 224)), 0.1)
    assert sum(counts) < 100_000


def test_the_paths_of_a_grid_are_its_self_avoiding_walks():
    assert network(grid(6), (0, 35)).paths().count == 1_262_816  # OEIS A007764


def test_the_paths_that_connect_every_place_are_the_spanning_trees():
    assert network(list(combinations(range(7), 2)), range(7)).paths().count_by_size == {6: 7**5}  # Cayley


def test_a_wide_series_parallel_network():
    routes = 300
    function = network([(end, 2 + i) for i in range(routes) for end in (0, 1)], (0, 1))
    assert at(function, 0.5)[0] == pytest.approx(0.75**routes, rel=1e-12, abs=0)
    assert function.cuts().count == 2**routes


@pytest.mark.parametrize(("k", "n"), [(2, 3), (20, 50), (45, 50)])
def test_votes(k, n):
    function = StructureFunction(Logic(n, (Threshold(k, tuple(range(n))),), n))
    assert at(function, 0.5)[0] == pytest.approx(sum(math.comb(n, j) for j in range(k, n + 1)) / 2**n, rel=1e-13, abs=0)
    assert (function.cuts().count, function.paths().count) == (math.comb(n, k), math.comb(n, k - 1))
    times = np.random.default_rng(1).random((n, 64))
    expected = np.sort(times, axis=0)[k - 1]
    assert (function.failure_time(times) == expected).all()
    assert (function.failed(times < k / n) == (expected < k / n)).all()
    assert (function.failed(np.packbits(times < k / n, axis=1)) == np.packbits(expected < k / n)).all()


def test_many_like_groups_are_evaluated_side_by_side():
    n = 500
    groups = [Threshold(2, (3 * i, 3 * i + 1, 3 * i + 2)) for i in range(n)]
    function = StructureFunction(Logic(3 * n, (*groups, Threshold(1, tuple(range(3 * n, 4 * n)))), 4 * n))
    q = np.random.default_rng(1).random((3 * n, 4)) / 20
    a, b, c = q[0::3], q[1::3], q[2::3]
    working = 1 - (a * b + a * c + b * c - 2 * a * b * c)
    found = function.conditionals(q, 1 - q)
    np.testing.assert_allclose(found.working, working.prod(axis=0), rtol=1e-11)
    np.testing.assert_allclose(found.birnbaum[0::3], (b + c - 2 * b * c) * found.working / working, rtol=1e-11)
    np.testing.assert_allclose(function.fussell_vesely(q, 1 - q)[0::3], a * (b + c - b * c) / found.failed, rtol=1e-11)


def test_gates_nested_beyond_any_recursion_limit():
    n = 3000
    gates = [Threshold(1 + i % 2, (i, n + i - 2 if i > 1 else 0)) for i in range(1, n)]
    function = StructureFunction(Logic(n, tuple(gates), 2 * n - 2))
    assert at(function, 0.5)[0] == pytest.approx(1 / 3, rel=1e-6, abs=0)  # the fixed point of Q = (1 + Q) / 4
    assert function.cuts().smallest(2) == [[n - 2, n - 1], [n - 4, n - 3, n - 1]]
    assert function.equation(100) is None


def test_overlapping_paths_in_any_order_give_a_narrow_diagram():
    """No two neighbours of n work, which a Fibonacci number counts. A depth-first order fails on these."""
    n, rng = 1500, random.Random(1)
    paths = list(pairwise(rng.sample(range(n), n)))
    function = by_paths(rng.sample(paths, n - 1), n)
    fibonacci = [1, 2]
    while len(fibonacci) <= n:
        fibonacci.append(fibonacci[-1] + fibonacci[-2])
    assert at(function, 0.5)[0] == pytest.approx(fibonacci[n] / 2**n, rel=1e-10, abs=0)
    assert function.node_count < 50 * n


def test_a_component_that_hardly_matters_keeps_its_birnbaum_importance():
    """In a bridge the middle link matters only if exactly two crosswise links work."""
    q = np.array([1e-30, 0.5, 0.5, 0.5, 1e-30])
    found = network([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], (0, 3)).conditionals(q, 1 - q)
    assert found.birnbaum[2] == pytest.approx(0.25, rel=1e-14, abs=0)
    q = np.array([1e-30, 1e-30, 0.5, 0.5, 0.5])
    found = network([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], (0, 3)).conditionals(q, 1 - q)
    assert found.birnbaum[2] == pytest.approx(0.5e-30, rel=1e-14, abs=0)
    assert found.birnbaum_error[2] < 1e-42


def test_a_large_diagram_agrees_with_its_circuit_and_its_exact_value():
    function = tangle(34, 60)
    assert function.node_count > 10_000
    states = np.random.default_rng(1).random((function.size, 200)) < 0.7
    assert (function.probability(states, ~states)[0] == function.failed(states)).all()
    exact = function.exact_fold([fmpq(1, 4)] * function.size)
    assert abs(Fraction(at(function, 0.25)[0]) / Fraction(int(exact.p), int(exact.q)) - 1) <= function.relative_error


def test_a_rare_violation_of_coherence_is_found():
    """(x OR y), except that y and 40 other failures together are harmless while x works."""
    n = 42
    gates = (Threshold(n - 1, tuple(range(1, n))), Negation((n,)), Threshold(2, (1, n + 1)), Threshold(1, (0, n + 2)))
    assert not StructureFunction(Logic(n, gates, n + 3)).coherent


def test_negations_that_cancel_are_coherent():
    gates = (Negation((0,)), Negation((1,)), Threshold(2, (3, 4)), Negation((5,)), Threshold(2, (6, 2)))
    function = StructureFunction(Logic(3, gates, 7))
    assert function.cuts().smallest(9) == [[0, 2], [1, 2]]
    assert function.failure_time(np.array([[1.0, 5.0], [3.0, 4.0], [2.0, 2.0]])).tolist() == [2.0, 4.0]


@pytest.mark.parametrize("function", [tangle(80, 200), network(grid(9), (0, 80))])
def test_a_diagram_past_the_limit_is_refused_but_can_be_simulated(function, monkeypatch):
    monkeypatch.setenv("SPADE_MAX_DIAGRAM_NODES", "20000")
    with pytest.raises(SpadeError, match=r"limit is 20,000.*SPADE_MAX_DIAGRAM_NODES"):
        at(function, 0.5)
    assert function.failure_time(np.ones((function.size, 2))).tolist() == [1.0, 1.0]


def test_a_system_without_components():
    function, nothing = StructureFunction(Logic(0, (Threshold(0, ()),), 0)), np.empty((0, 2))
    assert np.array(function.probability(nothing, nothing)).tolist() == [[1, 1], [0, 0]]
    assert function.failed(nothing > 0).tolist() == [True, True]
    assert function.failure_time(nothing).tolist() == [0, 0]


def test_a_diagram_deeper_than_the_usual_stack():
    n = 120_000
    manager = library.functions(n, 4 * n)
    deep = manager.true()
    for variable in reversed(range(n - 1)):
        deep = manager.var(variable) & deep
    diagram, _, variables = library.on_deep_stack(lambda: library.exported([deep & manager.var(n - 1)]), n)
    assert (diagram.node_count, variables[0]) == (n, n - 1)


def test_an_interruption_stops_the_work(monkeypatch):
    started, stopped = threading.Event(), threading.Event()

    def endless():
        started.set()
        try:
            while True:
                library.stop_if_interrupted()
        finally:
            stopped.set()

    def interrupted_wait(thread, timeout):
        started.wait()
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "join", interrupted_wait)
    with pytest.raises(KeyboardInterrupt):
        library.on_deep_stack(endless, 1)
    assert stopped.wait(30)


def test_no_room_for_a_temporary_file(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(SpadeError, match="set TMPDIR"):
        at(tangle(8, 8), 0.5)


def test_every_order_gives_the_same_function():
    logic = normalised(tangle(12, 20).logic)
    orders = promising_orders(logic)
    assert len(orders) > 5
    q = [fmpq(1, i + 2) for i in range(logic.size)]
    for order in orders:
        attempt = Attempt(Recipe(logic, order, {}), 100_000)
        attempt.advance()
        diagram, inputs = attempt.module()
        assert exact_probability(diagram, [q[i] for i in inputs]) == StructureFunction(logic).exact_fold(q)
