"""The transient solution of a large, stiff CTMC that has a cheap sparse LU, by implicit steps.

Each step applies the (4, 5) Padé approximant of exp, which damps the fast rates whatever the step. The steps are halved
until two grids agree. The order is 9, so the difference is far above the error of the finer grid, and is given as that.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from flint import acb_poly, fmpq, fmpq_poly
from scipy import sparse

from spade import limits
from spade.algebra.arrays import Array
from spade.context import precision, report_progress
from spade.ctmc.chain import Generator
from spade.ctmc.columns import LONG_ROUNDING, NEGLIGIBLE, ROUNDING
from spade.ctmc.visits import factorisation_work, factorised
from spade.errors import Unanswerable

_FEWEST_STEPS, _MOST_STEPS = 48, 3_072
_NODES = 12  # of the polynomial between the points of a grid
_AIM = 1e-9
_STEP_ERROR = 2e3 * ROUNDING  # the residues are in the hundreds, and cancel
_WORST_ROUNDING = 1e-4


@cache
def _partial_fractions() -> list[tuple[complex, complex]]:
    """The poles, each with its residue. Of two conjugates one is kept, and counts twice."""
    top = fmpq_poly([fmpq(math.comb(4, j), math.perm(9, j)) for j in range(5)])
    bottom = fmpq_poly([fmpq((-1) ** j * math.comb(5, j), math.perm(9, j)) for j in range(6)])
    with precision(128):
        poles = acb_poly(bottom).roots(tol=1e-30)
        pairs = [(complex(z), complex(acb_poly(top)(z) / acb_poly(bottom.derivative())(z))) for z in poles]
    return [(pole, residue * (2 if pole.imag > 1e-9 else 1)) for pole, residue in pairs if pole.imag > -1e-9]


class ImplicitSteps:
    def __init__(self, generator: Generator, gains: sparse.csr_array) -> None:
        self._generator, self._gains = generator, gains
        self._long = generator.inflow(is_long=True) - sparse.diags_array(generator.leaving)
        self._matrix = self._long.astype(float)
        self._rate = float(generator.leaving.max())
        self._factor_work = factorisation_work(self._matrix)
        self._grids: dict[tuple[float, int], Array] = {}

    @property
    def work(self) -> float:
        """For one octave of time."""
        fill = self._matrix.nnz + 4 * math.sqrt(self._factor_work * self._generator.size)
        return 12 * self._factor_work + 30 * _FEWEST_STEPS * fill

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """Each reward's mean rate at the times and its integral up to them; and the error of each."""
        limits.CHAIN_WORK.check(self.work / 10, cure="merge states, or ask for earlier times")
        values, errors = np.zeros((2, 2, self._gains.shape[0], len(times)))
        ends = 2.0 ** np.ceil(np.log2(times))
        for end in np.unique(ends).tolist():
            rounding = 4 * self._rate * end * LONG_ROUNDING
            if rounding > _WORST_ROUNDING:
                cure = f"ask for times below {end * _WORST_ROUNDING / rounding / 2:.2g}, or merge its fast states"
                raise Unanswerable(f"the chain is too large and too stiff for so late a time; {cure}")
            these, steps = ends == end, _FEWEST_STEPS
            fine = self._at(times[these], end, steps)
            while True:
                steps, coarse = 2 * steps, fine
                fine = self._at(times[these], end, steps)
                error, share = np.abs(fine - coarse), rounding + steps * _STEP_ERROR
                # A value that is lost in the rounding of the largest gains nothing from a finer grid.
                noise = 1e-18 * np.abs(self._grids[end, steps]).max(axis=2, keepdims=True)
                if steps >= _MOST_STEPS or (error <= (_AIM + share) * np.abs(fine) + noise).all():
                    break
            values[:, :, these], errors[:, :, these] = fine.clip(0), 2 * error + share * np.abs(fine) + NEGLIGIBLE
        return values, errors

    def _at(self, times: Array, end: float, steps: int) -> Array:
        if (end, steps) not in self._grids:
            self._grids[end, steps] = self._grid(end / steps, steps + _NODES // 2 + 1)
        places = times / end * steps
        nodes = np.floor(places).astype(int)[:, None] + np.arange(1 - _NODES // 2, 1 + _NODES // 2)
        gaps = places[:, None] - nodes
        others = ~np.eye(_NODES, dtype=bool)
        spans = np.subtract.outer(np.arange(_NODES), np.arange(_NODES))
        weights = np.prod(np.where(others, gaps[:, None, :] / np.where(others, spans, 1), 1), axis=2)
        return (self._grids[end, steps][:, :, nodes] * weights).sum(axis=3)

    def _grid(self, step: float, count: int) -> Array:
        identity = sparse.eye_array(self._generator.size, format="csr")
        parts = [(*pair, factorised(self._matrix * step - identity * pair[0])) for pair in _partial_fractions()]
        # The diagonal holds the slow rates only in its last digits, so long doubles win them back.
        loss = self._rate * step * ROUNDING * 16
        refinements = 0 if loss * count < _AIM / 100 else math.ceil(math.log(LONG_ROUNDING / ROUNDING, min(loss, 0.5)))
        grid, probabilities = np.zeros((2, self._gains.shape[0], count)), self._generator.start.doubles()
        for point in range(count - 1):
            grid[0, :, point] = self._gains @ probabilities
            following, spent = np.zeros((2, len(probabilities)))
            for pole, residue, factors in parts:
                solved = factors.solve(probabilities.astype(complex))
                for _ in range(refinements):
                    flow = self._long @ solved.real.astype(np.longdouble) + 1j * (self._long @ solved.imag)
                    solved += factors.solve((probabilities + pole * solved - flow * step).astype(complex))
                following += (residue * solved).real
                spent += (residue / pole * solved).real
            grid[1, :, point + 1] = grid[1, :, point] + step * (self._gains @ spent)
            probabilities = np.where(np.abs(following) < 1e-280, 0, following)
            report_progress("implicit steps", point, count)
        grid[0, :, -1] = self._gains @ probabilities
        return grid
