"""The linear equations of a CTMC, solved by eliminating one state at a time.

A state's total rate is always summed anew from its exits, as Grassmann, Taksar and Heyman do (GTH). So nothing is ever
subtracted, and balls keep their relative accuracy however stiff the chain is.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar, cast

from flint import arb, fmpq

from spade import limits
from spade.algebra.numbers import NOUGHT, ONE, Scalar, total
from spade.algebra.ratio import Ratio
from spade.errors import SpadeError, listing

Number = TypeVar("Number", Scalar, arb)

BALL_PRICE = 500  # of a multiplication and an addition, in about nanoseconds


class SparseGenerator(NamedTuple):
    """A generator matrix by its rates off the diagonal, with the probabilities at time 0. States count from 0.

    With an exit rate that is not 0 it is a sub-generator, as that of a phase-type distribution is.
    """

    rates: Sequence[tuple[int, int, Scalar]]
    exit_rates: Sequence[Scalar]  # of absorption from each state
    start: Sequence[Scalar]

    @property
    def size(self) -> int:
        return len(self.start)


class _Pivot(NamedTuple, Generic[Number]):
    state: int
    leaving: Number | fmpq
    entries: dict[int, Number]  # rates from the states that remained when this one was eliminated
    exits: dict[int, Number]  # probabilities of going to them


class Elimination(Generic[Number]):
    """In exact numbers or in balls, as `convert` makes them. Unanswerable where that would be too much work."""

    def __init__(self, generator: SparseGenerator, convert: Callable[[Scalar], Number], share: float = 1.0) -> None:
        """It may take this `share` of the limit."""
        self._work_left: float = share * limits.ELIMINATION_WORK.value
        self.operations = 0.0
        self._pivots: list[_Pivot[Number]] = []
        self._last_of_classes: list[int] = []  # one state of each recurrent class
        if generator.rates:
            self._foresee((len(generator.rates) / generator.size) ** 2, generator.size, convert(generator.rates[0][2]))
        exits: list[dict[int, Number]] = [{} for _ in range(generator.size)]
        entries: list[set[int]] = [set() for _ in range(generator.size)]
        for i, j, rate in generator.rates:
            exits[i][j] = convert(rate)
            entries[j].add(i)
        exit_rates = {i: convert(rate) for i, rate in enumerate(generator.exit_rates) if rate}
        # The state that makes the fewest new arcs goes first.
        heap = sorted((len(entries[i]) * len(exits[i]), i) for i in range(generator.size))
        left = set(range(generator.size))
        while heap:
            arcs, state = heapq.heappop(heap)
            if state not in left or arcs != len(entries[state]) * len(exits[state]):
                continue
            left.remove(state)
            if not exits[state] and state not in exit_rates:
                self._last_of_classes.append(state)
                continue
            pivot: _Pivot[Number] = self._eliminate(state, exits, entries, exit_rates)
            self._foresee(arcs, len(left), pivot.leaving)
            for neighbour in {*pivot.entries, *pivot.exits}:
                heapq.heappush(heap, (len(entries[neighbour]) * len(exits[neighbour]), neighbour))

    def _eliminate(
        self, state: int, exits: list[dict[int, Number]], entries: list[set[int]], exit_rates: dict[int, Number]
    ) -> _Pivot[Number]:
        exit_rate: Number | None = exit_rates.pop(state, None)
        leaving = cast(Number, total([*exits[state].values(), *([] if exit_rate is None else [exit_rate])]))
        self._spend((len(entries[state]) + 1) * (len(exits[state]) + 1), leaving)
        pivot: _Pivot[Number] = _Pivot(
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
            if exit_rate is not None:
                exit_rates[i] = exit_rates.get(i, NOUGHT) + rate * exit_rate / leaving
        self._pivots.append(pivot)
        return pivot

    def _spend(self, operations: float, number: Scalar | arb) -> None:
        self.operations += operations
        self._work_left -= operations * _price(number)
        if self._work_left < 0:
            raise _too_much(number)

    def _foresee(self, arcs: float, states: int, number: Scalar | arb) -> None:
        """Give up at once if the remaining states would be too much work, at this many arcs for each."""
        if arcs * states / 4 * _price(number) > self._work_left:
            raise _too_much(number)

    def _passed_on(self, start: Sequence[Number | fmpq]) -> list[Number | fmpq]:
        """Each state's starting probability, plus what the states eliminated before it pass on to it."""
        probabilities = list(start)
        for state, _, _, exits in self._pivots:
            if probabilities[state] != 0:
                self._spend(len(exits), probabilities[state])
                for j, probability in exits.items():
                    probabilities[j] = probabilities[j] + probabilities[state] * probability
        return probabilities

    def occupation(self, start: Sequence[Number | fmpq]) -> list[Number | fmpq]:
        """The mean time spent in each state before absorption."""
        self._work_left = limits.ELIMINATION_WORK.value / 2
        times: list = self._passed_on(start)
        entries: dict[int, Number]
        for state, leaving, entries, _ in reversed(self._pivots):
            times[state] = total([times[state], *(times[i] * rate for i, rate in entries.items())]) / leaving
            self._spend(len(entries) + 1, times[state])
        return times

    def steady_state(self, start: Sequence[Number | fmpq]) -> list[Number | fmpq]:
        """Without absorption. With several recurrent classes it depends on the start."""
        self._work_left = limits.ELIMINATION_WORK.value
        ends = self._passed_on(start)
        weights: dict[int, Number | fmpq] = dict.fromkeys(self._last_of_classes, ONE)
        class_of = {state: state for state in self._last_of_classes}
        members = {state: [state] for state in self._last_of_classes}
        for state, leaving, entries, _ in reversed(self._pivots):
            if sources := [i for i in entries if i in weights]:
                weights[state] = total([weights[i] * entries[i] for i in sources]) / leaving
                class_of[state] = class_of[sources[0]]
                members[class_of[state]].append(state)
                self._spend(len(sources) + 3, weights[state])
        probabilities: list[Number | fmpq] = [NOUGHT] * len(start)
        for last, states in members.items():
            share = ends[last] / total([weights[state] for state in states])
            for state in states:
                probabilities[state] = weights[state] * share
        return probabilities


def _too_much(number: Scalar | arb) -> SpadeError:
    cure = f"give some of {listing(sorted(number.symbols), 20)} a value" if isinstance(number, Ratio) else ""
    return limits.ELIMINATION_WORK.refusal(None, cure=cure)


def _price(number: Scalar | arb) -> float:
    """Of a multiplication and an addition of such numbers, in about nanoseconds."""
    if isinstance(number, Ratio):
        return 10_000 + 300 * number.size**1.5
    exact = number if type(number) is fmpq else getattr(number, "slope", None)
    return BALL_PRICE if exact is None else fraction_price(exact.height_bits())


def fraction_price(bits: float) -> float:
    return 800 + 150 * (bits / 64) ** 1.3


def exact_elimination(generator: SparseGenerator) -> Elimination[Scalar]:
    return Elimination[Scalar](generator, lambda rate: rate)


def weighted(values: Sequence[Number | fmpq], weights: Sequence[Number | fmpq]) -> Number | fmpq:
    return total([value * weight for value, weight in zip(values, weights, strict=True) if weight])
