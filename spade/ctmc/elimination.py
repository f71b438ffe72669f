"""The linear equations of a chain, solved by taking out one state at a time.

A state's rate of leaving is always summed anew from its exits, as Grassmann, Taksar and Heyman do. So nothing is ever
subtracted, and balls keep their relative accuracy however stiff the chain is.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from flint import arb, fmpq

from spade import limits
from spade.algebra.numbers import NOUGHT, ONE, total
from spade.algebra.ratio import Ratio
from spade.context import precision
from spade.ctmc.chain import Flow
from spade.errors import SpadeError, Unanswerable, listing

BALL_BITS = 256


class Solver(Protocol):
    def occupation(self, start: Sequence[Any]) -> list[Any]:
        """The mean time spent in each state of a flow that leaks away."""

    def limit(self, start: Sequence[Any]) -> list[Any]:
        """The probability of each state in the long run, in a flow without leaks."""


class _Pivot(NamedTuple):
    state: int
    leaving: Any
    entries: dict[int, Any]  # rates from the states that were left when this one was taken out
    exits: dict[int, Any]  # probabilities of going to them


class Elimination:
    """Over any numbers with + * and /. Unanswerable where that would be too much work."""

    def __init__(self, flow: Flow) -> None:
        self._work_left: float = limits.ELIMINATION_WORK.value
        self._pivots: list[_Pivot] = []
        self._last_of_classes: list[int] = []  # one state of each class that cannot be left
        if flow.rates:
            self._foresee((len(flow.rates) / flow.size) ** 2, flow.size, flow.rates[0][2])
        exits: list[dict[int, Any]] = [{} for _ in range(flow.size)]
        entries: list[set[int]] = [set() for _ in range(flow.size)]
        for i, j, rate in flow.rates:
            exits[i][j] = rate
            entries[j].add(i)
        leaks = {i: leak for i, leak in enumerate(flow.leaks) if leak != 0}
        # The state that makes the fewest new arcs goes first.
        heap = sorted((len(entries[i]) * len(exits[i]), i) for i in range(flow.size))
        left = set(range(flow.size))
        while heap:
            arcs, state = heapq.heappop(heap)
            if state not in left or arcs != len(entries[state]) * len(exits[state]):
                continue
            left.remove(state)
            if not exits[state] and state not in leaks:
                self._last_of_classes.append(state)
                continue
            pivot = self._take_out(state, exits, entries, leaks)
            self._foresee(arcs, len(left), pivot.leaving)
            for neighbour in {*pivot.entries, *pivot.exits}:
                heapq.heappush(heap, (len(entries[neighbour]) * len(exits[neighbour]), neighbour))

    def _take_out(
        self, state: int, exits: list[dict[int, Any]], entries: list[set[int]], leaks: dict[int, Any]
    ) -> _Pivot:
        leak = leaks.pop(state, None)
        leaving = total([*exits[state].values(), *([] if leak is None else [leak])])
        self._spend((len(entries[state]) + 1) * (len(exits[state]) + 1), leaving)
        pivot = _Pivot(
            state,
            leaving,
            {i: exits[i].pop(state) for i in sorted(entries[state])},
            {j: rate / leaving for j, rate in exits[state].items()},
        )
        for j in pivot.exits:
            entries[j].remove(state)
        for i, rate in pivot.entries.items():
            row = exits[i]
            for j, probability in pivot.exits.items():
                if j in row:
                    row[j] += rate * probability
                elif j != i:
                    row[j] = rate * probability
                    entries[j].add(i)
            if leak is not None:
                leaks[i] = leaks.get(i, NOUGHT) + rate * leak / leaving
        self._pivots.append(pivot)
        return pivot

    def _spend(self, operations: float, number: Any) -> None:
        self._work_left -= operations * _price(number)
        if self._work_left < 0:
            raise _too_much(number)

    def _foresee(self, arcs: float, states: int, number: Any) -> None:
        """Give up at once where the states that are left, at this rate, would be too much."""
        if arcs * states / 4 * _price(number) > self._work_left:
            raise _too_much(number)

    def _passed_on(self, start: Sequence[Any]) -> list[Any]:
        probabilities = list(start)
        for state, _, _, exits in self._pivots:
            if probabilities[state] != 0:
                self._spend(len(exits), probabilities[state])
                for j, probability in exits.items():
                    probabilities[j] = probabilities[j] + probabilities[state] * probability
        return probabilities

    def occupation(self, start: Sequence[Any]) -> list[Any]:
        self._work_left = limits.ELIMINATION_WORK.value / 2
        times = self._passed_on(start)
        for state, leaving, entries, _ in reversed(self._pivots):
            times[state] = total([times[state], *(times[i] * rate for i, rate in entries.items())]) / leaving
            self._spend(len(entries) + 1, times[state])
        return times

    def limit(self, start: Sequence[Any]) -> list[Any]:
        self._work_left = limits.ELIMINATION_WORK.value
        ends = self._passed_on(start)
        weights: dict[int, Any] = dict.fromkeys(self._last_of_classes, ONE)
        class_of = {state: state for state in self._last_of_classes}
        members = {state: [state] for state in self._last_of_classes}
        for state, leaving, entries, _ in reversed(self._pivots):
            if sources := [i for i in entries if i in weights]:
                weights[state] = total([weights[i] * entries[i] for i in sources]) / leaving
                class_of[state] = class_of[sources[0]]
                members[class_of[state]].append(state)
                self._spend(len(sources) + 3, weights[state])
        probabilities: list[Any] = [NOUGHT] * len(start)
        for last, states in members.items():
            share = ends[last] / total([weights[state] for state in states])
            for state in states:
                probabilities[state] = weights[state] * share
        return probabilities


def _too_much(number: Any) -> SpadeError:
    cure = f"give some of {listing(sorted(number.symbols), 20)} a value" if isinstance(number, Ratio) else ""
    return limits.ELIMINATION_WORK.refusal(None, cure=cure)


def _price(number: Any) -> float:
    """Of a multiplication and an addition of such numbers, in about nanoseconds."""
    if isinstance(number, Ratio):
        return 10_000 + 300 * number.size**1.5
    exact = number if type(number) is fmpq else getattr(number, "slope", None)
    return 500 if exact is None else 800 + 150 * (exact.height_bits() / 64) ** 1.3


def ball_solver(flow: Flow) -> Solver:
    """For a rational flow of any size. Its answers are balls, to be asked for and used at BALL_BITS."""
    try:
        with precision(BALL_BITS):
            return Elimination(Flow([(i, j, arb(rate)) for i, j, rate in _affordable(flow)], flow.leaks, flow.start))
    except Unanswerable:
        from spade.ctmc.anchored import Anchored

        return Anchored(flow)


def _affordable(flow: Flow) -> Sequence[tuple[int, int, Any]]:
    limits.ELIMINATION_WORK.check(len(flow.rates) * _price(arb(1)) * 4)
    return flow.rates


def weighted(values: Sequence[Any], weights: Sequence[Any]) -> Any:
    return total([value * weight for value, weight in zip(values, weights, strict=True) if weight])
