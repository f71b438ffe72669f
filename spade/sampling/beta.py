"""Beta variates with both shapes at least 1, a few times faster than numpy's, and as exact.

Equal cells cover the area under the density. A point in a cell that lies wholly under it needs no test.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_STRIPS, _LEVELS = 64, 128
_FEW = 500  # draws, for which numpy's own are quicker


class BetaCells:
    def __init__(self, a: float, b: float) -> None:
        self._a, self._b = a, b
        mode = (a - 1) / (a + b - 2)
        self._scale = _LEVELS / (mode ** (a - 1) * (1 - mode) ** (b - 1))
        heights = self._height(np.linspace(0, 1, _STRIPS + 1))
        sure = np.floor(np.minimum(heights[:-1], heights[1:])).astype(int)
        tops = np.ceil(np.maximum(heights[:-1], heights[1:])).astype(int)
        tops[min(int(mode * _STRIPS), _STRIPS - 1)] = _LEVELS
        strips, doubtful = np.arange(_STRIPS, dtype=np.uint8), tops - sure
        self._sure = int(sure.sum())
        self._strips = np.concatenate([strips.repeat(sure), strips.repeat(doubtful)])
        self._floors = (np.arange(doubtful.sum()) + (tops - doubtful.cumsum()).repeat(doubtful)).astype(np.uint8)

    def _height(self, x: Floats) -> Floats:
        return self._scale * x ** (self._a - 1) * (1 - x) ** (self._b - 1)

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        if size < _FEW:
            return generator.beta(self._a, self._b, size)
        x = generator.random(size)
        x *= len(self._strips)
        cells = x.astype(np.intp)
        x -= cells - self._strips.take(cells, mode="clip")
        x *= 1 / _STRIPS
        tested = (cells >= self._sure).nonzero()[0]
        y = self._floors.take(cells[tested] - self._sure, mode="clip") + generator.random(len(tested))
        above = tested[y >= self._height(x[tested])]
        x[above] = generator.beta(self._a, self._b, len(above))
        return x


beta_cells = lru_cache(1 << 14)(BetaCells)
