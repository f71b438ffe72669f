"""The transient rewards of a CTMC with rational rates, by the method that suits its size."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from flint import fmpq

from spade import limits
from spade.ctmc.steady_state import BallSolver
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from spade.algebra.arrays import Array
    from spade.ctmc.squaring import Squaring
    from spade.ctmc.uniformization import Uniformization

_SMALL = 64  # states; squaring takes about a second for these
_LARGEST_SQUARED = 2_000


class TransientRewards:
    """Each reward has a rate, not below 0, in every state of the solver's generator."""

    def __init__(self, solver: BallSolver, rewards: Sequence[Sequence[fmpq]]) -> None:
        self._solver, self._rewards, self._size = solver, rewards, solver.generator.size
        self._by_squaring = self._size <= _SMALL

    @property
    def relative_error(self) -> float:
        """Of every value above 1e-200."""
        if self._size <= _SMALL:
            return self._squaring.relative_error
        from spade.ctmc.uniformization import RELATIVE_ERROR

        return RELATIVE_ERROR

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """A row for each reward: its mean rate at these finite times ≥ 0, and its integral up to them."""
        if self._by_squaring:
            return self._squaring(times)
        try:
            return self._uniformization(times)
        except Unanswerable as refusal:
            if self._size > _LARGEST_SQUARED:
                raise
            try:
                values = self._squaring(times)
            except Unanswerable:
                if limits.CHAIN_WORK.caused(refusal):
                    raise refusal from None
                raise Unanswerable(f"{refusal.message}, or raise {limits.CHAIN_WORK.variable}") from None
        self._by_squaring = True
        return values

    @cached_property
    def _squaring(self) -> Squaring:
        from spade.ctmc.squaring import Squaring

        return Squaring(self._solver.generator, self._rewards)

    @cached_property
    def _uniformization(self) -> Uniformization:
        from spade.ctmc.uniformization import Uniformization

        return Uniformization(self._solver, self._rewards)
