"""Numbers, expressions and equations as LaTeX, in the notation of a textbook."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpz

from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import Extension, Scalar
from spade.algebra.ratio import Ratio, names_of
from spade.engines.terms import Expr, public
from spade.figures import Figure, figure_text, rational_of, round_rational
from spade.report.formula_text import expression_text, scalar_text
from spade.report.latex_pieces import NOTHING, Piece, glued, lines_of, row
from spade.report.latex_symbols import SCRIPT_SCALE, symbols_for
from spade.report.latex_text import in_mathematics, text

Term = tuple[Scalar, int, Scalar]
Signed = tuple[bool, Piece]  # whether it is negative, and its size

EQUALS, NEARLY, DOTS = Piece(" = ", 1.35), Piece(r" \approx ", 1.35), Piece(r"\cdots", 1.4)
_ONE, _PLUS, _MINUS, _THIN = Piece("1", 0.5), Piece(" + ", 1.25), Piece(" - ", 1.25), Piece(r"\,", 0.17)
_RELATIONS = {"!=": r"\ne", "==": "=", ">=": r"\ge", "<=": r"\le"}
_DIGITS_IN_A_GROUP = 5
# TeX holds a whole alignment in memory, twice.
_LINES_IN_AN_ALIGNMENT = 200


class _Quotient(NamedTuple):
    negative: bool
    above: list[Piece]  # factors
    below: list[Piece]


def number(written: str) -> Piece:
    """Of what figure_text or cell_text writes."""
    if match := re.fullmatch(r"(.+) ± (.+)", written):
        return row([number(match[1]), glued(Piece(r" \pm ", 1.25), number(match[2]))])
    if match := re.fullmatch(r"(-|< )(.+)", written):
        return glued(Piece(match[1].strip(), 0.78 if match[1] == "-" else 1.1), number(match[2]))
    if match := re.fullmatch(r"([\d.]+)e([-+]\d+)", written):
        power = Piece(f"10^{{{int(match[2])}}}", 1.3 + 0.4 * len(match[2]))
        return power if match[1] == "1" else row([number(match[1]), glued(Piece(r"\times", 1.25), power)])
    if not written[0].isdigit():
        return Piece(r"\infty", 1) if written == "infinite" else in_mathematics(text(written))
    starts = range(0, len(written), _DIGITS_IN_A_GROUP)
    groups = (written[start : start + _DIGITS_IN_A_GROUP] for start in starts)
    return row([Piece(group.replace(",", "{,}"), 0.5 * len(group) - 0.22 * group.count(".")) for group in groups])


def names_in(function: ExpPoly) -> set[str]:
    ratios = (value for a, _, rate in function.terms() for value in (a, rate) if isinstance(value, Ratio))
    return {name for ratio in ratios for name in names_of(ratio.numerator)}


def is_rounded(terms: Sequence[Term], digits: int | None) -> bool:
    numbers = (value for a, _, rate in terms for value in (a, rate) if type(value) is fmpq)
    return digits is not None and any(rational_of(round_rational(value, digits)) != value for value in numbers)


class Notation:
    """Sets the formulas of one document, in which each variable has one look, and no other has the same."""

    def __init__(self, names: Iterable[str]) -> None:
        self.symbols = symbols_for(names)

    def expression(self, expression: Expr) -> Piece:
        """Of a sympy expression or relation, or a Fraction."""
        if isinstance(expression, Fraction):
            return _sum([_fraction(_rational(fmpq(expression.numerator, expression.denominator)))])
        if expression.is_Relational:
            relation = Piece(f" {_RELATIONS.get(expression.rel_op, expression.rel_op)} ", EQUALS.width)
            return row([self.expression(expression.lhs), glued(relation, self.expression(expression.rhs))])
        addends = expression.as_ordered_terms()
        if not expression.is_polynomial():
            addends.sort(key=lambda addend: len(addend.free_symbols))
        terms = list(map(self._term, addends))
        # A sum reads best when it starts with a positive term.
        first = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
        return _sum([terms[first], *terms[:first], *terms[first + 1 :]])

    def function(self, terms: Sequence[Term], time: str, digits: int | None, has_more: bool) -> Piece:
        """The sum of a·time^k·exp(-rate·time) over the (a, k, rate)."""
        t, signed = self.symbols[time], []
        in_symbols = any(isinstance(value, Ratio) for term in terms for value in term)
        for coefficient, power, rate in terms:
            negative, size = _fraction(self._scalar(coefficient, digits, in_symbols))
            factors = [size] * (size.tex != "1") + [_power(t, power)] * (power > 0)
            if rate:
                growing, above, below = self._scalar(rate, digits, in_symbols)
                factors.append(self._exponential(_Quotient(not growing, [*above, t], below)))
            signed.append((negative, _product(factors)))
        return _sum(signed + [(False, DOTS)] * has_more)

    def _scalar(self, value: Scalar, digits: int | None, as_fraction: bool) -> _Quotient:
        if isinstance(value, Extension):
            return self._quotient(public(value))
        written = scalar_text(abs(value)) if digits is None else figure_text(Figure.exact(abs(value)), digits)
        if digits is None and (as_fraction or "/" in written):
            return _rational(value)
        return _Quotient(value < 0, [number(written)] * (written != "1"), [])

    def _term(self, term: Expr) -> Signed:
        import sympy

        growths = [f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.exp) or f is sympy.E]
        rest = sympy.Mul(*(f for f in sympy.Mul.make_args(term) if f not in growths), evaluate=False)
        negative, size = _fraction(self._quotient(rest), alone=not growths)
        powers = [self._exponential(self._quotient(sympy.factor_terms(growth.as_base_exp()[1]))) for growth in growths]
        return negative, _product([size] * (size.tex != "1") + powers)

    def _quotient(self, expression: Expr) -> _Quotient:
        import sympy

        factors = sympy.Mul.make_args(expression)
        scale = sympy.Mul(*(factor for factor in factors if factor.is_Rational))
        negative, above, below = _rational(fmpq(int(scale.p), int(scale.q)))
        powers = [factor.as_base_exp() for factor in factors if not factor.is_Rational]
        for base, power in sorted(powers, key=lambda pair: (pair[0].is_Add, pair[0].sort_key())):
            if not power.is_Integer or not (base.is_Symbol or base.is_Add):
                above.append(_bracketed(in_mathematics(text(expression_text(base**power)))))
                continue
            if base.is_Add and all(addend.as_coeff_Mul()[0] < 0 for addend in base.args):
                base, negative = -base, negative != bool(power % 2)
            piece = self.symbols[base.name] if base.is_Symbol else _bracketed(self.expression(base))
            (above if power > 0 else below).append(_power(piece, abs(int(power))))
        return _Quotient(negative, above, below)

    def _exponential(self, exponent: _Quotient) -> Piece:
        inner = _sum([(exponent.negative, _slashed(exponent.above, exponent.below))])
        call = glued(Piece(r"\exp", 1.7), _bracketed(inner))
        if "e" in self.symbols or r"\frac" in inner.tex:
            return call
        return Piece(f"e^{{{inner.tex}}}", 0.55 + SCRIPT_SCALE * inner.width, lambda: [call])


def polynomial(terms: Sequence[tuple[int, Sequence[tuple[str, str]]]], has_more: bool) -> Piece:
    signed = [
        (scale < 0, _product([*_rational(fmpq(scale)).above, *map(indexed, factors)])) for scale, factors in terms
    ]
    return _sum(signed + [(False, DOTS)] * has_more)


def indexed(factor: tuple[str, str]) -> Piece:
    """A letter of a Polynomial, with a name as its subscript."""
    letter, name = Piece(factor[0], 0.92 * len(factor[0])), in_mathematics(text(factor[1]))
    if not factor[1]:
        return letter
    bracketed = glued(Piece(letter.tex + "[", letter.width + 0.3), name, Piece("]", 0.3))
    return Piece(f"{letter.tex}_{{{name.tex}}}", letter.width + SCRIPT_SCALE * name.width, lambda: [bracketed])


def display(left: Piece, right: Piece, room: float) -> str:
    """`left`, which ends in a relation or is NOTHING, and `right`, on as many lines and pages as they need."""
    if left.width + right.width <= room:
        return f"\\[ {left.tex}{right.tex} \\]"
    lines = aligned(left, right, room)
    starts = range(0, len(lines), _LINES_IN_AN_ALIGNMENT)
    bodies = (" \\\\\n".join(lines[start : start + _LINES_IN_AN_ALIGNMENT]) for start in starts)
    alignments = "\n".join(f"\\begin{{align*}}\n{body}\n\\end{{align*}}" for body in bodies)
    return f"\\begingroup\\allowdisplaybreaks\n{alignments}\n\\endgroup" if len(lines) > 4 else alignments


def aligned(left: Piece, right: Piece, room: float) -> list[str]:
    """The lines of an alignment."""
    if left.width > room / 4:
        left, right = NOTHING, row([left, right])
    first, *others = lines_of(right, room - left.width - 0.5)
    return [f"{left.tex}{{}} & {first}" if left.tex else f"& {first}", *(f"& {line}" for line in others)]


def _rational(value: fmpq) -> _Quotient:
    above, below = ([number(str(fmpz(part)))] * (part != 1) for part in (abs(value.p), value.q))
    return _Quotient(value < 0, above, below)


def _sum(terms: Sequence[Signed]) -> Piece:
    if not terms:
        return Piece("0", 0.5)
    (negative, first), *others = terms
    lead = glued(Piece("-", 0.78), first) if negative else first
    return row([lead, *(glued(_MINUS if negative else _PLUS, size) for negative, size in others)])


def _product(factors: Sequence[Piece]) -> Piece:
    """Words, and powers of ten, are kept apart from their neighbours."""
    apart = [factor.tex.startswith((r"\math", r"\text")) or "10^" in factor.tex[-12:] for factor in factors]
    spaced = [glued(_THIN, f) if i and (apart[i] or apart[i - 1]) else f for i, f in enumerate(factors)]
    return row(spaced) if spaced else _ONE


def _power(base: Piece, power: int) -> Piece:
    return base if power == 1 else glued(NOTHING, base, Piece(f"^{{{power}}}", 0.05 + 0.41 * len(str(power))))


def _bracketed(inner: Piece) -> Piece:
    plain = glued(Piece("(", 0.39), inner, Piece(")", 0.39))
    if r"\frac" not in inner.tex:
        return plain
    return Piece(rf"\left({inner.tex}\right)", inner.width + 2, plain.parts)


def _unbracketed(factors: Sequence[Piece]) -> Piece:
    """Their product. A lone sum needs no brackets above or below a bar."""
    product = _product(factors)
    if len(factors) == 1 and product.tex[0] == "(" and product.tex[-1] == ")":
        return Piece(product.tex[1:-1], product.width - 0.78, product.parts)
    return product


def _slashed(above: Sequence[Piece], below: Sequence[Piece]) -> Piece:
    if not below:
        return _product(above)
    divisor = _bracketed(_product(below)) if len(below) > 1 else below[0]
    return row([_product(above), glued(Piece("/", 0.5), divisor)])


def _fraction(quotient: _Quotient, alone: bool = False) -> Signed:
    """One that is too wide for a line is written with a slash, in square brackets unless it is a whole term."""
    negative, above, below = quotient
    if not below:
        return negative, _product(above)
    top, bottom = _unbracketed(above), _unbracketed(below)

    def parts() -> list[Piece]:
        slashed = _slashed(above, below)
        return [slashed if alone else glued(Piece(r"\bigl[", 0.45), slashed, Piece(r"\bigr]", 0.45))]

    return negative, Piece(rf"\frac{{{top.tex}}}{{{bottom.tex}}}", max(top.width, bottom.width) + 0.6, parts)
