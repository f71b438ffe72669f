"""Both tails and the density of a tree at given times. Only its series steps need a closed form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from spade import limits
from spade.algebra.balls import BallCdf
from spade.algebra.budget import Budget
from spade.algebra.tails import Chance, at_least, at_least_of_copies
from spade.engines.exact.closed_form import closed_form, is_known
from spade.figures import to_float
from spade.times.law import Curves
from spade.times.tree import Choice, Folding, Order, Structured, Time

if TYPE_CHECKING:
    from spade.algebra.arrays import Array

_WORK_PER_BALL_STEP = 2_000
_ARRAY_CHUNK = 8192


class Pointwise:
    """Raises Unanswerable where a series step has no closed form, or one too large."""

    def __init__(self, root: Time) -> None:
        self._folding = Folding(root, _is_leaf)
        budget = Budget()
        self._leaves: dict[Time, Any] = {}
        for node, parts in self._folding.steps:
            if not parts:
                self._leaves[node] = closed_form(node, budget)
            elif isinstance(node, Structured) and node.function.node_count > 2 * node.function.size:
                limits.EXACT_NODES.check(node.function.node_count)
            elif isinstance(node, Order) and len(node.parts) > 1:
                n = sum(node.counts)
                budget.spend(n * min(node.k, n - node.k + 1) * _WORK_PER_BALL_STEP * 10)
        self._balls = {node: BallCdf(cdf) for node, cdf in self._leaves.items()}
        self._arrays: dict[Time, Any] = {}

    def balls(self, t: fmpq) -> list[arb]:
        """The cdf, the survival and the density, at the working precision."""
        chance = self._fold(lambda node: Chance(*self._balls[node](t)), arb, at_least_of_copies)
        return [arb(value) for value in chance]

    def curves(self, times: Array) -> Curves:
        import numpy as np

        from spade.algebra.arrays import ArrayFunction

        if not self._arrays:
            for node, cdf in self._leaves.items():
                self._arrays[node] = [ArrayFunction(function) for function in (cdf, 1 - cdf, cdf.derivative())]
        result = np.empty((3, len(times)))
        for start in range(0, len(times), _ARRAY_CHUNK):
            chunk = times[start : start + _ARRAY_CHUNK]
            chance = self._fold(
                lambda node, chunk=chunk: Chance(*(function(chunk) for function in self._arrays[node])),  # type: ignore[misc]
                to_float,
                _array_copies,
            )
            for row, values in zip(result, chance, strict=True):
                row[start : start + _ARRAY_CHUNK] = values
        return Curves(np.minimum(result[0], 1.0), np.minimum(result[1], 1.0), result[2])

    def _fold(
        self,
        leaf: Callable[[Time], Chance],
        convert: Callable[[fmpq], Any],
        copies: Callable[[int, int, Chance], Chance],
    ) -> Chance:
        def of_node(node: Time, parts: Sequence[Chance]) -> Chance:
            if node in self._leaves:
                return leaf(node)
            if isinstance(node, Choice):
                weights = [convert(weight) for weight in node.weights]
                sides = zip(*parts, strict=True)
                return Chance(*(sum(w * value for w, value in zip(weights, side, strict=True)) for side in sides))
            if isinstance(node, Order):
                if len(parts) == 1 and node.counts[0] > _FEW_COPIES:
                    return copies(node.k, node.counts[0], parts[0])
                return at_least(node.k, parts, node.counts)
            assert isinstance(node, Structured)
            return Chance(*node.function.fold(parts))

        return self._folding(of_node)


_FEW_COPIES = 30
_FEW_TERMS = 4


def _is_leaf(node: Time) -> bool:
    # A small closed form that is already built is quicker than the nodes under it.
    return not isinstance(node, Choice | Order | Structured) or (
        is_known(node) and closed_form(node).size <= _FEW_TERMS
    )


def _array_copies(k: int, n: int, chance: Chance) -> Chance:
    import numpy as np
    from scipy import special, stats

    done, pending, density = chance
    # Each from the smaller tail, which is the one that has all its digits.
    early = done <= 0.5
    small, a, b = np.where(early, done, pending), np.where(early, k, n - k + 1), np.where(early, n - k + 1, k)
    near, far = special.betainc(a, b, small), special.betaincc(a, b, small)
    flux = n * stats.binom.pmf(a - 1, n - 1, small) * density
    return Chance(np.where(early, near, far), np.where(early, far, near), flux)
