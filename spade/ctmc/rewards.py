"""What is earned in the states of a rational flow as time passes, by the method that suits its size."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from flint import fmpq

from spade import limits
from spade.ctmc.chain import Flow
from spade.ctmc.elimination import Solver
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from spade.algebra.arrays import Array
    from spade.ctmc.ladder import Ladder
    from spade.ctmc.uniformization import Uniformised

_SMALL = 64  # states; a ladder for these takes about a second
_LARGEST_LADDER = 2_000


class Rewards:
    """Each reward is a rate of gain, not below 0, for every state."""

    def __init__(self, flow: Flow, rewards: Sequence[Sequence[fmpq]], solver: Callable[[], Solver]) -> None:
        self._flow, self._rewards, self._solver = flow, rewards, solver
        self._by_ladder = flow.size <= _SMALL

    @property
    def relative_error(self) -> float:
        """Of every value above 1e-200."""
        if self._flow.size <= _SMALL:
            return self._ladder.relative_error
        from spade.ctmc.uniformization import RELATIVE_ERROR

        return RELATIVE_ERROR

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """A row for each reward: its mean rate at these finite times ≥ 0, and its integral up to them."""
        if self._by_ladder:
            return self._ladder(times)
        try:
            return self._uniformised(times)
        except Unanswerable as refusal:
            if self._flow.size > _LARGEST_LADDER:
                raise
            try:
                values = self._ladder(times)
            except Unanswerable:
                if limits.CHAIN_WORK.variable in refusal.message:
                    raise refusal from None
                raise Unanswerable(f"{refusal.message}, or raise {limits.CHAIN_WORK.variable}") from None
        self._by_ladder = True
        return values

    @cached_property
    def _ladder(self) -> Ladder:
        from spade.ctmc.ladder import Ladder

        return Ladder(self._flow, self._rewards)

    @cached_property
    def _uniformised(self) -> Uniformised:
        from spade.ctmc.uniformization import Uniformised

        return Uniformised(self._flow, self._rewards, self._solver)
