"""The closed form of a tree: five rules on one type, since a CDF carries its own masses."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flint import fmpq

from spade import limits
from spade.algebra.budget import Budget
from spade.algebra.expoly import ExpPoly
from spade.algebra.laplace import convolve
from spade.algebra.lattice import combine
from spade.algebra.ratio import Ratio
from spade.algebra.tails import exact_at_least
from spade.engines.masses import masses, relative_error
from spade.errors import Unanswerable
from spade.times.tree import Choice, Closed, General, Network, Order, Structured, Sum, Time, fold, postorder

# Kept while the node lives, so that a model solved again with one value changed solves only what changed.
_forms: WeakKeyDictionary[Time, ExpPoly] = WeakKeyDictionary()
# Likewise what was too large under which limits, so that each question does not spend the budget anew.
_refusals: WeakKeyDictionary[Time, tuple[tuple[int, ...], str]] = WeakKeyDictionary()
_WORK_PER_DIAGRAM_NODE = 30_000


class TooLarge(Unanswerable):
    """A closed form exists, but is past a limit."""


def closed_form(root: Time, budget: Budget | None = None) -> ExpPoly:
    """The CDF. Raises Unanswerable, with the reason, where there is none or it is too large."""
    if is_known(root):
        return root.cdf if isinstance(root, Closed) else _forms[root]
    nodes = [node for node in postorder(root, is_known) if not is_known(node)]
    for node in nodes:
        if isinstance(node, General):
            raise Unanswerable(f"{node.law.label} has no closed form")
        if node in _refusals and _refusals[node][0] == _limits():
            raise _too_large(root, _refusals[node][1])
    expansions = {node: expanded(node) for node in nodes if isinstance(node, Network)}
    budget = budget or Budget()
    for node in nodes:
        if node in expansions:
            _forms[node] = closed_form(expansions[node], budget)
            continue
        try:
            _forms[node] = _of_node(node, [closed_form(part) for part in node.parts], budget)
        except Unanswerable as refusal:
            _refusals[node] = _limits(), refusal.message
            raise _too_large(root, refusal.message) from None
    return _forms[root]


def _limits() -> tuple[int, ...]:
    return limits.TERMS.value, limits.FORM_WORK.value, limits.EXACT_NODES.value


def _too_large(root: Time, reason: str) -> TooLarge:
    terms = estimated_terms(root)
    return TooLarge(
        f"the closed form would have up to {limits.amount(terms)} terms ({reason})" if terms > 1 else reason
    )


def is_known(node: Time) -> bool:
    return isinstance(node, Closed) or node in _forms


def expanded(node: Network) -> Time:
    from spade.engines.networks import as_tree

    return as_tree(node)


def _of_node(node: Time, cdfs: Sequence[ExpPoly], budget: Budget) -> ExpPoly:
    if all(cdf.is_constant for cdf in cdfs):
        if relative_error(node):
            raise limits.EXACT_NODES.refusal(None)
        return ExpPoly.constant(masses(node).zero)
    if isinstance(node, Sum):
        cdf = convolve(cdfs, node.counts, budget)
    elif isinstance(node, Order):
        n = sum(node.counts)
        depth = min(node.k - 1, n - node.k)
        budget.spend(depth * (len(cdfs) * _WORK_PER_DIAGRAM_NODE + depth * n / 20))
        cdf = combine(partial(exact_at_least, node.k, counts=node.counts), cdfs, budget)
    elif isinstance(node, Choice):
        budget.spend(sum(cdf.size for cdf in cdfs) * 8_000)
        scaled = zip(node.weights, cdfs, strict=True)
        cdf = ExpPoly.from_parts((r, [w * c for c in part]) for w, each in scaled for r, part in each.parts.items())
    else:
        assert isinstance(node, Structured)
        if node.function.node_count > 2 * node.function.size:
            limits.EXACT_NODES.check(node.function.node_count)
        cdf = combine(node.function.exact_fold, cdfs, budget)
    budget.hold(cdf.size)
    monomials = sum(number.size for term in cdf.terms() for number in term if isinstance(number, Ratio))
    if monomials:
        limits.SYMBOLIC_SIZE.check(monomials)
    return cdf


class _Extent(NamedTuple):
    """Upper bounds on a closed form that is not built."""

    rates: float  # how many distinct ones, zero included
    fastest: float
    power: float
    terms: float


def estimated_terms(root: Time) -> float:
    """An upper bound on the number of terms, in time linear in the tree."""
    rates = [rate for node in postorder(root) if isinstance(node, Closed) for rate in node.cdf.parts]
    numbers = [rate for rate in rates if type(rate) is fmpq]
    per_unit = 1
    for rate in numbers:
        per_unit = min(math.lcm(per_unit, int(rate.q)), 10**300)
    on_lattice = len(numbers) == len(rates) and per_unit < 10**300 and max(numbers, default=0) < 10**300

    def extent(node: Time, parts: list[_Extent]) -> _Extent:
        if isinstance(node, Closed):
            fastest = float(max(node.cdf.parts, default=0)) if on_lattice else math.inf
            longest = max(map(len, node.cdf.parts.values()), default=1)
            return _Extent(max(len(node.cdf.parts), 1), fastest, longest - 1, node.cdf.size)
        counted = list(zip(parts, node.counts if isinstance(node, Sum | Order) else [1] * len(parts), strict=True))
        terms = math.inf
        if isinstance(node, Sum | Choice):
            count, fastest = 1 + sum(part.rates - 1 for part in parts), max(part.fastest for part in parts)
            power = sum((part.power + 1) * copies for part, copies in counted) - 1
            terms = 1 + sum((part.terms - 1) * copies for part, copies in counted)
        else:
            count = math.prod(_multisets(part.rates, copies) for part, copies in counted)
            fastest = sum(part.fastest * copies for part, copies in counted)
            power = sum(part.power * copies for part, copies in counted)
        count = min(count, fastest * per_unit + 1)
        return _Extent(count, fastest, power, min(terms, count * (power + 1)))

    return fold(root, extent).terms


def _multisets(kinds: float, size: int) -> float:
    if size == 1 or kinds > 1e15:
        return kinds if size == 1 else math.inf
    logarithm = math.lgamma(kinds + size) - math.lgamma(kinds) - math.lgamma(size + 1)
    return float(round(math.exp(logarithm))) if logarithm < 700 else math.inf
