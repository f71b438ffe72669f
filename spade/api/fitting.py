"""`spade.fit`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from spade import limits
from spade.api import arguments, with_rows
from spade.api.parts import time_of
from spade.binding.setting import checked_time
from spade.context import solving
from spade.engines.solution import Solution
from spade.errors import SpadeError
from spade.figures import to_float
from spade.sampling.plan import whole_number

if TYPE_CHECKING:
    from spade.analyses.fit import Fit


@solving
@with_rows("fit")
def fit(given: Any, *, column: str | int | None = None, branches: int = 5, stages: int = 20, name: str = "x") -> Fit:
    """A mixture of at most `branches` Erlangs, each of at most `stages` stages, that is close to what is given.

    `given` is the path of a table of measured times, with its `column`; the times themselves; a Distribution; or a
    frozen scipy.stats distribution. The result's `statement` is a DIST line for the node `name`, and
    `spade.from_terms(result.terms)` is its Distribution.
    """
    import numpy as np

    from spade.analyses.fit import fit as fitted
    from spade.distributions.measured import measured_time
    from spade.tables.samples import read_samples

    branches, stages = whole_number("branches", branches, 1), whole_number("stages", stages, 1)
    limits.BRANCHES.check(branches)
    limits.POWER.check(branches * stages, cure="allow fewer stages")
    if not name or not name.isprintable():
        raise SpadeError(f"{name!r} cannot name a node; give a name on one line")
    if isinstance(given, str | os.PathLike):
        times = read_samples(given, None if column is None else str(column))
    elif isinstance(given, Iterable):
        times = tuple(map(checked_time, arguments.rationals(given, "a sample", limits.DATA_ROWS)))
    else:
        return fitted(Solution(time_of(given)), None, name, branches, stages)
    if len(times) < 2:
        raise SpadeError("a fit needs at least two samples; give more")
    return fitted(Solution(measured_time(times)), np.array([to_float(t) for t in times]), name, branches, stages)
