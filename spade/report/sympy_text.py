"""Prints sympy expressions in the model language."""

from __future__ import annotations

import sympy
from flint import fmpz
from sympy.printing.str import StrPrinter


class _Printer(StrPrinter):
    def _print_Exp1(self, expression: sympy.Expr) -> str:
        return "exp(1)"  # E may be a user's variable

    # Through FLINT, as Python refuses to print an integer of more than 4300 digits.
    def _print_Integer(self, expression: sympy.Integer) -> str:
        return str(fmpz(int(expression)))

    def _print_Rational(self, expression: sympy.Rational) -> str:
        return f"{fmpz(int(expression.p))}/{fmpz(int(expression.q))}"

    def _print_Pow(self, expression: sympy.Pow, rational: bool = False) -> str:
        if expression.exp.is_Integer and expression.exp < -1:
            return f"1/{self._print(expression.base**-expression.exp)}"
        return super()._print_Pow(expression, rational)

    def _as_ordered_terms(self, expression: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        terms = super()._as_ordered_terms(expression, order)
        # A sum reads best when it starts with a positive term: y - x.
        first = next((term for term in terms if not term.as_coeff_Mul()[0].is_negative), terms[0])
        return [first, *(term for term in terms if term is not first)]


def sympy_text(expression: sympy.Expr) -> str:
    return _Printer().doprint(expression).replace("**", "^")
