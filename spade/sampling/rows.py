"""Means of many quantities at once: each is a row of a table, with a column for each sample. `+` merges two."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade.sampling.intervals import Estimate, Tally, widest_half_width

Floats = NDArray[np.float64]
_NOISE = 1e-11  # a variance below this share of the mean square may be rounding alone


class RowSums(NamedTuple):
    """Of the finite values."""

    counts: NDArray[np.int64]
    sums: Floats
    squares: Floats

    @classmethod
    def of(cls, table: NDArray) -> RowSums:
        counts = np.full(len(table), table.shape[1])
        if table.dtype == np.int8:  # zeros and ones
            sums = np.add.reduce(table, axis=1, dtype=np.int32).astype(float)
            return cls(counts, sums, sums)
        table = table.astype(float, copy=False)
        with np.errstate(invalid="ignore"):
            sums, squares = np.einsum("ij->i", table), np.einsum("ij,ij->i", table, table)
        if len(gaps := np.flatnonzero(~np.isfinite(sums))):
            is_finite = np.isfinite(table[gaps])
            _, sums[gaps], squares[gaps] = cls.of(np.where(is_finite, table[gaps], 0))
            counts[gaps] = is_finite.sum(axis=1)
        return cls(counts, sums, squares)

    def tally(self, row: int) -> Tally:
        count = int(self.counts[row])
        mean, square = (float(each[row]) / max(count, 1) for each in (self.sums, self.squares))
        variance = square - mean * mean
        return Tally(count, mean, math.sqrt(variance) if variance > _NOISE * square else 0.0)

    def mean(self, row: int, level: float) -> Estimate | None:
        tally = self.tally(row)
        return _widened(tally, level) if tally.count else None


class Crossed(NamedTuple):
    """Each row beside one other quantity, in the samples where that is finite."""

    rows: RowSums
    other: RowSums
    products: Floats

    @classmethod
    def of(cls, table: Floats, other: Floats) -> Crossed:
        if other.max() == np.inf:
            table, other = table[:, other < np.inf], other[other < np.inf]
        return cls(RowSums.of(table), RowSums.of(other[None]), np.einsum("ij,j->i", table, other))

    def _covariance(self, row: int) -> tuple[Tally, Tally, float]:
        own, other = self.rows.tally(row), self.other.tally(0)
        is_varying = own.deviation and other.deviation
        return own, other, float(self.products[row]) / other.count - own.mean * other.mean if is_varying else 0.0

    def correlation(self, row: int) -> float:
        own, other, covariance = self._covariance(row)
        return covariance and covariance / (own.deviation * other.deviation)

    def ratio(self, row: int, level: float) -> Estimate | None:
        """Of the two means, with the interval of the delta method."""
        own, other, covariance = self._covariance(row)
        if not other.mean:
            return None
        ratio = own.mean / other.mean
        variance = own.deviation**2 - 2 * ratio * covariance + (ratio * other.deviation) ** 2
        return _widened(Tally(other.count, ratio, math.sqrt(max(variance, 0)) / other.mean), level)


def _widened(tally: Tally, level: float) -> Estimate:
    """Samples that agree show only that another value is rare."""
    arm = max(tally.mean_estimate(level).half_width, tally.mean * widest_half_width(0, tally.count, level))
    return Estimate(tally.mean, tally.mean - arm, tally.mean + arm)
