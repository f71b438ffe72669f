"""Everything that a structure function offers, against the truth table of seeded random circuits."""

import math
import pickle
import random
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from spade.bdd.diagram import duals
from spade.bdd.equation import modular_equation
from spade.bdd.function import StructureFunction
from spade.bdd.logic import Disconnection, Logic, Negation, Parity, Threshold
from spade.errors import SpadeError

SEEDS = range(120)


def random_gate(rng, pick, negations):
    kind = rng.random()
    if negations and kind < 0.3:
        return Negation(pick(1)) if kind < 0.22 else Parity(pick(rng.randint(0, 3)))
    if kind > 0.85:
        places = rng.randint(3, 5)
        ends = tuple((rng.randrange(places), rng.randrange(places)) for _ in range(rng.randint(3, 12)))
        return Disconnection(pick(len(ends)), ends, tuple(rng.sample(range(places), rng.randint(2, 3))))
    n = rng.randint(2, 4)
    return Threshold(rng.choice([1, n] * 6 + [2] * 5 + [rng.randint(0, n + 1)]), pick(n))


def random_logic(seed):
    rng = random.Random(seed)
    size, sharing = rng.randint(2, 7), rng.choice([0.1, 0.4, 0.7])
    gates, unused = [], list(range(size))

    def pick(count):
        return tuple(
            unused.pop(rng.randrange(len(unused)))
            if unused and rng.random() > sharing
            else rng.randrange(size + len(gates))
            for _ in range(count)
        )

    while len(unused) > 1 and len(gates) < 12:
        gates.append(random_gate(rng, pick, seed % 3 == 0))
        unused.append(size + len(gates) - 1)
    return Logic(size, tuple(gates), size + len(gates) - 1)


def fails(logic, state):
    values = list(state)
    for gate in logic.gates:
        inputs = [values[signal] for signal in gate.inputs]
        if isinstance(gate, Disconnection):
            groups = nx.utils.UnionFind()
            for ends, failed in zip(gate.ends, inputs, strict=True):
                if not failed:
                    groups.union(*ends)
            values.append(len({groups[terminal] for terminal in gate.terminals}) > 1)
        elif isinstance(gate, Threshold):
            values.append(sum(inputs) >= gate.k)
        else:
            values.append(sum(inputs) % 2 == isinstance(gate, Parity))
    return values[logic.top]


class Case:
    def __init__(self, seed):
        logic, rng = random_logic(seed), random.Random(seed)
        self.function, self.size = StructureFunction(logic), logic.size
        self.table = {state: fails(logic, state) for state in product((False, True), repeat=logic.size)}
        tiny = Fraction(1, 2**70)
        self.q = [rng.choice([tiny, 1 - tiny, Fraction(rng.randint(1, 15), 16)]) for _ in range(logic.size)]
        self.floats = np.array(self.q, float), np.array([1 - q for q in self.q], float)
        self.coherent = all(
            self.table[(*state[:i], True, *state[i + 1 :])]
            for state, failed in self.table.items()
            if failed
            for i in range(logic.size)
        )

    def probability(self, q, event=None):
        states = filter(event or self.table.get, self.table)
        return sum(math.prod(x if s else 1 - x for x, s in zip(q, state, strict=True)) for state in states)

    def given(self, value):
        return [self.probability([*self.q[:i], value, *self.q[i + 1 :]]) for i in range(self.size)]

    def minimal(self, failed):
        found = []
        for count in range(self.size + 1):
            for members in combinations(range(self.size), count):
                state = tuple((i in members) == failed for i in range(self.size))
                if self.table[state] == failed and not any(set(known) <= set(members) for known in found):
                    found.append(list(members))
        return found


@pytest.fixture(params=SEEDS)
def case(request):
    return cached_case(request.param)


cached_case = cache(Case)


def close(found, expected, error):
    return all(abs(Fraction(x) - y) <= error * y for x, y in zip(np.ravel(found), expected, strict=True))


def test_probability_in_both_tails(case):
    function, expected = case.function, case.probability(case.q)
    assert function.exact_fold(case.q) == expected
    assert function.fold([(q, 1 - q, None) for q in case.q]) == (expected, 1 - expected, None)
    assert close(function.probability(*case.floats), [expected, 1 - expected], function.relative_error)
    copy = pickle.loads(pickle.dumps(function))
    for columns in (3, 9000):
        result = copy.probability(*(np.repeat(side[:, None], columns, axis=1) for side in case.floats))
        assert close([side[-1] for side in result], [expected, 1 - expected], function.relative_error)


def test_conditionals_and_density(case):
    function, failed, working = case.function, case.given(1), case.given(0)
    birnbaum = [a - b for a, b in zip(failed, working, strict=True)]
    assert function.exact_conditionals(case.q)[2:5] == (failed, working, birnbaum)
    found = function.conditionals(*case.floats)
    assert close(found.given_failed, failed, function.conditional_error)
    assert close(found.given_working, working, function.conditional_error)
    for value, error, expected in zip(found.birnbaum, found.birnbaum_error, birnbaum, strict=True):
        assert abs(Fraction(value) - expected) <= error
        assert not case.coherent or error <= 1e-10 * expected
    density = function.fold([(q, 1 - q, i + 1) for i, q in enumerate(case.q)])[2]
    assert density == sum((i + 1) * b for i, b in enumerate(birnbaum))


def test_states_and_times(case):
    function, states = case.function, np.array(list(case.table)).T
    assert function.coherent == case.coherent
    assert function.failed(states).tolist() == list(case.table.values())
    unpacked = np.unpackbits(function.failed(np.packbits(states, axis=1)), count=len(case.table))
    assert unpacked.tolist() == list(case.table.values())
    times = np.random.default_rng(1).random((case.size, 20))
    if not case.coherent:
        with pytest.raises(SpadeError, match="not coherent"):
            function.failure_time(times)
        return
    expected = [min((t for t in (0, *row) if case.table[tuple(row <= t)]), default=math.inf) for row in times.T]
    assert function.failure_time(times).tolist() == expected


def test_minimal_sets_and_fussell_vesely(case):
    function = case.function
    if not case.coherent:
        assert function.fussell_vesely(*case.floats) is None
        with pytest.raises(SpadeError, match="no minimal cuts"):
            function.cuts()
        return
    cuts = case.minimal(True)
    for found, expected in ((function.cuts(), cuts), (function.paths(), case.minimal(False))):
        assert (found.count, found.count_by_size) == (len(expected), Counter(map(len, expected)))
        assert (found.smallest(1000), found.smallest(2)) == (expected, expected[:2])
    if total := case.probability(case.q):
        shares = [
            case.probability(case.q, lambda state, i=i: any(all(state[j] for j in cut) for cut in cuts if i in cut))
            / total
            for i in range(case.size)
        ]
        assert close(function.fussell_vesely(*case.floats), shares, function.conditional_error)


@pytest.mark.parametrize("unreliability", [False, True])
def test_equations(case, unreliability):
    function, total = case.function, case.probability(case.q)
    values, expected = (list(case.q), total) if unreliability else ([1 - q for q in case.q], 1 - total)

    def value(polynomial):
        return sum(coefficient * math.prod(values[i] for i in factors) for coefficient, factors in polynomial)

    flat = function.equation(1000, unreliability)
    assert value(flat) == expected
    assert function.equation(len(flat), unreliability) == flat
    assert not flat or function.equation(len(flat) - 1, unreliability) is None
    modules = function.modules if unreliability else duals(function.modules)
    for signal, polynomial in modular_equation(modules, function.size, 1000):
        assert signal == len(values)
        values.append(value(polynomial))
    assert values[-1] == expected


def test_second_moments(case):
    """Each q is one of two values, with even probabilities."""
    choices = [(Fraction(i, 16), Fraction(1, 1 + i % 3)) for i in range(case.size)]
    outcomes = [case.function.exact_fold(q) for q in product(*choices)]
    mean = Fraction(sum(outcomes), len(outcomes))
    variance = sum((outcome - mean) ** 2 for outcome in outcomes) / len(outcomes)
    q, variances = [(a + b) / 2 for a, b in choices], [(a - b) ** 2 / 4 for a, b in choices]
    assert case.function.second_moments(q, [1 - x for x in q], variances) == (mean, variance)
