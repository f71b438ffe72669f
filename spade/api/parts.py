"""What a Python caller may give where a time goes."""

import numbers
from collections.abc import Sequence
from typing import Any

from spade import limits
from spade.api.arguments import rational, rationals, scalar
from spade.distributions.constant import constant_time
from spade.errors import SpadeError, shortened
from spade.times import tree
from spade.times.tree import Time

# A Distribution, a scipy.stats distribution on [0, ∞), an array of measured times, or a number: a fixed time.
Part = Any


def time_of(part: Part) -> Time:
    if hasattr(part, "_solution"):
        part._solution.require_lifetime()
        return part._solution.root
    if isinstance(part, numbers.Real | str):
        return tree.NEVER if part == float("inf") else constant_time(rational(part, "a fixed time"))
    if hasattr(part, "free_symbols"):
        return constant_time(scalar(part, "a fixed time"))
    if hasattr(part, "cdf"):
        from spade.distributions.frozen import frozen_time

        return frozen_time(part)
    if getattr(part, "ndim", None) == 1:
        from spade.distributions.measured import measured_time

        return measured_time(rationals(part, "a measured time", limits.DATA_ROWS))
    raise SpadeError(
        f"{shortened(repr(part))} is no time; give a Distribution, a scipy.stats distribution or a number, "
        "or measured times as a numpy array of one dimension"
    )


def in_series(times: Sequence[Time]) -> Time:
    """Sums are spread out, so that a long chain of `+` is still convolved all at once."""
    sums = [time for time in times if isinstance(time, tree.Sum)]
    if any(sum(each.counts) >= 1000 for each in sums):
        return tree.series(times)
    spread = (part for each in sums for part, count in zip(each.parts, each.counts, strict=True) for _ in range(count))
    return tree.series([*spread, *(time for time in times if not isinstance(time, tree.Sum))])
