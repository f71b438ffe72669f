"""The chances that a time is zero and that it is finite. They need no closed form, so every engine shares them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flint import arb, fmpq

from spade import limits
from spade.algebra.balls import rational_of_ball
from spade.algebra.expoly import NOUGHT, ONE, Scalar, product, total
from spade.algebra.tails import Chance, at_least, at_least_of_copies, exact_at_least
from spade.context import precision
from spade.figures import to_float
from spade.times.tree import Choice, Closed, General, Order, Structured, Sum, Time, postorder


class Masses(NamedTuple):
    zero: Scalar
    finite: Scalar


_known: WeakKeyDictionary[Time, tuple[Masses, float]] = WeakKeyDictionary()
_CHEAP_WORK = 20_000_000
_BALL_BITS = 160
_CERTAIN = (Masses(NOUGHT, ONE), 0.0)


def masses(root: Time) -> Masses:
    return _solved(root)[0]


def relative_error(root: Time) -> float:
    """Of each mass and of its complement. Zero unless exact fractions would have been too long."""
    return _solved(root)[1]


def needs_diagram(root: Time) -> bool:
    """Whether the masses depend on a decision diagram: some system has a part that is neither sure nor impossible."""
    systems = (node for node in postorder(root) if isinstance(node, Structured))
    return any(chance != 0 and chance != 1 for system in systems for part in system.parts for chance in masses(part))


def _solved(root: Time) -> tuple[Masses, float]:
    for node in postorder(root, _known.__contains__):
        if node not in _known:
            _known[node] = _of_node(node, [_known[part] for part in node.parts])
    return _known[root]


def _of_node(node: Time, parts: Sequence[tuple[Masses, float]]) -> tuple[Masses, float]:
    if isinstance(node, Closed):
        return Masses(node.cdf.at_zero(), node.cdf.at_infinity()), 0.0
    if isinstance(node, General):
        return Masses(node.law.p_zero, 1 - node.law.p_infinite), getattr(node.law, "mass_error", 0.0)
    if not isinstance(node, Structured) and all(part == _CERTAIN for part in parts):
        return _CERTAIN
    zeros, finites = [part.zero for part, _ in parts], [part.finite for part, _ in parts]
    zero, zero_error = chance_of(node, zeros)
    finite, finite_error = (zero, zero_error) if zeros == finites else chance_of(node, finites)
    counts = node.counts if isinstance(node, Sum | Order) else [1] * len(parts)
    inherited = sum(count * error for count, (_, error) in zip(counts, parts, strict=True))
    return Masses(zero, finite), inherited + max(zero_error, finite_error)


def chance_of(node: Time, chances: Sequence[Scalar]) -> tuple[Scalar, float]:
    """That the node is done by some time, from the same chance for each part; with its relative error."""
    if isinstance(node, Sum):
        return product([chance**count for chance, count in zip(chances, node.counts, strict=True)]), 0.0
    if isinstance(node, Choice):
        return total([weight * chance for weight, chance in zip(node.weights, chances, strict=True)]), 0.0
    if isinstance(node, Order):
        return _of_order(node, chances)
    if isinstance(node, Structured):
        return _of_system(node, chances)
    return product(chances), 0.0


def _of_order(node: Order, chances: Sequence[Scalar]) -> tuple[Scalar, float]:
    k = node.k - sum(count for chance, count in zip(chances, node.counts, strict=True) if chance == 1)
    open_ = [(chance, count) for chance, count in zip(chances, node.counts, strict=True) if chance and chance != 1]
    n = sum(count for _, count in open_)
    if k <= 0 or k > n:
        return ONE if k <= 0 else NOUGHT, 0.0
    shares, counts = [chance for chance, _ in open_], [count for _, count in open_]
    depth = min(k, n - k + 1)
    bits = sum(count * chance.height_bits() for chance, count in open_ if type(chance) is fmpq)
    steps = depth if len(shares) == 1 else depth * n if depth > 1 else 1
    if steps * (100 + bits) < _CHEAP_WORK or any(type(chance) is not fmpq for chance in shares):
        limits.FORM_WORK.check(steps * 1000)
        return exact_at_least(k, shares, counts), 0.0
    limits.FORM_WORK.check((n if len(shares) == 1 else depth * n) * 1000)
    with precision(_BALL_BITS):
        balls = [Chance(arb(chance), arb(1 - chance), arb(0)) for chance in shares]
        tails = at_least_of_copies(k, n, balls[0]) if len(balls) == 1 else at_least(k, balls, counts)
        done, pending = arb(tails.done), arb(tails.pending)
        small = min(done, pending, key=arb.mid)
        limits.FORM_WORK.check(float(abs(small.log()).mid()) * 1000)
    return rational_of_ball(done) if small is done else 1 - rational_of_ball(pending), 2.0**-100


def _of_system(node: Structured, chances: Sequence[Scalar]) -> tuple[Scalar, float]:
    import numpy as np

    function = node.function
    if all(chance == 0 or chance == 1 for chance in chances):
        return fmpq(int(function.failed(np.array([[chance == 1] for chance in chances], dtype=bool))[0])), 0.0
    if function.node_count <= limits.EXACT_NODES.value or any(type(chance) is not fmpq for chance in chances):
        return NOUGHT + function.exact_fold(chances), 0.0
    tails = function.probability(
        *(np.array([to_float(c) for c in side]) for side in (chances, [1 - c for c in chances]))
    )
    failed, working = (fmpq(*float(tail).as_integer_ratio()) for tail in tails)
    if min(failed, working) < fmpq(1, 10**280):  # doubles may have underflowed
        return NOUGHT + function.exact_fold(chances), 0.0
    return failed if failed <= working else 1 - working, function.relative_error + len(chances) * 2.0**-53
