"""The transient solution of a large CTMC: by uniformization until it settles, and by one exponential from then on.

It has settled when its probabilities keep their proportions: in the steady state, or with absorption in the
quasi-stationary distribution. That is proved. Let w be the time still to be spent in each state, from the
probabilities v. If a·v ≤ w ≤ b·v, the same holds at every later time, since transition matrices are positive and
commute. So every reward's rate decays at a rate between 1/b and 1/a. Without absorption, probabilities that are within
a factor of the steady state stay within it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import arb, fmpq
from scipy import sparse

from spade import limits
from spade.algebra.arrays import Array
from spade.context import precision
from spade.ctmc.doubles import NEGLIGIBLE, ROUNDING, doubles, inflow_matrix, leaving_rates
from spade.ctmc.steady_state import BALL_BITS, BallSolver
from spade.errors import Unanswerable

RELATIVE_ERROR = 1e-8  # half for the steps, half for the tail
_MOST_DECAY = 600  # exp(-600) is negligible
_STEP_OVERHEAD = 6_000
_STILL = 1e-11  # a change in one step that is small enough to try the proof


class Uniformization:
    def __init__(self, solver: BallSolver, rewards: Sequence[Sequence[fmpq]]) -> None:
        self._solver, generator = solver, solver.generator
        leaving = leaving_rates(generator)
        # The uniformization rate is above every state's, so that the probability of staying loses no digits.
        self._rate = 1.125 * leaving.max() or 1.0
        jump = inflow_matrix(generator) / self._rate + sparse.diags_array(1 - leaving / self._rate)
        self._gains = sparse.csr_array(np.array([doubles(reward) for reward in rewards]))
        self._matrix = sparse.vstack([jump, self._gains], format="csr")
        self._step_work = self._matrix.nnz + _STEP_OVERHEAD
        self._most_steps = (
            RELATIVE_ERROR / 2 / ((np.diff(self._matrix.indptr[: generator.size + 1]).max() + 24) * ROUNDING)
        )
        self._absorbs = any(generator.exit_rates)
        self._probabilities = doubles(generator.start)
        self._earned = np.empty((0, len(rewards)))  # the rewards' rates after each number of jumps
        self._decay: float | None = None  # the rate, once settled
        self._settled_at = math.inf
        self._change = math.inf  # of the probabilities' proportions in the last step
        self._settles_by = math.inf  # the number of steps, at the present pace

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Each reward's mean rate at the times, and its integral up to them."""
        self._advance(_last_jump(min(self._rate * float(times.max(initial=0)), 1e300)) + 1)
        early, where = np.unique(np.minimum(times, self._settled_at), return_inverse=True)
        sums = np.cumsum(self._earned, axis=0) / self._rate
        table = np.hstack([self._earned, np.vstack([0 * sums[:1], sums[:-1]])]).T.copy()
        mixed = np.array([_poisson_mean(table, self._rate * t) for t in early.tolist()]).reshape(-1, len(table))
        rates, integrals = np.split(mixed[where].T, 2)
        if self._decay is None:
            return rates, integrals
        since = np.maximum(times - self._settled_at, 0)
        with np.errstate(over="ignore"):
            span = -np.expm1(-self._decay * since) / self._decay if self._decay else since
            return rates * np.exp(-self._decay * since), integrals + rates * span

    def _advance(self, steps: int) -> None:
        affordable = min(limits.CHAIN_WORK.value / self._step_work, self._most_steps)
        # A time beyond the affordable steps needs the chain to settle. If that is not in sight, give up early.
        trial = min(limits.CHAIN_WORK.value / self._step_work / 10, affordable)
        while self._decay is None and len(self._earned) < min(steps, affordable):
            if steps > affordable and len(self._earned) >= trial and not self._settles_by < affordable:
                break
            count = min(32 + len(self._earned) // 4, math.ceil(affordable) - len(self._earned))
            rows, n = np.empty((count, self._earned.shape[1])), len(self._probabilities)
            probabilities = before = self._probabilities
            for row in rows:
                result = self._matrix @ probabilities
                before, probabilities, row[:] = probabilities, result[:n], result[n:]
            self._probabilities = np.where(probabilities < 1e-290, 0, probabilities)  # subnormal numbers are slow
            self._earned = np.vstack([self._earned, rows])
            earlier, self._change = self._change, _spread(probabilities, before)
            self._settles_by = math.inf
            if self._change < _STILL:
                self._try_to_settle()
            if 1e-15 < self._change < 0.5 * earlier < math.inf:
                self._settles_by = len(self._earned) + count * math.log(1e-15 / self._change, self._change / earlier)
        if self._decay is None and len(self._earned) < steps:
            cure = f"it has not settled, so ask for times below {max(affordable / 2 - 1000, 1) / self._rate:.2g}"
            if affordable < self._most_steps:
                raise limits.CHAIN_WORK.refusal(steps * self._step_work, cure=cure)
            raise Unanswerable(f"the chain is too large and too stiff for so late a time; {cure}, or merge states")

    def _try_to_settle(self) -> None:
        decay = self._proved_decay()
        if decay is None:
            return
        # From here on, the probability of fewer jumps than have been made is negligible.
        made = len(self._earned)
        mean_jumps = made + 39 * math.sqrt(made) + 1500
        factors = np.exp(np.arange(_last_jump(mean_jumps) + 2 - made) * math.log1p(-decay / self._rate))
        self._earned = np.vstack([self._earned, np.outer(factors, self._gains @ self._probabilities)])
        self._decay, self._settled_at = decay, mean_jumps / self._rate

    def _proved_decay(self) -> float | None:
        probabilities = self._probabilities
        if probabilities.max() < NEGLIGIBLE:
            return self._rate / 2
        if not self._absorbs:
            steady, error = self._steady_state
            return 0.0 if _spread(steady, probabilities) + 2 * error < RELATIVE_ERROR / 4 else None
        with precision(BALL_BITS):
            waits = self._solver.occupation([arb(probability) for probability in probabilities.tolist()])
            decay = (arb(probabilities.sum()) / sum(waits)).mid()
            scaled, error = _middles([wait * decay for wait in waits])
        drift = (_spread(scaled, probabilities) + 2 * error) * _MOST_DECAY / max(1 - float(decay) / self._rate, 0.1)
        return float(decay) if drift < RELATIVE_ERROR / 2 else None

    @cached_property
    def _steady_state(self) -> tuple[Array, float]:
        with precision(BALL_BITS):
            return _middles(self._solver.steady_state())


def _middles(balls: Sequence[arb]) -> tuple[Array, float]:
    """The doubles, and their greatest relative error."""
    middles, radii = np.array([(float(ball), float(ball.rad())) for ball in balls]).T
    matter = middles + radii > NEGLIGIBLE
    return middles, float((radii[matter] / np.maximum(middles[matter], 1e-300)).max(initial=0)) + ROUNDING


def _spread(left: Array, right: Array) -> float:
    """How far the two are from being in proportion."""
    matter = np.maximum(left, right) > NEGLIGIBLE
    if not matter.any():
        return 0.0
    with np.errstate(all="ignore"):
        ratios = left[matter] / right[matter]
        return float(ratios.max() / ratios.min() - 1) + 4 * ROUNDING


def _last_jump(mean: float) -> int:
    """A Poisson count passes this with a probability below 1e-300 (Bernstein's inequality)."""
    return int(mean + 39 * math.sqrt(mean) + 500)


def _poisson_mean(table: Array, mean: float) -> Array:
    """The rows' means, where the column is a Poisson count. Weights grow from the mode, so none underflows early."""
    mode, first, last = int(mean), max(0, int(mean - 39 * math.sqrt(mean))), min(_last_jump(mean), table.shape[1] - 1)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], np.cumprod(mean / np.arange(mode + 1, last + 1))])
    return np.einsum("ij,j", table[:, first : last + 1], weights) / weights.sum()
