"""A tree whose rates or chances hold symbols: its formulas, and the tree that values for them give."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from spade.algebra.expoly import Scalar
from spade.algebra.ratio import Ratio, sign_of
from spade.distributions import closed as leaves
from spade.engines.exact.moments import exact_moments
from spade.engines.masses import masses
from spade.errors import SpadeError, TooSymbolic, Unanswerable, listing
from spade.times import tree
from spade.times.tree import Choice, Closed, General, Network, Order, Structured, Sum, Time

if TYPE_CHECKING:
    import sympy

# Over one denominator, the mean of a maximum of six rates has millions of monomials. Past this it stays a sum.
_MOST_ADDENDS_COMBINED = 40
_MOST_MONOMIALS_COMBINED = 400


def _scalars(node: Time) -> Iterator[Scalar]:
    if isinstance(node, Closed):
        yield from (number for rate, part in node.cdf.parts.items() for number in (rate, *part))
    elif isinstance(node, Choice):
        yield from node.weights
    elif isinstance(node, General) and (chain := getattr(node.law, "chain", None)):
        yield from (each[-1] for each in (*chain.rates, *chain.start))


def symbols_of(root: Time) -> list[str]:
    ratios = (number for node in tree.postorder(root) for number in _scalars(node) if type(number) is Ratio)
    return sorted({name for ratio in ratios for name in ratio.symbols})


@contextmanager
def naming_symbols(names: list[str]) -> Iterator[None]:
    """Adds the cure to the refusal of a symbolic result that is too large."""
    try:
        yield
    except TooSymbolic as error:
        if not names:
            raise
        raise SpadeError(f"{error.message}; better, give some of {listing(names, 20)} a value") from None


def symbolic_moments(root: Time) -> tuple[Any, Any, list[Scalar]]:
    """The mean and the variance as sympy expressions, or None; and the fractions that they were made of."""
    import sympy

    from spade.algebra.symbolic import to_sympy

    addends: list[Scalar] = []

    def kept(addend: Scalar) -> sympy.Expr:
        addends.append(addend)
        return to_sympy(addend)

    try:
        apart = exact_moments(root, kept)
    except Unanswerable as refusal:
        cure = "give the symbols values, or replace that time by what spade fit finds for it"
        raise Unanswerable(f"there is no formula in symbols: {refusal.message}; {cure}") from None
    if apart is None:
        return None, None, []
    combined = None
    if len({str(addend.denominator) for addend in addends if isinstance(addend, Ratio)}) <= _MOST_ADDENDS_COMBINED:
        try:
            combined = exact_moments(root)
        except TooSymbolic:
            combined = None
    best = list(apart)
    for i, value in enumerate(combined or ()):
        if not isinstance(value, Ratio) or value.size <= _MOST_MONOMIALS_COMBINED:
            best[i] = min(best[i], to_sympy(value), key=sympy.count_ops)
    return best[0], best[1], addends


def assumptions_of(root: Time, values: list[Scalar]) -> list[sympy.Basic]:
    """Under which formulas made of these `values` hold, beside every symbol being positive."""
    from spade.algebra.symbolic import assumptions

    rates = [rate for node in tree.postorder(root) if isinstance(node, Closed) for rate in node.cdf.parts]
    # A rate such as -b shows that the user means b to be negative.
    positive = not any(isinstance(rate, Ratio) and sign_of(rate) < 0 for rate in rates)
    return assumptions([*values, *masses(root)], rates, positive)


def with_values(root: Time, values: Mapping[str, Scalar]) -> Time:
    """The values go into the leaves and the tree is solved again, so rates that become equal need no division."""
    from spade.algebra.ratio import symbol
    from spade.algebra.symbolic import limit_of, substituted

    def if_defined(node: Time, parts: list[Time | None]) -> Time | None:
        """None after a division by zero, which is harmless in a branch that is never taken."""
        try:
            if isinstance(node, Choice):
                weights = [leaves.checked_chance(substituted(weight, values)) for weight in node.weights]
                taken = [(weight, part) for weight, part in zip(weights, parts, strict=True) if weight]
                return tree.choice(taken) if all(part for _, part in taken) else None  # type: ignore[arg-type]
            return rebuilt(node, [part for part in parts if part]) if all(parts) else None
        except ZeroDivisionError:
            return None

    def rebuilt(node: Time, parts: list[Time]) -> Time:
        if isinstance(node, Closed):
            cdf = node.cdf
            # Through names that no model can use, so that a value may mention a symbol that is itself replaced.
            for name in values:
                cdf = limit_of(cdf, name, symbol(f"\n{name}"))
            for name, value in values.items():
                cdf = limit_of(cdf, f"\n{name}", value)
            return node if cdf == node.cdf else leaves.from_terms(cdf.terms())
        if isinstance(node, Sum | Order):
            copies = [part for part, count in zip(parts, node.counts, strict=True) for _ in range(count)]
            return tree.series(copies) if isinstance(node, Sum) else tree.order(node.k, copies)
        if isinstance(node, Structured):
            return tree.structured(node.function, parts)
        if isinstance(node, Network):
            return tree.network(parts, node.predecessors)
        return _chain_with_values(node, values) if any(True for _ in _scalars(node)) else node

    time = tree.fold(root, if_defined)
    if time is None:
        raise SpadeError("with these values the model's own expressions divide by zero; choose others")
    return time


def _chain_with_values(node: Any, values: Mapping[str, Scalar]) -> Time:
    from dataclasses import replace

    from spade.algebra.symbolic import substituted
    from spade.distributions.phase_type import absorption_time

    chain = node.law.chain
    rates = [(source, target, leaves.checked_rate(substituted(rate, values))) for source, target, rate in chain.rates]
    start = [(state, leaves.checked_chance(substituted(chance, values))) for state, chance in chain.start]
    return absorption_time(
        replace(chain, rates=tuple(each for each in rates if each[2]), start=tuple(each for each in start if each[1]))
    )
