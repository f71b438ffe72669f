"""Mean and variance given a finite time. Those of a series or a choice need no closed form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from spade.algebra.budget import Budget
from spade.algebra.dual import value_of
from spade.algebra.expoly import ONE, ExpPoly, Scalar, total
from spade.engines.exact.closed_form import closed_form, expanded
from spade.engines.masses import masses
from spade.errors import Unanswerable
from spade.times.tree import Choice, Closed, General, Network, Sum, Time, fold

Pair = tuple[Any, Any]
_SHORT_LEAF = 4


def exact_moments(root: Time, convert: Callable[[Scalar], Any] = lambda addend: addend) -> Pair | None:
    """None where the time is never finite.

    Every addend passes through `convert` before it is summed. So the sums can be exact, or balls where exact ones would
    have huge denominators, or sympy expressions that leave fractions apart.
    """
    budget = Budget()

    def of_node(node: Time, parts: list[Pair | None]) -> Pair | None:
        if isinstance(node, Sum):
            known = [(part, count) for part, count in zip(parts, node.counts, strict=True) if part]
            if len(known) < len(parts):
                return None
            return total([count * part[0] for part, count in known]), total([count * part[1] for part, count in known])
        if isinstance(node, Choice):
            return _of_choice(node, parts, convert)
        if isinstance(node, Network):
            return exact_moments(expanded(node), convert)
        if isinstance(node, General):
            if node.law.p_infinite == 1:
                return None
            pair = node.law.exact_moments()
            if pair is None:
                raise Unanswerable(f"{node.law.label} has no closed form")
            return convert(pair[0]), convert(pair[1])
        if isinstance(node, Closed) and node.cdf.size <= _SHORT_LEAF:
            # Summed first, so that what cancels in a user's formula does not show in a symbolic mean.
            pair = _of_cdf(node.cdf, lambda addend: addend)
            return pair and (convert(pair[0]), convert(pair[1]))
        return _of_cdf(closed_form(node, budget), convert)

    return fold(root, of_node, lambda node: not isinstance(node, Sum | Choice))


def _of_choice(node: Choice, parts: Sequence[Pair | None], convert: Callable[[Scalar], Any]) -> Pair | None:
    finite = masses(node).finite
    if not value_of(finite):
        return None
    shares = [weight * masses(part).finite for weight, part in zip(node.weights, node.parts, strict=True)]
    if any(share and not part for share, part in zip(shares, parts, strict=True)):
        raise Unanswerable("a branch is finite on one side of this value only")
    known = [(convert(share / finite), *part) for share, part in zip(shares, parts, strict=True) if part]
    mean = total([share * mean for share, mean, _ in known])
    if len(known) == 2:
        (p, first, first_variance), (q, second, second_variance) = known
        return mean, p * first_variance + q * second_variance + p * q * (first - second) * (first - second)
    return mean, total([share * (variance + (each - mean) * (each - mean)) for share, each, variance in known])


def _of_cdf(cdf: ExpPoly, convert: Callable[[Scalar], Any]) -> Pair | None:
    finite = cdf.at_infinity()
    if not value_of(finite):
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
    mean = total(firsts) if firsts else convert(total([]))
    return mean, (total(seconds) if seconds else mean) - mean * mean
