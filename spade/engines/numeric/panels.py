"""The continuous part of a distribution, as a polynomial on each of a row of panels."""

from __future__ import annotations

import numpy as np

from spade.algebra.arrays import Array

NODES = 16  # on each panel: one more than the degree


class Panels:
    """`rises[k, i]` multiplies u^k in the probability gained since the start of panel i, where u runs from -1 to 1.

    `below` and `above` are the probabilities on each side of every edge. Each keeps its digits where it is small.
    """

    def __init__(self, edges: Array, rises: Array, below: Array, above: Array) -> None:
        self.edges, self.rises, self.below, self.above = edges, rises, below, above
        self.widths = np.diff(edges)
        self.slopes = rises[1:] * np.arange(1.0, NODES)[:, None]  # per unit of u
        self.mass = float(below[0] + above[0])
        self.end = float(edges[-1])

    def __len__(self) -> int:
        return len(self.widths)

    def panel_of(self, times: Array) -> np.ndarray:
        return self.edges[1:-1].searchsorted(times, side="right")

    def coordinate(self, times: Array, panel: np.ndarray) -> Array:
        widths = self.widths[panel]
        return np.minimum(np.maximum(times - self.edges[panel], 0.0), widths) / widths * 2 - 1

    def tails(self, times: Array) -> tuple[Array, Array]:
        """The probabilities up to and after each time."""
        panel = self.panel_of(times)
        rise = horner(self.rises, panel, self.coordinate(times, panel))
        rise *= times > 0
        inside = times < self.end
        return np.where(inside, self.below[panel] + rise, self.mass), (self.above[panel] - rise) * inside

    def density(self, times: Array) -> Array:
        panel = self.panel_of(times)
        slope = horner(self.slopes, panel, self.coordinate(times, panel))
        return slope * ((times >= 0) & (times < self.end)) * 2 / self.widths[panel]

    def quantiles(self, shares: Array) -> Array:
        """Roughly: as a first guess at where to put edges."""
        tiny = self.mass * 1e-30
        odds = np.log(np.maximum(self.below, tiny)) - np.log(np.maximum(self.above, tiny))
        return np.interp(np.log(shares / (1 - shares)), np.maximum.accumulate(odds), self.edges)


def horner(coefficients: Array, panel: np.ndarray, u: Array) -> Array:
    """The polynomials of these panels at u, whose last axes run over `panel`."""
    values = u * coefficients[-1].take(panel)
    for row in coefficients[-2:0:-1]:
        values += row.take(panel)
        values *= u
    values += coefficients[0].take(panel)
    return values
