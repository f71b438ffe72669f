"""A Scene as PNG or PDF, through matplotlib."""

from __future__ import annotations

import io
import math
import warnings

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from spade.errors import warn
from spade.report.drawing.scene import FONT, Scene, Stroke

_POINTS_PER_INCH = 72
_DPI, _READABLE_DPI = 144, 50
_MOST_PIXELS, _LONGEST_SIDE = 60_000_000, 32_000


def image_bytes(scene: Scene, format: str) -> bytes:
    width, height = scene.width / _POINTS_PER_INCH, scene.height / _POINTS_PER_INCH
    dpi = min(_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / max(width, height))
    is_blurred = format == "png" and dpi < _READABLE_DPI
    if is_blurred:
        warn("the drawing is too large for a PNG to show its text; write .svg or .pdf")
    file = io.BytesIO()
    # The default style, since a user's own may send text through LaTeX.
    with style.context(["default", {"pdf.fonttype": 42}]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure((width, height))
        to_page = Affine2D().scale(1 / scene.width, -1 / scene.height).translate(0, 1) + figure.transFigure
        for order, mark in enumerate(scene.marks):
            if isinstance(mark, Stroke):
                figure.add_artist(_patch(mark)).set(transform=to_page, zorder=order)
            elif not is_blurred:
                font = {"family": FONT, "size": mark.size, "weight": "bold" if mark.bold else "normal"}
                text = figure.text(mark.at.real, mark.at.imag, mark.text, font, ha="center", parse_math=False)
                text.set(color=mark.colour, transform=to_page, zorder=order)
        figure.savefig(file, format=format, dpi=dpi, metadata={"CreationDate": None} if format == "pdf" else None)
    if any("missing from" in str(each.message) for each in caught):
        warn(f"the font {FONT} lacks some letters of the names; write .svg, which uses the viewer's fonts")
    return file.getvalue()


def _patch(stroke: Stroke) -> PathPatch:
    points = [*stroke.points, *stroke.points[: bool(stroke.fill)]]
    codes = [Path.MOVETO, *[Path.CURVE4] * (len(stroke.points) - 1), *[Path.CLOSEPOLY] * bool(stroke.fill)]
    return PathPatch(
        Path([(point.real, point.imag) for point in points], codes),
        facecolor=stroke.fill or "none",
        edgecolor=stroke.colour or "none",
        linewidth=stroke.width,
        joinstyle="round",
    )
