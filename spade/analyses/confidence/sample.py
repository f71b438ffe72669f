"""Drawn reliabilities, kept as the hazard H = -ln R, which has all its digits whether R is near 1 or near 0."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spade.sampling.intervals import Estimate
from spade.sampling.sketch import Bins, Floats, Sketch

MOST_KEPT = 1 << 21


class ReliabilityPair(NamedTuple):
    """An unreliability and its reliability, each right to its last digits."""

    q: float
    p: float

    @classmethod
    def of_hazard(cls, hazard: float) -> ReliabilityPair:
        return cls(-math.expm1(-hazard), math.exp(-hazard))

    @property
    def hazard(self) -> float:
        return float(hazards(np.array(self.q), np.array(self.p)))

    def distance(self, other: ReliabilityPair) -> float:
        return abs(self.q - other.q) if self.q < 0.5 else abs(self.p - other.p)


class Percentile(NamedTuple):
    """`low` has the least reliability."""

    value: ReliabilityPair
    low: ReliabilityPair
    high: ReliabilityPair

    @property
    def half_width(self) -> float:
        return max(self.value.distance(self.low), self.value.distance(self.high))


def hazards(q: Floats, p: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.abs(np.where(q < 0.5, np.log1p(-q), np.log(p)))


class _Binned(Sketch):
    """Interpolation within a bin errs far less than sampling does, so an interval is not widened to the bins' ends."""

    def ranked(self, rank: int) -> Estimate:
        value = super().ranked(rank).value
        return Estimate(value, value, value)


class _Whole(Sketch):
    """Every value is a bin."""

    def ranked(self, rank: int) -> Estimate:
        value = float(self.bins.lows[rank - 1])
        return Estimate(value, value, value)

    def cdf(self, values: ArrayLike) -> Floats:
        return np.searchsorted(self.bins.lows, np.asarray(values, float), "right") / self.count


@dataclass(frozen=True, eq=False)
class Sample:
    """Holds up to `room` hazards themselves, and a sketch of any more; `+` merges two."""

    kept: tuple[Floats, ...]
    room: int = MOST_KEPT
    sketch: Sketch | None = None

    def __add__(self, other: Sample) -> Sample:
        kept = self.kept + other.kept
        sketches = [each.sketch for each in (self, other) if each.sketch is not None]
        if sum(map(len, kept)) <= self.room:
            return Sample(kept, self.room, reduce(add, sketches) if sketches else None)
        return Sample((), self.room, reduce(add, sketches, Sketch.of(np.concatenate(kept))))

    @cached_property
    def order(self) -> Sketch:
        if self.sketch is not None:
            whole = self.sketch + Sketch.of(np.concatenate(self.kept)) if self.kept else self.sketch
            return _Binned(whole.bins, whole.dropped_bits, whole.atoms)
        values = np.concatenate(self.kept)
        values.sort()
        bins = Bins(values, values, np.broadcast_to(np.int64(1), values.shape))
        return _Whole(bins, 0, bins.take(np.arange(0)))

    def ranked(self, rank: int) -> ReliabilityPair:
        """The draw with this rank, from 1 for the least reliability."""
        return ReliabilityPair.of_hazard(self.order.ranked(self.order.count + 1 - rank).value)

    def bound(self, level: float, interval_level: float) -> Percentile:
        """The reliability that a share `level` of the draws reach: as in SPARCS, the n(1 - level)-th, interpolated."""
        n = self.order.count
        whole, part = divmod(max(round(n * (1 - level), 6), 1), 1)
        below, above = self.ranked(int(whole)), self.ranked(min(int(whole) + 1, n))
        value = ReliabilityPair(*(one + part * (other - one) for one, other in zip(below, above, strict=True)))
        _, least, most = self.order.quantile(level, interval_level)
        return Percentile(
            value,
            ReliabilityPair.of_hazard(max(most, value.hazard)),
            ReliabilityPair.of_hazard(min(least, value.hazard)),
        )
