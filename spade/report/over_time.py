"""What the charts of a figure that settles with time share: those of availability and of rewards."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from spade.report.chart import Curve
from spade.report.document import Style

NOTHING_TO_PLOT = "there is nothing to plot; give every variable a value, and the times with --at"


def grid_to(end: float, asked: Iterable[float], points: int, style: Style) -> list[float]:
    """On a logarithmic axis it starts early enough to hold each time that was asked for."""
    import numpy as np

    start = min([end / 1000, *filter(None, asked)])
    return (np.geomspace(start, end, points) if "x" in style.log else np.linspace(0, end, points)).tolist()


def limit_line(times: Sequence[float], height: float, label: str, colour: int, style: Style) -> Curve:
    ends = [next((t for t in times if t or "x" not in style.log), 0.0), times[-1]]
    return Curve(ends, [height] * 2, label, "dashed", colour)
