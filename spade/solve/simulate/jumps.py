"""Keeps sums of fixed times on the right side of their jumps, though 0.1 + 0.2 is not 0.3 in doubles."""

from __future__ import annotations

import math
import sys

from flint import fmpq

from spade.figures import to_float
from spade.solve.tree import General, Time, postorder

_FINEST = 1 << 1100


class Jumps:
    """Every jump of a tree is at a whole multiple of one step, and a drawn time is within `slack` of it, relatively."""

    def __init__(self, root: Time, roundings: float) -> None:
        laws = [node.law for node in postorder(root) if isinstance(node, General)]
        denominators = {int(time.q) for law in laws for time, _ in law.atoms() if time}
        self.slack = (roundings + 2) * sys.float_info.epsilon if denominators else 0.0
        self._steps_in_one = 1
        for denominator in denominators:
            if self._steps_in_one < _FINEST:
                self._steps_in_one = math.lcm(self._steps_in_one, denominator)

    def threshold(self, t: fmpq) -> float:
        """The double that a drawn time must not pass to count as done by t."""
        value = to_float(t)
        if self.slack:
            steps = (t * self._steps_in_one).floor()
            after_last = to_float(fmpq(steps, self._steps_in_one)) * (1 + self.slack)
            before_next = to_float(fmpq(steps + 1, self._steps_in_one)) * (1 - self.slack)
            value = max(min(value, before_next), after_last)
        return min(value, sys.float_info.max)

    def snapped(self, time: float) -> float:
        """The jump that this drawn time stands for, if there may be one."""
        if not (self.slack and math.isfinite(time)):
            return time
        steps = (fmpq(*time.as_integer_ratio()) * self._steps_in_one + fmpq(1, 2)).floor()
        nearest = to_float(fmpq(steps, self._steps_in_one))
        return nearest if abs(nearest - time) <= self.slack * time else time
