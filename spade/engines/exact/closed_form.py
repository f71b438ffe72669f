"""The closed form of a tree: the five rules of `algebra/rules.py`, each priced before it is applied."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from spade import limits
from spade.algebra import rules
from spade.algebra.budget import Budget
from spade.algebra.expoly import ExpPoly
from spade.algebra.lattice import combine
from spade.algebra.ratio import Ratio
from spade.context import Memo
from spade.engines.exact.size import estimated_terms
from spade.engines.masses import masses, relative_error
from spade.engines.networks import as_tree
from spade.errors import Unanswerable
from spade.times.rules import Rules
from spade.times.tree import Choice, Closed, General, KOfN, Network, Sum, SystemTime, Time, postorder

# A model that is solved again with one value changed solves only what changed.
_forms: Memo[Time, ExpPoly] = Memo()
# What was too large, and under which limits, so that each question does not spend the budget anew.
_refusals: Memo[Time, tuple[tuple[int, ...], Unanswerable]] = Memo()


class TooLarge(Unanswerable):
    """A closed form exists, but is past a limit."""


def closed_form(root: Time, budget: Budget | None = None) -> ExpPoly:
    """The CDF. Raises Unanswerable, with the reason, where there is none or it is too large."""
    forms, refusals = _forms(), _refusals()
    if isinstance(root, Closed) or root in forms:
        return root.cdf if isinstance(root, Closed) else forms[root]
    solver = _ClosedForms(budget or Budget())
    nodes = [node for node in postorder(root, forms.__contains__) if node not in forms]
    for node in nodes:  # what is sure to be refused comes before any work
        if node in refusals and refusals[node][0] == _limits():
            raise _too_large(root, refusals[node][1])
        if isinstance(node, General):
            solver.general(node)
        elif isinstance(node, Network):
            as_tree(node)
    at_start = solver.budget.spent
    for node in nodes:
        before = solver.budget.spent
        try:
            forms[node] = solver.apply(node, [forms[part] for part in node.parts])
        except Unanswerable as refusal:
            # Running out of a shared budget says nothing of a node that did not spend it all by itself.
            for suspect, others in ((node, before), (root, at_start)):
                if not limits.FORM_WORK.caused(refusal) or solver.budget.spent - others > solver.budget.most_work:
                    refusals[suspect] = _limits(), refusal.detached()
            raise refusal if isinstance(refusal, TooLarge) else _too_large(root, refusal) from None
    return forms[root]


def is_known(node: Time) -> bool:
    return isinstance(node, Closed) or node in _forms()


def _limits() -> tuple[int, ...]:
    return limits.TERMS.value, limits.FORM_WORK.value, limits.EXACT_NODES.value


def _too_large(root: Time, reason: Unanswerable) -> TooLarge:
    terms = estimated_terms(root)
    size = f"the closed form would have up to {limits.amount(terms)} terms"
    error = TooLarge(f"{size} ({reason.message})" if terms > 1 else reason.message)
    error._limit = reason._limit
    return error


class _ClosedForms(Rules[ExpPoly]):
    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    def apply(self, node: Time, parts: Sequence[ExpPoly]) -> ExpPoly:
        if not parts:
            return super().apply(node, parts)
        if all(cdf.is_constant for cdf in parts):
            if relative_error(node):
                raise limits.EXACT_NODES.refusal(None)
            return ExpPoly.constant(masses(node).zero)
        cdf = super().apply(node, parts)
        self.budget.hold(cdf.size)
        if monomials := sum(number.size for term in cdf.terms() for number in term if isinstance(number, Ratio)):
            limits.SYMBOLIC_SIZE.check(monomials)
        return cdf

    def closed(self, node: Closed) -> ExpPoly:
        return node.cdf

    def general(self, node: General) -> ExpPoly:
        raise Unanswerable(f"{node.law.label} has no closed form")

    def series(self, node: Sum, parts: Sequence[ExpPoly]) -> ExpPoly:
        self.budget.pay_for_convolution(parts, node.counts)
        return rules.convolution(parts, node.counts)

    def k_of_n(self, node: KOfN, parts: Sequence[ExpPoly]) -> ExpPoly:
        self.budget.pay_for_k_of_n(node.k, node.counts)
        return combine(partial(rules.k_of_n, node.k, counts=node.counts), parts, self.budget)

    def choice(self, node: Choice, parts: Sequence[ExpPoly]) -> ExpPoly:
        self.budget.pay_for_choice(parts)
        return rules.choice(parts, node.weights)

    def system_time(self, node: SystemTime, parts: Sequence[ExpPoly]) -> ExpPoly:
        check_exact_size(node)
        return combine(node.function.exact_fold, parts, self.budget)

    def network(self, node: Network, parts: Sequence[ExpPoly]) -> ExpPoly:
        return closed_form(as_tree(node), self.budget)


def check_exact_size(node: SystemTime) -> None:
    """A BDD that is linear in the components is always allowed."""
    if node.function.node_count > 2 * node.function.size:
        limits.EXACT_NODES.check(node.function.node_count)
