"""Systems whose values need no density: those of constant chances, and those that are not coherent."""

from __future__ import annotations

import numpy as np

from spade.figures import to_float
from spade.solve.numeric.values import EPSILON, UNDERFLOW, Values
from spade.solve.tree import Closed, Structured, Time


def timeless_values(root: Time) -> Values | None:
    """At any one time, if the root is a system of constant chances. One pass up its diagram gives them."""
    if not isinstance(root, Structured) or not all(isinstance(p, Closed) and p.cdf.is_constant for p in root.parts):
        return None
    chances = [part.cdf.at_zero() for part in root.parts if isinstance(part, Closed)]
    sides = (np.array([[to_float(chance)] for chance in side]) for side in (chances, [1 - c for c in chances]))
    failed, working = root.function.probability(*sides)
    certain = all(chance == 0 or chance == 1 for chance in chances)
    error = (root.function.relative_error + EPSILON) * np.minimum(failed, working) + UNDERFLOW * (not certain)
    cdf, survival = (failed, 1 - failed) if failed < working else (1 - working, working)
    nothing = np.zeros(1)
    return Values(cdf, survival, nothing, nothing, error, nothing, nothing)
