"""The linear equations of a CTMC that is too large for elimination, in doubles, with a bound proved afterwards.

Stiffness makes those equations nearly singular. The regenerative method cuts each path at its visits to one state, the
regeneration state, for which the most visited one is taken. The excursions between those visits are short, so their
equations are well conditioned, and they are joined again without a subtraction.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from flint import arb, fmpq
from scipy import sparse
from scipy.sparse import csgraph, linalg

from spade import limits
from spade.algebra.arrays import Array
from spade.ctmc.chain import SparseGenerator
from spade.ctmc.doubles import LONG_ROUNDING, ROUNDING, doubles, inflow_matrix, leaving_rates, long_doubles
from spade.errors import Unanswerable

_FLOOR = 1e-280  # relative to the largest, a value below this is bounded only absolutely
_MOST_SWEEPS = 200
_WORST_ERROR = 1e-4


class Regenerative:
    def __init__(self, generator: SparseGenerator) -> None:
        # The bound is the rounding times the length of an excursion, so the residuals are in long doubles.
        leaving = leaving_rates(generator, long_doubles)
        self._generator, self._leaving = generator, leaving.astype(float)
        if not self._leaving.all():
            raise _too_large("a state of it is never left")
        # The embedded jump chain: a column holds the probabilities of the jumps from one state.
        jumps = (inflow_matrix(generator, long_doubles) @ sparse.diags_array(1 / leaving)).tocsr()
        base = _most_visited(jumps.astype(float), doubles(generator.start), _candidates(jumps, generator))
        self._base = base  # the regeneration state
        others = np.ones(generator.size)
        others[base] = 0
        self._to_base = jumps[[base], :].toarray().ravel()
        self._jumps = (sparse.diags_array(others) @ jumps).tocsr()
        self._roundings = (np.diff(self._jumps.indptr) + 8) * LONG_ROUNDING
        self._is_slow = False
        self._excursion = self._visits(1 - others)

    def occupation(self, start: Sequence[arb | fmpq]) -> list[arb]:
        balls = [arb(probability) for probability in start]
        unit = sum(balls, arb(0)).mid()
        middles, radii = np.array([(float(ball), float(ball.rad())) for ball in (b / unit for b in balls)]).T
        arriving, middles[self._base], radii[self._base] = balls[self._base] / unit, 0, 0
        direct = self._visits(middles, radii + middles * ROUNDING)
        absorbed = doubles(self._generator.exit_rates) / self._leaving
        excursions = (arriving + _dot(direct, self._to_base)) / _dot(self._excursion, absorbed)
        if not excursions.is_finite():
            raise _too_large("its way to a DOWN state is too unlikely for doubles")
        return self._times([(a + b * excursions) * unit for a, b in zip(direct, self._excursion, strict=True)])

    def steady_state(self, start: Sequence[arb | fmpq]) -> list[arb]:
        times = self._times(self._excursion)
        cycle = sum(times, arb(0))
        return [time / cycle for time in times]

    def _times(self, visits: Sequence[arb]) -> list[arb]:
        rounding = arb(1, 2 * ROUNDING)
        return [count * rounding / rate for count, rate in zip(visits, self._leaving.tolist(), strict=True)]

    def _visits(self, start: Array, start_error: Array | float = 0.0) -> list[arb]:
        """The mean number of visits to each state before the next jump to the regeneration state."""
        if not start.any():
            return [arb(0)] * len(start)
        visits = self._solved(start)
        residual = np.abs(start + self._jumps @ visits - visits) + self._roundings * visits + start_error + _FLOOR
        # (I - P)⁻¹ is positive, so any e with (I - P)·e ≥ |residual| bounds the error.
        errors = 1.25 * self._solved(residual, 1e-3)
        proved = errors - self._jumps @ errors - self._roundings * errors >= residual
        if not (proved.all() and errors.sum() < _WORST_ERROR * visits.sum()):
            raise _too_large("it is too stiff to be solved in doubles")
        pairs = np.array([visits, errors + 2 * ROUNDING * visits], dtype=float).T
        return [arb(middle, radius) for middle, radius in pairs.tolist()]

    def _solved(self, start: Array, tolerance: float = 0.0) -> Array:
        """By Jacobi sweeps, which keep each entry's relative accuracy. If they are slow, `_corrector` helps."""
        visits: Array = start.astype(np.longdouble)
        for round_ in range(8):
            for _ in range(8 if self._is_slow else _MOST_SWEEPS):
                visits, before = start + self._jumps @ visits, visits
                if (np.abs(visits - before) <= self._roundings * visits / 4 + tolerance * start + _FLOOR / 8).all():
                    return visits
            self._is_slow = True
            if round_ < 7:
                residual = (start + self._jumps @ visits - visits).astype(float)
                visits = np.maximum(visits + self._corrector(residual, visits.astype(float)), start)
        return visits

    @cached_property
    def _corrector(self) -> Callable[[Array, Array], Array]:
        """Sparse LU for a chain that is long and narrow, as a queue is; a Krylov method for the others."""
        matrix = (sparse.eye_array(self._generator.size) - self._jumps).tocsr().astype(float)
        order = csgraph.reverse_cuthill_mckee(matrix)
        rows, columns = matrix[order][:, order].nonzero()
        if self._generator.size * float(np.abs(rows - columns).max()) ** 2 > limits.CHAIN_WORK.value:
            return partial(_krylov, matrix)
        try:
            factors = linalg.splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        except RuntimeError as error:
            raise _too_large("it is too stiff to be solved in doubles") from error
        return lambda residual, _: factors.solve(residual)


def _krylov(matrix: sparse.csr_array, residual: Array, visits: Array) -> Array:
    # Scaled by the solution so far, so that a small residual is small for every state.
    scale = visits + _FLOOR
    scaled = sparse.diags_array(1 / scale) @ matrix @ sparse.diags_array(scale)
    restarts = max(1, int(limits.CHAIN_WORK.value / 100 / (40 * (matrix.nnz + 40 * len(scale)))))
    with np.errstate(all="ignore"):
        return scale * np.nan_to_num(linalg.gmres(scaled, residual / scale, rtol=1e-7, restart=40, maxiter=restarts)[0])


def _candidates(jumps: sparse.csr_array, generator: SparseGenerator) -> Array:
    """1 for each state that may be the regeneration state: every excursion must end."""
    if any(generator.exit_rates):
        return np.ones(generator.size)
    _, classes = csgraph.connected_components(jumps, connection="strong")
    targets, sources = jumps.nonzero()
    closed = np.setdiff1d(classes, classes[sources][classes[sources] != classes[targets]])
    if len(closed) > 1:
        raise _too_large("it has several sets of states that are never left")
    return (classes == closed[0]).astype(float)


def _most_visited(jumps: sparse.csr_array, probabilities: Array, candidates: Array) -> int:
    for _ in range(min(2_000, 50 + 10**8 // jumps.nnz)):
        probabilities = probabilities + jumps @ probabilities
        probabilities /= probabilities.sum()
    return int(np.argmax((probabilities + _FLOOR) * candidates))


def _dot(balls: Sequence[arb], weights: Array) -> arb:
    terms = (balls[i] * float(weights[i]) for i in np.flatnonzero(weights).tolist())
    return sum(terms, arb(0)) * arb(1, 4 * ROUNDING)


def _too_large(reason: str) -> Unanswerable:
    return Unanswerable(
        f"the chain is too large to be solved state by state, and {reason}; "
        f"merge states, or raise {limits.ELIMINATION_WORK.variable}"
    )
