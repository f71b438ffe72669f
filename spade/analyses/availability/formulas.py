"""Availability as sympy expressions."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT
from spade.algebra.ratio import Ratio
from spade.analyses.availability.results import AvailabilityFormula, AvailabilityFormulaAt, SteadyFormula
from spade.analyses.availability.steady import SystemLongRun
from spade.engines.terms import time_name
from spade.figures import Figure


def formula_of(
    form: ExpPoly | None, steady: SystemLongRun | None, times: Sequence[fmpq], symbols: Sequence[str]
) -> AvailabilityFormula:
    import sympy

    from spade.algebra.symbolic import assumptions, function_to_sympy, to_sympy

    time = time_name(symbols)
    numbers = [number for a, _, rate in form.terms() for number in (a, rate)] if form else []
    steady_state = None
    if steady and all(isinstance(each, Ratio | fmpq | int | None) for each in steady.system):
        down, up, frequency = steady.system
        figures = [up, down, *([up / frequency, down / frequency] if frequency else [])]
        numbers += figures
        steady_state = SteadyFormula(*[*(to_sympy(NOUGHT + each) for each in figures), None, None][:4])
    values = (
        []
        if form is None
        else [AvailabilityFormulaAt(Figure.given(t), function_to_sympy(form, to_sympy(t))) for t in times]
    )
    return AvailabilityFormula(
        time,
        None if form is None else function_to_sympy(form, sympy.Symbol(time)),
        steady_state,
        tuple(assumptions(numbers, form.parts if form else (), True)),
        tuple(values),
    )
