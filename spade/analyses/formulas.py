"""A distribution as sympy expressions."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from spade.algebra.expoly import ExpPoly
from spade.analyses.results import Formula, FormulaValue
from spade.engines.masses import masses
from spade.engines.solution import Solution
from spade.engines.symbols import assumptions_of, naming_symbols, symbolic_moments
from spade.engines.terms import time_name
from spade.errors import located
from spade.figures import Figure


def formula_of(solution: Solution, cdf: ExpPoly | None, times: Sequence[fmpq]) -> Formula:
    import sympy

    from spade.algebra.symbolic import function_to_sympy, to_sympy

    root, time = solution.root, time_name(solution.symbols)
    with located(solution.place), naming_symbols(solution.symbols):
        mean, variance, fractions = symbolic_moments(root) if solution.has_lifetime else (None, None, [])
        zero, finite = masses(root)
        if cdf is not None:
            fractions += [number for coefficient, _, rate in cdf.terms() for number in (coefficient, rate)]
        return Formula(
            time=time,
            cdf=None if cdf is None else function_to_sympy(cdf, sympy.Symbol(time)),
            mean=mean,
            variance=variance,
            p_zero=to_sympy(zero),
            p_infinite=to_sympy(1 - finite),
            assumptions=tuple(assumptions_of(root, fractions)),
            values=tuple(
                FormulaValue(Figure.given(t), function_to_sympy(cdf, to_sympy(t))) for t in times if cdf is not None
            ),
        )
