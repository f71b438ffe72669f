"""The transient rewards of a CTMC with rational rates, by the method that costs least."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spade import limits
from spade.algebra.arrays import Array
from spade.ctmc.columns import StateVector
from spade.ctmc.squaring import BallSquaring, DenseSquaring
from spade.ctmc.steady_state import LinearSolver
from spade.errors import Unanswerable

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from spade.ctmc.implicit import ImplicitSteps
    from spade.ctmc.uniformization import JumpMatrix, Uniformization

SMALL = 64  # states; squaring in balls takes about a second for these
_LARGEST_SQUARED = 2_000
_RELATIVE_ERROR = 1e-8
_ABSOLUTE_ERROR = 1e-200
_FLOORS = (1e-22, 1e-80, 1e-300)  # each is tried where the one before leaves a value too few digits
_FEW_JUMPS = 500


class TransientRewards:
    """Each reward has a rate, not below 0, in every state of the solver's generator."""

    def __init__(self, solver: LinearSolver, rewards: Sequence[StateVector]) -> None:
        self._solver, self._rewards, self._generator = solver, rewards, solver.generator
        self._by_floor: dict[float, Uniformization] = {}
        self._stiff_from = math.inf  # the time from which uniformization has proved too dear

    @property
    def relative_error(self) -> float:
        """Of every value above 1e-200 that a call gives."""
        return self._balls.relative_error if self._generator.size <= SMALL else 1.1 * _RELATIVE_ERROR

    def __call__(self, times: Array) -> Array:
        """A row for each reward: its mean rate at these finite times ≥ 0, and its integral up to them."""
        values, errors = self.bounded(times)
        if (errors > self.relative_error * values + _ABSOLUTE_ERROR).any():
            cure = "solve it by itself with --model, or merge states"
            raise Unanswerable(f"the chain is too large and too stiff for its tails to keep their digits; {cure}")
        return values

    def bounded(self, times: Array) -> tuple[Array, Array]:
        """The same, with the error of each value in place of a promise."""
        if self._generator.size <= SMALL:
            values = self._balls(times)
            return values, self.relative_error * values + 1e-290 * (times > 0) * self._is_earned
        found = np.zeros((2, 2, len(self._rewards), len(times)))
        if (is_early := times < self._stiff_from).any():
            try:
                found[..., is_early] = self._uniformized(times[is_early])
            except Unanswerable:
                if self._stiff_method(float(times.max())) is None or self._stiff_from <= self._least_stiff_time:
                    raise
                self._stiff_from = max(min(self._affordable_time, float(times[is_early].max())), self._least_stiff_time)
                return self.bounded(times)
        if not is_early.all():
            late = times[~is_early]
            if self._generator.size <= _LARGEST_SQUARED:
                values = self._dense(late)
                found[..., ~is_early] = values, self._dense.relative_error * values + 1e-220 * self._is_earned
            else:
                found[..., ~is_early] = self._implicit(late)
        return found[0], found[1] * self._is_earned

    def _uniformized(self, times: Array) -> Array:
        from spade.ctmc.uniformization import Uniformization

        latest = float(times.max())
        # It may settle early. It is given a share of what the other method would cost, to find that out.
        other = self._stiff_method(latest) if latest > self._least_stiff_time else None
        work = limits.CHAIN_WORK.value * (5 if other is None else 1) if other is None or other > 1e11 else other / 2
        found, waiting = np.zeros((2, 2, len(self._rewards), len(times))), np.arange(len(times))
        for floor in _FLOORS:
            if floor not in self._by_floor:
                self._by_floor[floor] = Uniformization(self._solver, self._jumps, self._gains, floor)
            try:
                values, errors = found[..., waiting] = self._by_floor[floor](times[waiting], work)
            except Unanswerable:
                if floor == _FLOORS[-1] or self._by_floor[floor].is_whole:
                    raise
                continue
            waiting = waiting[(errors > 1.01 * _RELATIVE_ERROR * values + _ABSOLUTE_ERROR).any(axis=(0, 1))]
            if not len(waiting):
                break
        return found

    def _stiff_method(self, time: float) -> float | None:
        """The work of the method for stiff chains, in about nanoseconds. None where there is none."""
        size = self._generator.size
        if size <= _LARGEST_SQUARED:
            return (min(math.log2(self._jumps.rate * time + 2), 60) + 10) * (size**3 / 12 + 50 * size**2)
        if time * self._jumps.rate < 20 * _FEW_JUMPS:
            return None
        return self._implicit.work if self._implicit.work < 10 * limits.CHAIN_WORK.value else None

    @property
    def _least_stiff_time(self) -> float:
        return _FEW_JUMPS / self._jumps.rate

    @property
    def _affordable_time(self) -> float:
        return max(each.reach for each in self._by_floor.values()) / 2

    @cached_property
    def _is_earned(self) -> Array:
        return np.array([[float(len(reward.rows) > 0)] for reward in self._rewards])

    @cached_property
    def _gains(self) -> csr_array:
        from scipy import sparse

        return sparse.csr_array(sparse.vstack([sparse.csr_array(reward.doubles()[None]) for reward in self._rewards]))

    @cached_property
    def _jumps(self) -> JumpMatrix:
        from spade.ctmc.uniformization import JumpMatrix

        return JumpMatrix(self._generator)

    @cached_property
    def _balls(self) -> BallSquaring:
        return BallSquaring(self._generator, self._rewards)

    @cached_property
    def _dense(self) -> DenseSquaring:
        return DenseSquaring(self._generator, self._rewards)

    @cached_property
    def _implicit(self) -> ImplicitSteps:
        from spade.ctmc.implicit import ImplicitSteps

        return ImplicitSteps(self._generator, self._gains)
