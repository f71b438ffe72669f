"""A formula in symbols that keeps the nesting of its tree, as ∏ (1 − exp(−μᵢt)) does; or a sum over roots."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from spade.algebra import rules
from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import Scalar, total
from spade.algebra.ratio import Ratio, symbol
from spade.algebra.symbolic import to_sympy
from spade.algebra.transforms import S, SumOverRoots, poles_of
from spade.engines.exact.closed_form import check_exact_size, closed_form, won
from spade.engines.exact.transform import Transforms
from spade.errors import Unanswerable
from spade.formulas.form import Form
from spade.times.rules import Rules
from spade.times.tree import Choice, KOfN, SystemTime, Time

_MOST_VOTERS = 12


class NestedForms(Rules[sympy.Expr]):
    def __init__(self, time: str, root: str) -> None:
        self._time, self._root = time, root

    def is_leaf(self, node: Time) -> bool:
        return not isinstance(node, KOfN | Choice | SystemTime)

    def _whole(self, node: Time, parts: Sequence[sympy.Expr] = ()) -> sympy.Expr:
        try:
            cdf = closed_form(node)
        except SumOverRoots:
            return self.over_roots(Transforms(closed_form, won, is_inverted=True).fold(node) / S)
        if not isinstance(cdf, ExpPoly):
            raise Unanswerable("its pieces are too large to expand")
        return Form(cdf, self._time).to_sympy(is_expanded=False)

    closed = general = series = network = semi_markov = _whole

    def over_roots(self, transform: Scalar) -> sympy.Expr:
        """The function that has this Laplace transform."""
        if not isinstance(transform, Ratio):
            raise Unanswerable("a sum over roots is too intricate to be delayed")
        t, x, sums = sympy.Symbol(self._time), symbol(self._root), []
        parts: list[tuple[Scalar, Sequence[Scalar]]] = []
        for pole in poles_of(transform):
            try:
                parts += pole.parts()
            except SumOverRoots:
                polynomial = to_sympy(total([c * x**k for k, c in enumerate(reversed(pole.factor))]))
                body = sympy.Add(*(to_sympy(c) * t**k for k, c in enumerate(pole.polynomial_at(x))))
                root = to_sympy(x)
                sums.append(sympy.RootSum(polynomial, sympy.Lambda(root, body * sympy.exp(root * t)), root, auto=False))
        return sympy.Add(Form(ExpPoly.from_parts(parts), self._time).to_sympy(), *sums)

    def k_of_n(self, node: KOfN, parts: Sequence[sympy.Expr]) -> sympy.Expr:
        if 1 < node.k < sum(node.counts) and len(parts) > _MOST_VOTERS:
            raise Unanswerable("its k-of-n is too large to write out")
        return rules.k_of_n(node.k, parts, node.counts)

    def choice(self, node: Choice, parts: Sequence[sympy.Expr]) -> sympy.Expr:
        return rules.choice(parts, list(map(to_sympy, node.weights)))

    def system_time(self, node: SystemTime, parts: Sequence[sympy.Expr]) -> sympy.Expr:
        check_exact_size(node)
        if node.function.node_count > 4 * _MOST_VOTERS:
            raise Unanswerable("its system equation is too large to write out")
        return sympy.Add(node.function.exact_fold(parts))
