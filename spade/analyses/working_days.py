"""Times as working days from a date: Monday to Friday, less the holidays."""

from __future__ import annotations

import math
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

from flint import fmpq

from spade.analyses.results import DatedQuantile, Quantile
from spade.errors import SpadeError
from spade.figures import Figure

_MOST_DAYS = 2_000_000  # the calendar ends with the year 9999


class Calendar(NamedTuple):
    start: date
    holidays: Collection[date] = ()

    @property
    def _days_off(self) -> dict[str, Any]:
        return {"holidays": sorted(self.holidays)}

    def time_by(self, day: date) -> fmpq:
        """The work that can be done by the end of this day."""
        import numpy as np

        if day < self.start:
            raise SpadeError(f"{day} is before the start, {self.start}; ask for a later date")
        return fmpq(int(np.busday_count(self.start, np.datetime64(day) + 1, **self._days_off)))

    def day_of(self, time: float) -> str | None:
        """That on which so much work ends. None beyond the calendar."""
        import numpy as np

        if not time < _MOST_DAYS:
            return None
        days = int(time.as_rational().ceil()) if isinstance(time, Figure) else math.ceil(time)
        day = np.busday_offset(self.start, max(days - 1, 0), "forward", **self._days_off).item()
        return str(day) if isinstance(day, date) else None

    def dated(self, quantile: Quantile) -> DatedQuantile:
        _, t, error = quantile
        earliest, latest = (self.day_of(t + side * error) if error else None for side in (-1, 1))
        return DatedQuantile(*quantile, self.day_of(t), *((earliest, latest) if earliest != latest else ()))
