"""The equations of a walk, xᵢ = ∑ aᵢⱼ xⱼ + aᵢ, solved by eliminating one state at a time.

The aᵢⱼ may be probabilities, transforms, CDFs or times: whatever can be added as alternatives and put in series.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from spade.algebra.numbers import NOUGHT, Scalar
from spade.algebra.rules import loop
from spade.times.tree import END, LOST, SemiMarkov

Value = TypeVar("Value")


class Semiring(NamedTuple, Generic[Value]):
    either: Callable[[Value, Value], Value]
    then: Callable[[Value, Value], Value]
    repeated: Callable[[Value], Value]  # any number of times, none included


SCALARS = Semiring[Scalar](operator.add, operator.mul, loop)


def solved(equations: Sequence[Iterable[tuple[int, Value]]], ring: Semiring[Value]) -> list[Value | None]:
    """From the (target, a) of each state's moves. None where END is out of reach."""
    rows: list[dict[int, Value]] = [{} for _ in equations]
    entering: list[set[int]] = [set() for _ in equations]

    def add(state: int, target: int, value: Value) -> None:
        rows[state][target] = ring.either(rows[state][target], value) if target in rows[state] else value
        if target != END:
            entering[target].add(state)

    for state, moves in enumerate(equations):
        for target, value in moves:
            if target != LOST:
                add(state, target, value)
    for state in reversed(range(len(rows))):
        if state in rows[state]:
            rounds = ring.repeated(rows[state].pop(state))
            rows[state] = {target: ring.then(rounds, value) for target, value in rows[state].items()}
        for source in (source for source in sorted(entering[state]) if source < state):
            before = rows[source].pop(state)
            for target, value in rows[state].items():
                add(source, target, ring.then(before, value))
    results: list[Value | None] = []
    for row in rows:
        result = row.pop(END, None)
        for target, value in row.items():
            if (onward := results[target]) is not None:
                result = ring.then(value, onward) if result is None else ring.either(result, ring.then(value, onward))
        results.append(result)
    return results


def walked(node: SemiMarkov, values: Sequence[Sequence[Scalar]]) -> Scalar:
    """The sum over all walks to END of the product of their moves' values."""
    pairs = (zip(state, row, strict=True) for state, row in zip(node.states, values, strict=True))
    return solved([[(move.target, value) for move, value in row if value] for row in pairs], SCALARS)[0] or NOUGHT
