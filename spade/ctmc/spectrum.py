"""The closed form of a reward's mean rate in a flow without leaks, where the eigenvalues are rational in the rates."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from spade.algebra.expoly import ExpPoly, polynomial_product
from spade.algebra.laplace import function_of_fraction
from spade.algebra.numbers import NOUGHT, ONE, Scalar
from spade.algebra.ratio import Ratio, from_polynomial, symbol
from spade.ctmc.chain import Flow
from spade.ctmc.elimination import Elimination, weighted
from spade.errors import TooSymbolic, Unanswerable

_MOST_STATES = 64
_LAPLACE = "s of the transform"  # no variable of a model has spaces in its name

Roots = Sequence[tuple[Scalar, int]]  # each with its multiplicity


def closed_reward(flow: Flow, reward: Sequence[Scalar]) -> ExpPoly | None:
    numbers = [*(rate for _, _, rate in flow.rates), *flow.start]
    if flow.size > _MOST_STATES or not all(isinstance(number, fmpq | Ratio) for number in numbers):
        return None
    try:
        symbolic = any(isinstance(rate, Ratio) for _, _, rate in flow.rates)
        roots = _poles(flow, reward) if symbolic else _eigenvalues(flow)
        return None if roots is None else _from_roots(roots, _derivatives(flow, reward, sum(m for _, m in roots)))
    except (Unanswerable, TooSymbolic):
        return None


def _eigenvalues(flow: Flow) -> Roots | None:
    generator = fmpq_mat(flow.size, flow.size)
    for i, j, rate in flow.rates:
        generator[i, j] = rate
        generator[i, i] -= rate
    roots = generator.charpoly().roots()
    return roots if sum(multiplicity for _, multiplicity in roots) == flow.size else None


def _poles(flow: Flow, reward: Sequence[Scalar]) -> Roots | None:
    """Of the Laplace transform, which is the reward earned while every state leaks at the rate s."""
    discounted = Elimination(flow._replace(leaks=[symbol(_LAPLACE)] * flow.size))
    transform = weighted(discounted.occupation(flow.start), reward)
    roots = []
    for polynomial, multiplicity in transform.denominator.factor()[1] if transform else ():
        factor = from_polynomial(polynomial)
        slope = factor.derivative(_LAPLACE)
        if isinstance(slope, Ratio) and _LAPLACE in slope.symbols:
            return None
        if slope:
            roots.append((-factor.substitute({_LAPLACE: NOUGHT}) / slope, int(multiplicity)))
    return roots


def _derivatives(flow: Flow, reward: Sequence[Scalar], count: int) -> list[Scalar]:
    """The first `count` at time zero."""
    derivatives, probabilities = [], list(flow.start)
    for _ in range(count):
        derivatives.append(weighted(probabilities, reward))
        slopes = [NOUGHT] * flow.size
        for i, j, rate in flow.rates:
            moved = probabilities[i] * rate
            slopes[i], slopes[j] = slopes[i] - moved, slopes[j] + moved
        probabilities = slopes
    return derivatives


def _from_roots(roots: Roots, derivatives: Sequence[Scalar]) -> ExpPoly:
    """Partial fractions of the transform, which is the sum of derivatives[k] / s^(k + 1)."""
    denominator = [ONE]  # both from the highest power of s down
    for root, multiplicity in roots:
        for _ in range(multiplicity):
            denominator = polynomial_product(denominator, [ONE, -root])
    numerator = polynomial_product(denominator, derivatives, len(derivatives))
    return function_of_fraction(numerator, [(-root, multiplicity) for root, multiplicity in roots])
