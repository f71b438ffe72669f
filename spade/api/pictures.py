"""A Distribution as LaTeX and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

from spade.algebra.numbers import value_of
from spade.algebra.ratio import Ratio
from spade.algebra.rounding import digits_needed
from spade.api import arguments
from spade.api.arguments import Values
from spade.engines.terms import ordered_terms, time_name
from spade.errors import SpadeError, listing, shortened
from spade.figures import to_float
from spade.report.document import FUNCTIONS, READING_DIGITS, Function
from spade.report.formula_text import TERMS_IN_A_SUMMARY, warn_of_cancellation
from spade.report.latex import FRAGMENT_ROOM, equation, notation_for
from spade.report.latex_math import aligned, display
from spade.report.run_report import function_block

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from spade.api.distribution import Distribution

_NOTEBOOK_ROOM = 44.0  # ems
_MOST_NOTEBOOK_TERMS = 16
_MOST_NOTEBOOK_MONOMIALS = 2000  # more would be slow to factor
_LONGEST_NOTEBOOK_SOURCE = 3000  # characters


def latex_of(distribution: Distribution, function: str, digits: int | None) -> str:
    _check("function", function, ("cdf", "survival", "density"))
    arguments.working_digits(digits)
    block = _block(distribution, function)
    if digits is not None:
        warn_of_cancellation(block.function, digits)
    return display(*equation(block, notation_for([block]), digits), FRAGMENT_ROOM)


def notebook_latex(distribution: Distribution) -> str | None:
    """What MathJax and KaTeX both render. None, where no short formula exists, leaves the notebook to the repr."""
    try:
        block = _block(distribution, "cdf")
    except SpadeError:
        return None
    cdf, digits = block.function, None
    size = sum(1 for _ in cdf.terms())
    count = size if size <= _MOST_NOTEBOOK_TERMS else TERMS_IN_A_SUMMARY
    if not cdf.is_rational:
        ratios = [a for a, _, _ in ordered_terms(cdf)[:count] if isinstance(a, Ratio)]
        if sum(len(a.numerator) + len(a.denominator) for a in ratios) > _MOST_NOTEBOOK_MONOMIALS:
            return None
    elif any(value_of(each).height_bits() > 64 for a, _, rate in cdf.terms() for each in (a, rate)):
        digits = digits_needed(cdf, READING_DIGITS + 3) if count == size else READING_DIGITS
    left, right = equation(block, notation_for([block]), digits, count)
    if r"\text" in right.tex or len(right.tex) > _LONGEST_NOTEBOOK_SOURCE:
        return None
    lines = aligned(left, right, _NOTEBOOK_ROOM) + [rf"& \text{{({size:,} terms in all)}}"] * (count < size)
    if len(lines) == 1:
        return rf"$\displaystyle {left.tex}{right.tex}$"
    return r"$\displaystyle \begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}$"


def plot_of(
    distribution: Distribution, function: str, at: Values | None, log: str, ax: Axes | None, label: str | None
) -> Axes:
    from spade.analyses.curves import require_plottable
    from spade.report.distribution_charts import distribution_chart
    from spade.report.plots import draw_over

    _check("function", function, FUNCTIONS)
    _check("log", log, ("", "x", "y", "xy"))
    if ax is not None and not hasattr(ax, "set_xlim"):
        raise SpadeError(f"ax is {shortened(repr(ax))}; give one matplotlib Axes, or None for a new figure")
    times = [to_float(t) for t in arguments.times(at) or ()]
    if len(set(times)) == 1:
        times.append(times[0] / 1000 if "x" in log else 0.0)
    require_plottable(distribution._solution, function)
    chart = distribution_chart([("" if label is None else str(label), distribution._solution)], function, log, times)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    draw_over(chart, ax)
    return ax


def _block(distribution: Distribution, function: str) -> Function:
    solution = distribution._solution
    if function == "density":
        solution.require_lifetime()
    return function_block(solution.closed_form(), function, time_name(solution.symbols))


def _check(name: str, value: str, known: tuple[str, ...]) -> None:
    if value not in known:
        raise SpadeError(f"{name} is {shortened(repr(value))}; use {listing(list(map(repr, known)), last='or')}")
