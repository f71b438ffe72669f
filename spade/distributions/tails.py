"""Whether a density ends in a power law, and in which."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spade.algebra.arrays import Array

_FAINTEST = -650  # the logarithm of a density, safely above underflow
_SETTLED = 1e-4
_PLUNGE = 5  # in the logarithm; more than underflow can explain


def tail_index(log_density: Callable[[Array], Array]) -> float:
    """From the slope of the density, on logarithmic axes, at the farthest times where it can be computed.

    Times count from the start of the support.
    """
    import numpy as np

    times = np.ldexp(1.0, np.arange(-340, 1000, 4))
    heights = log_density(times)
    known = np.isfinite(heights)
    # A formula for the logarithm can show a power law that starts below the range of doubles.
    slopes = _slopes(times[known][-9:], heights[known][-9:])
    if len(slopes) == 8 and np.ptp(slopes) < _SETTLED / 1000 and slopes[-1] > 1:
        return _index(slopes[-1])
    known &= heights > _FAINTEST
    if not known.any():
        return math.inf
    # Before its bulk many a density follows a power too, which says nothing of its tail.
    bulk = times[np.where(known, heights + np.log(times), -np.inf).argmax()]
    known &= (times >= bulk) & (heights + math.log(bulk) > _FAINTEST)
    times, heights = times[known], heights[known]
    slopes = _slopes(times, heights)
    if len(slopes) < 3:
        return math.inf
    # A power law's slope settles. A lighter tail plunges before the next of those times, or still steepens.
    steps = np.linspace(0, math.log(16), 257)
    beyond = log_density(times[-1] * np.exp(steps))
    if (np.isfinite(beyond) & (beyond < heights[-1] - slopes[-1] * steps - _PLUNGE)).any():
        return math.inf
    changes = np.diff(slopes)
    if heights[-1] > _FAINTEST / 2 and not np.isfinite(beyond[-1]) and np.abs(changes).min() < _SETTLED:
        # The formula broke down long before underflow, so its last values are noise.
        return _index(slopes[np.abs(changes).argmin()])
    return math.inf if changes[-1] > _SETTLED else _index(slopes[-1])


def _slopes(times: Array, heights: Array) -> Array:
    import numpy as np

    return -np.diff(heights) / np.diff(np.log(times))


def _index(slope: float) -> float:
    return max(round(float(slope) - 1, 6), 0.0)
