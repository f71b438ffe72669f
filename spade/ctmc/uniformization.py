"""The transient solution of a large CTMC: by uniformization until it settles, and by one exponential from then on.

Most states of a large chain have no weight at a given time. With a `floor`, only a working set of states is kept, and
what leaves it is added to the bound.

It has settled when its probabilities keep their proportions: in the steady state, or with absorption in the
quasi-stationary distribution. That is proved. Let w be the time still to be spent in each state, from the
probabilities v. If a·v ≤ w ≤ b·v, the same holds at every later time, since transition matrices are positive and
commute. So every reward's rate decays at a rate between 1/b and 1/a. Without absorption, probabilities that are within
a factor of the steady state stay within it.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
from flint import arb
from scipy import sparse

from spade import limits
from spade.algebra.arrays import Array
from spade.context import precision, report_progress
from spade.ctmc.chain import Generator
from spade.ctmc.columns import LONG_ROUNDING, NEGLIGIBLE, ROUNDING, StateVector
from spade.ctmc.steady_state import BALL_BITS, LinearSolver
from spade.errors import Unanswerable

RELATIVE_ERROR = 1e-8  # half for the steps, half for the tail
SMALLEST_FLOOR = 1e-300
STEP_OVERHEAD = 6_000
_MOST_DECAY = 600  # exp(-600) is negligible
_STILL = 1e-11  # a change in one step that is small enough to try the proof
_MARGIN = 1.02 if LONG_ROUNDING < ROUNDING else 1.125
_SHORT_TAIL = 1e-13
_HOPS = 16  # by which the working set is widened
_FEW_STATES = 3_000


class JumpMatrix:
    """I + Q/rate, transposed."""

    def __init__(self, generator: Generator) -> None:
        leaving = generator.leaving
        # The rate is above every state's, so that the probability of staying loses no digits.
        self.rate = _MARGIN * float(leaving.max()) or 1.0
        self.inflow = generator.inflow()
        self.inflow.data /= self.rate
        self.inflow += sparse.diags_array((1 - leaving / self.rate).astype(float))
        self.step_error = (generator.degree + 24) * ROUNDING

    @cached_property
    def outflow(self) -> sparse.csr_array:
        return self.inflow.T.tocsr()


class Uniformization:
    def __init__(self, solver: LinearSolver, jumps: JumpMatrix, gains: sparse.csr_array, floor: float) -> None:
        """A row of `gains` is a reward. The `floor` is a probability that may be lost in each step."""
        self._solver, self._jumps, self._all_gains, self._floor = solver, jumps, gains, floor
        self._rate, self._size = jumps.rate, solver.generator.size
        self._most_steps = RELATIVE_ERROR / 2 / jumps.step_error
        self._inside, self._probabilities = np.arange(self._size), solver.generator.start.doubles()
        self._lost = 0.0
        self._tail = max(floor, _SHORT_TAIL if floor > 1e-30 else 0)  # of the Poisson law, which is left out
        self._earned = np.empty((0, gains.shape[0]))  # the rewards' rates after each number of jumps
        self._decay: float | None = None  # the rate, once settled
        self._settled_at = math.inf
        self._change = math.inf  # of the probabilities' proportions in the last step
        self._settles_by = math.inf  # the number of steps, at the present pace
        self._work = 0.0
        self._refit(floor > SMALLEST_FLOOR and self._size > _FEW_STATES)

    def __call__(self, times: Array, work: float) -> tuple[Array, Array]:
        """Each reward's mean rate at the times and its integral up to them; and the error of each."""
        values, errors = self._bounded(times, work)
        if self._tail > self._floor and (errors > 1.01 * RELATIVE_ERROR * values).any():
            self._tail = self._floor
            return self._bounded(times, work)
        return values, errors

    def _bounded(self, times: Array, work: float) -> tuple[Array, Array]:
        self._advance(self._last_jump(min(self._rate * float(times.max(initial=0)), 1e300)) + 1, work)
        early, where = np.unique(np.minimum(times, self._settled_at), return_inverse=True)
        sums = np.cumsum(self._earned, axis=0) / self._rate
        table = np.hstack([self._earned, np.vstack([0 * sums[:1], sums[:-1]])]).T.copy()
        mixed = np.array([self._poisson_mean(table, self._rate * t) for t in early.tolist()]).reshape(-1, len(table))
        rates, integrals = np.split(mixed[where].T, 2)
        share = (self._rate * times + 40 * np.sqrt(self._rate * times) + 1000) * self._jumps.step_error
        with np.errstate(over="ignore"):
            if self._decay is not None:
                since = np.maximum(times - self._settled_at, 0)
                span = -np.expm1(-self._decay * since) / self._decay if self._decay else since
                rates, integrals = rates * np.exp(-self._decay * since), integrals + rates * span
                share = share + RELATIVE_ERROR
            lost = (
                self._all_gains.max(axis=1).toarray().reshape(-1, 1)
                * max(self._lost + self._tail, NEGLIGIBLE)
                * (times > 0)
            )
            values, reach = np.array([rates, integrals]), np.minimum(times, self._settled_at)
            scale = np.maximum(1, integrals / np.maximum(mixed[where].T[len(rates) :], NEGLIGIBLE))
            return values, values * np.minimum(share, RELATIVE_ERROR) + np.array([lost, lost * reach * scale])

    @property
    def is_whole(self) -> bool:
        return len(self._inside) == self._size

    @property
    def reach(self) -> float:
        """About the time up to which the steps have been made."""
        return len(self._earned) / self._rate

    def _refit(self, is_partial: bool = True) -> None:
        """Keep the states that have weight, and those within some hops of them."""
        whole = np.zeros(self._size)
        whole[self._inside] = self._probabilities
        is_inside = whole > self._floor * 1e-4
        frontier = np.flatnonzero(is_inside)
        for _ in range(_HOPS if is_partial else 0):
            if 3 * len(frontier) > self._size:
                break
            targets = self._jumps.outflow[frontier].indices
            frontier = np.unique(targets[~is_inside[targets]])
            is_inside[frontier] = True
        if not is_partial or 3 * is_inside.sum() > self._size:
            self._inside, self._probabilities = np.arange(self._size), whole
            self._matrix, self._gains = self._jumps.inflow, sparse.vstack([self._all_gains, np.zeros((1, self._size))])
        else:
            self._lost += float(whole[~is_inside].sum())
            self._inside, rows = np.flatnonzero(is_inside), self._jumps.outflow[np.flatnonzero(is_inside)]
            self._probabilities, self._matrix = whole[is_inside], rows[:, self._inside].T.tocsr()
            self._gains = sparse.vstack([self._all_gains[:, self._inside], (rows @ (~is_inside).astype(float))[None]])
        self._gains = sparse.csr_array(self._gains)
        self._step_work = self._matrix.nnz + self._gains.nnz + STEP_OVERHEAD

    def _advance(self, steps: int, work: float) -> None:
        while self._decay is None and (made := len(self._earned)) < steps:
            affordable = min(made + (work - self._work) / self._step_work, self._most_steps)
            # A time beyond the affordable steps needs the chain to settle. If that is not in sight, give up early.
            is_hopeless = not self.is_whole or (self._work > work / 10 and self._settles_by > affordable)
            if made >= affordable or (steps > affordable and is_hopeless):
                cure = f"it has not settled, so ask for times below {max(affordable / 2 - 1000, 1) / self._rate:.2g}"
                if affordable < self._most_steps:
                    raise limits.CHAIN_WORK.refusal(None, cure=cure)
                raise Unanswerable(f"the chain is too large and too stiff for so late a time; {cure}, or merge states")
            count = min(32 + made // 4, steps - made, 32 + int(3e8 / self._step_work))
            before = self._step(count)
            report_progress("steps", len(self._earned), steps if steps <= affordable else None)
            if before is not None and self.is_whole and len(self._earned) < steps:
                self._watch(_spread(self._probabilities, before), count)

    def _step(self, count: int) -> Array | None:
        """The probabilities before the last step; None where the working set had to change first."""
        rows, probabilities = [], self._probabilities
        for _ in range(count):
            row = self._gains @ probabilities
            if row[-1] > self._floor:
                break
            rows.append(row)
            before, probabilities = probabilities, self._matrix @ probabilities
        table = np.reshape(rows, (len(rows), self._gains.shape[0]))
        self._probabilities = np.where(probabilities < 1e-290, 0, probabilities)  # subnormal numbers are slow
        self._earned, self._lost = np.vstack([self._earned, table[:, :-1]]), self._lost + float(table[:, -1].sum())
        self._work += len(rows) * self._step_work
        if len(rows) == count:
            return before
        self._refit()
        return None

    def _watch(self, change: float, count: int) -> None:
        earlier, self._change, self._settles_by = self._change, change, math.inf
        if change < _STILL:
            with suppress(Unanswerable):
                self._try_to_settle()
        if 1e-15 < change < 0.5 * earlier < math.inf:
            self._settles_by = len(self._earned) + count * math.log(1e-15 / change, change / earlier)

    def _try_to_settle(self) -> None:
        decay = self._proved_decay()
        if decay is None:
            return
        # From here on, the probability of fewer jumps than have been made is negligible.
        made = len(self._earned)
        mean_jumps = made + 39 * math.sqrt(made) + 1500
        factors = np.exp(
            np.arange(self._last_jump(mean_jumps, SMALLEST_FLOOR) + 2 - made) * math.log1p(-decay / self._rate)
        )
        self._earned = np.vstack([self._earned, np.outer(factors, self._all_gains @ self._probabilities)])
        self._decay, self._settled_at = decay, mean_jumps / self._rate

    def _proved_decay(self) -> float | None:
        probabilities = self._probabilities
        if probabilities.max() < NEGLIGIBLE:
            return self._rate / 2
        if not self._solver.generator.absorbs:
            steady, error = self._steady_state
            return 0.0 if _spread(steady, probabilities) + 2 * error < RELATIVE_ERROR / 4 else None
        with precision(BALL_BITS):
            waits = self._solver.occupation_from(probabilities)
            decay = float(arb(probabilities.sum()) / waits.dot(StateVector.marking(np.ones(self._size, bool))))
            scaled, error = _with_error(*waits.doubles())
        spread = _spread(scaled, probabilities / probabilities.sum())
        drift = (spread + 2 * error) * _MOST_DECAY / max(1 - decay / self._rate, 0.1)
        return decay if drift < RELATIVE_ERROR / 2 else None

    @cached_property
    def _steady_state(self) -> tuple[Array, float]:
        with precision(BALL_BITS):
            return _with_error(*self._solver.steady_state().doubles())

    def _last_jump(self, mean: float, tail: float = 0.0) -> int:
        """A Poisson count passes this with a probability below the tail that is left out (Chernoff's bound)."""
        depth = -math.log(tail or self._tail)
        count = mean + math.sqrt(2 * depth * mean) + 2 * depth / 3 + 1
        for _ in range(2 if 1e-200 < mean < 1e9 else 0):  # Newton's steps from Bernstein's bound stay above the root
            count -= (count * math.log(count / mean) - count + mean - depth) / math.log(count / mean)
        return int(count) + 2

    def _poisson_mean(self, table: Array, mean: float) -> Array:
        """The rows' means, where the column is a Poisson count. The weights grow from the mode, not from 0."""
        mode, first = int(mean), max(0, int(mean - 39 * math.sqrt(mean)))
        last = min(self._last_jump(mean), table.shape[1] - 1)
        below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
        weights = np.concatenate([below, [1.0], np.cumprod(mean / np.arange(mode + 1, last + 1))])
        return np.einsum("ij,j", table[:, first : last + 1], weights) / weights.sum()


def _with_error(middles: Array, radii: Array) -> tuple[Array, float]:
    """The doubles, and their greatest relative error."""
    matter = middles + radii > NEGLIGIBLE
    return middles, float((radii[matter] / np.maximum(middles[matter], 1e-300)).max(initial=0)) + 2 * ROUNDING


def _spread(left: Array, right: Array) -> float:
    """How far the two are from being in proportion."""
    matter = np.maximum(left, right) > NEGLIGIBLE
    if not matter.any():
        return 0.0
    with np.errstate(all="ignore"):
        ratios = left[matter] / right[matter]
        return float(ratios.max() / ratios.min() - 1) + 4 * ROUNDING
