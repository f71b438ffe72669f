"""Mean and variance given a finite time. Those of a series or a choice need no closed form."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from spade.algebra.budget import Budget
from spade.algebra.dual import without_slope
from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, ONE, Element, Scalar
from spade.engines.exact.closed_form import closed_form
from spade.engines.masses import masses
from spade.engines.networks import as_tree
from spade.errors import Unanswerable
from spade.pairs import balanced
from spade.times.rules import Rules
from spade.times.tree import Choice, Closed, General, KOfN, Network, Sum, SystemTime, Time

Pair = tuple[Element, Element] | None  # None where the time is never finite
_SHORT_LEAF = 4


def exact_moments(root: Time) -> tuple[Scalar, Scalar] | None:
    return MomentRules[Scalar](lambda addend: addend).fold(root)


class MomentRules(Rules[Pair[Element]]):
    """Every addend passes through `convert` before it is summed.

    So the sums can be exact, or balls where exact ones would have huge denominators, or sympy expressions that leave
    fractions apart.
    """

    def __init__(self, convert: Callable[[Scalar], Element]) -> None:
        self.convert = convert
        self._budget = Budget()

    def is_leaf(self, node: Time) -> bool:
        return not isinstance(node, Sum | Choice)

    def closed(self, node: Closed) -> Pair[Element]:
        if node.cdf.size > _SHORT_LEAF:
            return _of_cdf(node.cdf, self.convert)
        # Summed first, so that what cancels in a user's formula does not show in a symbolic mean.
        pair = _of_cdf(node.cdf, lambda addend: addend)
        return pair and (self.convert(pair[0]), self.convert(pair[1]))

    def general(self, node: General) -> Pair[Element]:
        if node.law.p_infinite == 1:
            return None
        pair = node.law.exact_moments()
        if pair is None:
            raise Unanswerable(f"{node.law.label} has no closed form")
        return self.convert(pair[0]), self.convert(pair[1])

    def series(self, node: Sum, parts: Sequence[Pair[Element]]) -> Pair[Element]:
        """Means add, and so do variances."""
        known = [(count * part[0], count * part[1]) for part, count in zip(parts, node.counts, strict=True) if part]
        if len(known) < len(parts):
            return None
        return balanced(operator.add, [mean for mean, _ in known]), balanced(operator.add, [v for _, v in known])

    def choice(self, node: Choice, parts: Sequence[Pair[Element]]) -> Pair[Element]:
        """The laws of total expectation and total variance."""
        finite = masses(node).finite
        if not without_slope(finite):
            return None
        shares = [weight * masses(part).finite for weight, part in zip(node.weights, node.parts, strict=True)]
        if any(share and not part for share, part in zip(shares, parts, strict=True)):
            raise Unanswerable("a branch is finite on one side of this value only")
        known = [(self.convert(share / finite), *part) for share, part in zip(shares, parts, strict=True) if part]
        mean = balanced(operator.add, [share * mean for share, mean, _ in known])
        if len(known) == 2:
            (p, first, first_variance), (q, second, second_variance) = known
            return mean, p * first_variance + q * second_variance + p * q * (first - second) * (first - second)
        spreads = [share * (variance + (each - mean) * (each - mean)) for share, each, variance in known]
        return mean, balanced(operator.add, spreads)

    def k_of_n(self, node: KOfN | SystemTime, parts: Sequence[Pair[Element]]) -> Pair[Element]:
        return _of_cdf(closed_form(node, self._budget), self.convert)

    def system_time(self, node: SystemTime, parts: Sequence[Pair[Element]]) -> Pair[Element]:
        return self.k_of_n(node, parts)

    def network(self, node: Network, parts: Sequence[Pair[Element]]) -> Pair[Element]:
        return self.fold(as_tree(node))


def _of_cdf(cdf: ExpPoly, convert: Callable[[Scalar], Element]) -> Pair[Element]:
    finite = cdf.at_infinity()
    if not without_slope(finite):
        return None
    firsts, seconds = [], []
    for rate, part in cdf.parts.items():
        if rate:
            # The integral of t^k·exp(-rate·t) is k! / rate^(k + 1).
            inverse = ONE / rate
            integral = -inverse / finite
            for k, coefficient in enumerate(part):
                following = integral * inverse * (k + 1)
                firsts.append(convert(coefficient * integral))
                seconds.append(convert(2 * coefficient * following))
                integral = following
    mean, square = (balanced(operator.add, addends or [convert(NOUGHT)]) for addends in (firsts, seconds))
    return mean, square - mean * mean
