"""Drawing from a continuous law that is known only by its curves."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from spade.errors import Unanswerable

Floats = NDArray[np.float64]
CurvesAt = Callable[[Floats], Sequence[Floats]]  # the cdf, the survival and the density
KnotsAt = Callable[[Floats], Floats]  # rows: the time, the hazard, and the slope of the time against the hazard

TOLERANCE = 1e-8
_LEAST_HAZARD, _MOST_HAZARD = 1e-15, 40.0  # rarer draws are not seen in any run that can be made
_PROBES = np.array([[0.3], [0.7]])
_GUIDE_SHIFT = 42  # leaves 1,024 cells for each power of two


class Inverse:
    """The time at which the cumulative hazard -log(survival) reaches a value, by monotone cubic pieces.

    A standard exponential maps to a draw. Pieces are halved until the hazard at the time given is right to a relative
    `tolerance`. The law has no jump and is finite; `scale` is any time of its order of size. `noise` is the absolute
    error of a survival that is only known as one minus the cdf.
    """

    def __init__(self, curves: CurvesAt, scale: float, tolerance: float = TOLERANCE, noise: float = 0.0) -> None:
        def knots_at(times: Floats) -> Floats:
            cdf, survival, density = curves(times)
            hazards = np.where(cdf < 0.5, -np.log1p(-cdf), -np.log(np.where(survival > noise, survival, 1e-300)))
            return np.array([times, hazards, survival / density])

        with np.errstate(all="ignore"):
            knots = _refined(knots_at, _span(knots_at, scale), tolerance, noise)
            knots[1] = np.maximum.accumulate(knots[1])
            self._cubics = _cubics(knots[:, :-1], knots[:, 1:])
        self._starts = knots[1, :-1]
        self._least, self._most = max(knots[1, 0], _LEAST_HAZARD), min(knots[1, -1], _MOST_HAZARD)
        # The leading bits of a hazard give its piece at once, unless a knot falls among those who share them: -1.
        first, last = np.array([self._least, self._most]).view(np.int64) >> _GUIDE_SHIFT
        pieces = self._pieces((np.arange(first, last + 2) << _GUIDE_SHIFT).view(np.float64))
        self._first_cell, self._guide = first, np.where(pieces[:-1] == pieces[1:], pieces[:-1], -1).astype(np.int32)

    def _pieces(self, hazards: Floats) -> NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._starts, hazards, "right") - 1, 0)

    def at_hazard(self, hazards: Floats) -> Floats:
        hazards = np.clip(hazards, self._least, self._most)
        pieces = self._guide.take((hazards.view(np.int64) >> _GUIDE_SHIFT) - self._first_cell).astype(np.intp)
        doubtful = np.flatnonzero(pieces < 0)
        pieces[doubtful] = self._pieces(hazards[doubtful])
        hazards -= self._starts.take(pieces)
        hazards *= self._cubics[0].take(pieces)
        times = self._cubics[1].take(pieces)
        for coefficients in self._cubics[2:]:
            times *= hazards
            times += coefficients.take(pieces)
        return times

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        return self.at_hazard(generator.standard_exponential(size))


def _span(knots_at: KnotsAt, scale: float) -> Floats:
    knots = knots_at(np.array([scale]))
    while knots[1, 0] > _LEAST_HAZARD or knots[1, -1] < _MOST_HAZARD:
        if not 1e-290 < knots[0, 0] <= knots[0, -1] < 1e290:
            raise Unanswerable("a time is too large or too small to be drawn in doubles; choose another unit of time")
        if knots[1, 0] > _LEAST_HAZARD:
            knots = np.hstack([knots_at(knots[0, 0] * 2.0 ** np.arange(-16, 0)), knots])
        else:
            knots = np.hstack([knots, knots_at(knots[0, -1:] * 2)])
    return knots[:, np.flatnonzero(knots[1] <= _LEAST_HAZARD)[-1] :]


def _refined(knots_at: KnotsAt, knots: Floats, tolerance: float, noise: float) -> Floats:
    found, left, right = [knots], knots[:, :-1], knots[:, 1:]
    while left.size:
        wanted = left[1] + _PROBES * (right[1] - left[1])
        allowed = tolerance * wanted + _LEAST_HAZARD + 4 * noise * np.expm1(left[1])
        reached = knots_at(np.polyval(_cubics(left, right)[1:], _PROBES).ravel())[1].reshape(wanted.shape)
        rough = (np.abs(reached - wanted) > allowed).any(axis=0)
        rough &= (left[1] < _MOST_HAZARD) & (right[0] > left[0] * (1 + 1e-13))
        left, right = left[:, rough], right[:, rough]
        if left.size:
            found.append(knots_at((left[0] + right[0]) / 2))
            left, right = np.hstack([left, found[-1]]), np.hstack([found[-1], right])
    knots = np.hstack(found)
    return knots[:, np.argsort(knots[0])]


def _cubics(left: Floats, right: Floats) -> Floats:
    """Rows: one over each piece's width, then Hermite's cubic on [0, 1] from its highest power down."""
    rise, width = right[0] - left[0], right[1] - left[1]
    # Slopes of at most three times the secant keep the cubic rising (Fritsch and Carlson).
    first, last = (np.fmax(np.fmin(end[2] * width, 3 * rise), 0) for end in (left, right))
    reciprocal = np.where(width > 1e-300, 1 / width, 0.0)
    return np.array([reciprocal, first + last - 2 * rise, 3 * rise - 2 * first - last, first, left[0]])
