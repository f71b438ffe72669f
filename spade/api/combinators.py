"""Distributions built in Python. Every part is an independent copy, even one that is given twice."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpq

from spade import limits
from spade.algebra.numbers import total
from spade.algebra.validity import beside_one
from spade.api.arguments import Value, rational, rationals, scalar
from spade.api.distribution import Distribution, symbols_in
from spade.context import solving
from spade.distributions import closed as leaves
from spade.engines.solution import Solution
from spade.errors import SpadeError, shortened
from spade.times import tree
from spade.times.tree import Time

# A Distribution, a scipy.stats distribution on [0, ∞), an array of measured times, or a number: a fixed time.
Part = Any


@solving
def exp(rate: Value) -> Distribution:
    """The exponential distribution with this rate, whose mean is 1 / rate."""
    return _of(leaves.exponential(scalar(rate, "rate")), rate)


@solving
def erlang(k: int, rate: Value) -> Distribution:
    """k exponential stages in series, each with this rate."""
    return _of(leaves.built_in("ERLANG", [scalar(k, "k"), scalar(rate, "rate")]), rate)


@solving
def from_terms(terms: Iterable[tuple[Value, int, Value]]) -> Distribution:
    """The CDF that is the sum of a·t^k·exp(b·t) over (a, k, b), as GEN and `Distribution.terms` give them."""
    values = [value for term in _tuples(terms, 3, "(coefficient, power, exponent)") for value in term]
    return _of(leaves.from_triples([scalar(value, "a term") for value in values]) if values else tree.NEVER, *values)


@solving
def from_scipy(distribution: Any) -> Distribution:
    """Any scipy.stats distribution on [0, ∞), frozen or of the newer kind; or a numpy array of measured times."""
    return _of(time_of(distribution))


@solving
def series(*parts: Part) -> Distribution:
    """One after another; the same as `+`."""
    times, parts = _times(parts)
    # Sums are spread out, so that a long chain of `+` is still convolved all at once.
    spread = (
        time.parts[i]
        for time in times
        if isinstance(time, tree.Sum)
        for i, n in enumerate(time.counts)
        for _ in range(n)
    )
    small = all(sum(time.counts) < 1000 for time in times if isinstance(time, tree.Sum))
    return _of(tree.series([*spread, *(t for t in times if not isinstance(t, tree.Sum))] if small else times), *parts)


@solving
def maximum(*parts: Part) -> Distribution:
    """Done when all the parts are."""
    times, parts = _times(parts)
    return _of(tree.k_of_n(len(times), times), *parts)


@solving
def minimum(*parts: Part) -> Distribution:
    """Done when the first part is."""
    times, parts = _times(parts)
    return _of(tree.k_of_n(1, times), *parts)


@solving
def kofn(k: int, parts: Iterable[Part]) -> Distribution:
    """Done when k of the parts have finished."""
    times, given = _times([parts])
    limits.COPIES.check(len(times))
    count = leaves.whole(rational(k, "k"), "k", 1)
    if count > len(times):
        raise SpadeError(f"k is {count}, but there are only {len(times)} parts; lower k, or give more parts")
    return _of(tree.k_of_n(count, times), *given)


@solving
def choice(branches: Iterable[tuple[Value, Part]]) -> Distribution:
    """Exactly one part, from (probability, part) pairs that sum to 1. One probability may be None, for the rest."""
    pairs = _tuples(branches, 2, "(probability, part)")
    probabilities = [
        None if probability is None else leaves.checked_probability(scalar(probability, "a probability"))
        for probability, _ in pairs
    ]
    given = total([probability for probability in probabilities if probability is not None])
    if probabilities.count(None) > 1:
        raise SpadeError("several probabilities are None; only one may be left to get the rest")
    if (given != 1 and None not in probabilities) or (isinstance(given, fmpq) and given > 1):
        amount = beside_one(given) if isinstance(given, fmpq) else "a formula"
        raise SpadeError(f'the probabilities sum to {amount}, not 1; write them exactly, like "1/3", or make one None')
    weights = [1 - given if probability is None else probability for probability in probabilities]
    root = tree.choice(zip(weights, [time_of(part) for _, part in pairs], strict=True))
    return _of(root, *(item for pair in pairs for item in pair))


def time_of(part: Part) -> Time:
    if isinstance(part, Distribution):
        part._solution.require_lifetime()
        return part._solution.root
    if isinstance(part, numbers.Real | str):
        return tree.NEVER if part == float("inf") else leaves.built_in("CONST", [rational(part, "a fixed time")])
    if hasattr(part, "cdf"):
        from spade.distributions.frozen import frozen_time

        return frozen_time(part)
    if getattr(part, "ndim", None) == 1:
        from spade.distributions.measured import measured_time

        return measured_time(rationals(part, "a measured time", limits.DATA_ROWS))
    raise SpadeError(
        f"{shortened(repr(part))} is no time; give a Distribution, a scipy.stats distribution or a number, "
        "or measured times as a numpy array of one dimension"
    )


def _times(parts: Sequence[Any]) -> tuple[list[Time], tuple[Any, ...]]:
    """The parts may also come as one iterable."""
    is_packed = len(parts) == 1 and isinstance(parts[0], Iterable) and not isinstance(parts[0], str)
    given = tuple(parts[0] if is_packed else parts)
    if not given:
        raise SpadeError("there are no parts; give at least one")
    return [time_of(part) for part in given], given


def _tuples(items: Any, length: int, shape: str) -> list[tuple[Any, ...]]:
    found = list(items) if isinstance(items, Iterable) else [items]
    for item in found:
        if not isinstance(item, Sequence) or len(item) != length:
            raise SpadeError(f"{shortened(repr(item))} is not {shape}; give a list of those")
    return [tuple(item) for item in found]


def _of(root: Time, *sources: Any) -> Distribution:
    return Distribution(Solution(root), symbols_in(*sources))
