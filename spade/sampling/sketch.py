"""Quantiles of any number of values in fixed memory."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from spade.sampling.intervals import Estimate

Floats = NDArray[np.float64]

MOST_BINS = 1 << 14
MOST_ATOMS = 1 << 10


class Bins(NamedTuple):
    """The least value, the greatest and the number of values in each."""

    lows: Floats
    highs: Floats
    counts: NDArray[np.int64]

    def take(self, which: NDArray[np.intp] | NDArray[np.bool_]) -> Bins:
        return Bins(self.lows[which], self.highs[which], self.counts[which])


@dataclass(frozen=True, eq=False)
class Sketch:
    """A histogram on the leading bits of the doubles, as many bits as MOST_BINS occupied bins allow; `+` merges two.

    So bins are narrow relative to their values at any scale. A value that repeats often is counted apart, as an atom.
    """

    bins: Bins
    dropped_bits: int
    atoms: Bins

    @classmethod
    def of(cls, values: Floats) -> Sketch:
        """Of at least one value. Infinity is allowed, NaN is not."""
        ordered = np.sort(values)
        run = max(2, len(ordered) // MOST_ATOMS)
        repeated = np.unique(ordered[run:][ordered[run:] == ordered[:-run]])
        starts, ends = np.searchsorted(ordered, repeated), np.searchsorted(ordered, repeated, "right")
        if len(repeated):
            ordered = np.concatenate([ordered[a:b] for a, b in zip([0, *ends], [*starts, len(ordered)], strict=True)])
        starts_of_bins, dropped_bits = _bin_starts(ordered, 0)
        counts = np.diff(starts_of_bins, append=len(ordered))
        bins = Bins(ordered[starts_of_bins], ordered[starts_of_bins + counts - 1], counts)
        return cls(bins, dropped_bits, Bins(repeated, repeated, ends - starts))

    def __add__(self, other: Sketch) -> Sketch:
        atoms, _ = _coarsened(_joined(self.atoms, other.atoms), 0, 4 * MOST_ATOMS)
        is_kept = np.zeros(len(atoms.counts), dtype=bool)
        is_kept[np.argsort(-atoms.counts, kind="stable")[:MOST_ATOMS]] = True
        everything = _joined(self.bins, other.bins, atoms.take(~is_kept))
        bins, dropped_bits = _coarsened(everything, max(self.dropped_bits, other.dropped_bits), MOST_BINS)
        return Sketch(bins, dropped_bits, atoms.take(is_kept))

    @cached_property
    def count(self) -> int:
        return int(self.bins.counts.sum() + self.atoms.counts.sum())

    def quantile(self, q: float, level: float, least: float = 0.0, most: float = math.inf) -> Estimate:
        """The least value with a share q at or below it, of a law on [least, most].

        The interval lies between two order statistics, widened to the ends of their bins, so it holds for any law.
        """
        n, tail = self.count, (1 - level) / 2
        ranks = range(1, n + 1)
        # The r-th value is at or below the quantile with a probability of at least I_q(r, n - r + 1).
        lower = bisect_left(ranks, True, key=lambda r: special.betaincc(r, n - r + 1, q) > tail)
        upper = bisect_left(ranks, True, key=lambda r: special.betainc(r, n - r + 1, q) <= tail) + 1
        return Estimate(
            self.ranked(min(max(math.ceil(q * n * (1 - 1e-15)), 1), n)).value,
            self.ranked(lower).low if lower >= 1 else least,
            self.ranked(upper).high if upper <= n else most,
        )

    def ranked(self, rank: int) -> Estimate:
        """The value with this rank, from 1, and two values between which it is certain to lie."""
        (by_low, below_low), (by_high, below_high) = self._orders
        i = int(np.searchsorted(below_low, rank))
        low, high = float(by_low.lows[i]), float(by_high.highs[np.searchsorted(below_high, rank)])
        if low == high:
            return Estimate(low, low, high)
        share = 1 - (below_low[i] - rank) / max(by_low.counts[i] - 1, 1)
        return Estimate(min(low + (high - low) * float(share), high), low, high)

    def cdf(self, values: ArrayLike) -> Floats:
        """The share at or below each value, taking a bin's values as evenly spread."""
        values = np.asarray(values, dtype=float)
        return (_count_up_to(self.bins, values) + _count_up_to(self.atoms, values)) / self.count

    def density(self, values: Floats) -> Floats:
        """Of the finite values that are no atoms, smoothed over a window that never reaches past them."""
        bins = self.bins.take(np.isfinite(self.bins.lows))
        if len(bins.counts) < 2:
            return np.zeros(values.shape)
        below = np.cumsum(bins.counts)
        least, most = bins.lows[0], bins.highs[-1]
        first, third = bins.lows[np.searchsorted(below, below[-1] * np.array([0.25, 0.75]))]
        reach = (third - first or most - least) * below[-1] ** -0.2
        starts, ends = np.clip(values - reach, least, most), np.clip(values + reach, least, most)
        shares = (_count_up_to(bins, ends) - _count_up_to(bins, starts)) / self.count
        return np.divide(shares, ends - starts, out=np.zeros(values.shape), where=ends - starts >= reach / 2)

    @cached_property
    def _orders(self) -> list[tuple[Bins, NDArray[np.int64]]]:
        by_low = _joined(self.atoms, self.bins)
        by_high = by_low.take(np.argsort(by_low.highs, kind="stable"))
        return [(bins, np.cumsum(bins.counts)) for bins in (by_low, by_high)]


def _count_up_to(bins: Bins, values: Floats) -> Floats:
    if not len(bins.counts):
        return np.zeros(values.shape)
    i = np.maximum(np.searchsorted(bins.lows, values, "right") - 1, 0)
    lows, highs, counts = bins.take(i)
    with np.errstate(all="ignore"):
        above = np.where(values >= highs, 0, (counts - 1) * (highs - values) / (highs - lows))
    return np.where(values < lows, 0, np.cumsum(bins.counts)[i] - above)


def _joined(*parts: Bins) -> Bins:
    bins = Bins(*map(np.concatenate, zip(*parts, strict=True)))
    return bins.take(np.argsort(bins.lows, kind="stable"))


def _coarsened(bins: Bins, dropped_bits: int, most: int) -> tuple[Bins, int]:
    starts, dropped_bits = _bin_starts(bins.lows, dropped_bits, most)
    highs, counts = np.maximum.reduceat(bins.highs, starts), np.add.reduceat(bins.counts, starts)
    return Bins(bins.lows[starts], highs, counts), dropped_bits


def _bin_starts(ordered: Floats, dropped_bits: int, most: int = MOST_BINS) -> tuple[NDArray[np.intp], int]:
    """Where each bin starts, and how many bits must be dropped to leave at most `most` bins."""
    bits = ordered.view(np.uint64)
    changes = np.full(len(bits), np.iinfo(np.uint64).max, dtype=np.uint64)
    np.bitwise_xor(bits[1:], bits[:-1], out=changes[1:])
    if len(changes) > most:
        dropped_bits = max(dropped_bits, int(np.partition(changes, -most - 1)[-most - 1]).bit_length())
    return np.flatnonzero(changes >= np.uint64(1 << dropped_bits)), dropped_bits
