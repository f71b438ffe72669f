"""Quantiles of an array of probabilities, by bisection on doubles."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spade.algebra.arrays import Array
from spade.times.law import Curves

_ROUNDING = 1e-12  # of the smaller tail; more than sums of the probabilities of jumps can be off


def invert_with_plateaus(curves: Callable[[Array], Curves], q: Array) -> Array:
    """As `invert`, but a flat stretch that misses q only by rounding counts as having reached it."""
    times = invert(curves, q)
    lower = q - (_ROUNDING * np.minimum(q, 1 - q) + 2 * np.spacing(q))
    before = curves(np.nextafter(np.minimum(times, 1e300), 0))
    flat = (before.pdf == 0) & np.where(q > 0.5, before.survival <= 1 - lower, before.cdf >= lower)
    if flat.any():
        times[flat] = invert(curves, lower[flat])
    return times


def invert(curves: Callable[[Array], Curves], q: Array) -> Array:
    """The least double t with F(t) ≥ q, for each q; infinite where there is none below 1e300."""
    upper = q > 0.5

    def reached(times: Array) -> np.ndarray:
        values = curves(times)
        return np.where(upper, values.survival <= 1 - q, values.cdf >= q)

    # Doubles that are not negative are ordered as their bit patterns are.
    low, high = np.full(q.shape, -1, dtype=np.int64), np.full(q.shape, 1e300).view(np.int64)
    # The search starts from ordinary times, because extreme ones are dear to evaluate.
    for probe in (1.0, 1e-6, 1e6, 1e-24, 1e24):
        middle = np.full(q.shape, probe).view(np.int64)
        inside = (low < middle) & (middle < high)
        if inside.any():
            enough = reached(middle.view(np.float64))
            low, high = np.where(inside & ~enough, middle, low), np.where(inside & enough, middle, high)
    while (high - low > 1).any():
        middle = np.where(high - low > 1, low + (high - low) // 2, high)
        enough = reached(middle.view(np.float64))
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    times = high.view(np.float64)
    return np.where(times < 1e300, times, np.inf)
