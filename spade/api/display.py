"""How a distribution shows at a Python prompt."""

from __future__ import annotations

from spade.engines.solution import Solution
from spade.engines.terms import time_name
from spade.errors import SpadeError
from spade.report.document import Style
from spade.report.formula_text import function_text

_MOST_TERMS = 8


def distribution_text(solution: Solution) -> str:
    try:
        cdf = solution.closed_form()
    except SpadeError:
        return "<Distribution with no closed form>"
    if cdf.size > _MOST_TERMS:
        return f"<Distribution with a closed form of {sum(1 for _ in cdf.terms()):,} terms>"
    time = time_name(solution.symbols)
    return f"<Distribution F({time}) = {' '.join(function_text(cdf, time, Style()).terms)}>"
