"""The closed form of a reward's mean rate, for a generator whose eigenvalues are rational in its rates."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_mat

from spade.algebra.expoly import ExpPoly, polynomial_product
from spade.algebra.laplace import function_of_fraction
from spade.algebra.numbers import NOUGHT, ONE, Scalar, value_of
from spade.algebra.ratio import Ratio, from_polynomial, symbol
from spade.ctmc.chain import SparseGenerator
from spade.ctmc.elimination import exact_elimination, weighted
from spade.errors import TooSymbolic, Unanswerable

_MOST_STATES = 64
_LAPLACE = "s of the transform"  # no variable of a model has spaces in its name

Roots = Sequence[tuple[Scalar, int]]  # each with its multiplicity


def closed_reward(generator: SparseGenerator, reward: Sequence[Scalar]) -> ExpPoly | None:
    numbers = [*(rate for _, _, rate in generator.rates), *generator.start]
    if generator.size > _MOST_STATES or not all(isinstance(number, fmpq | Ratio) for number in numbers):
        return None
    try:
        symbolic = any(isinstance(rate, Ratio) for _, _, rate in generator.rates)
        roots = _poles(generator, reward) if symbolic else _eigenvalues(generator)
        return None if roots is None else _from_roots(roots, _derivatives(generator, reward, sum(m for _, m in roots)))
    except (Unanswerable, TooSymbolic):
        return None


def _eigenvalues(generator: SparseGenerator) -> Roots | None:
    matrix = fmpq_mat(generator.size, generator.size)
    for i, j, rate in generator.rates:
        matrix[i, j] = value_of(rate)
        matrix[i, i] -= matrix[i, j]
    roots = matrix.charpoly().roots()
    return roots if sum(multiplicity for _, multiplicity in roots) == generator.size else None


def _poles(generator: SparseGenerator, reward: Sequence[Scalar]) -> Roots | None:
    """Of the Laplace transform, which is the reward earned while every state is absorbed at the rate s."""
    discounted = exact_elimination(generator._replace(exit_rates=[symbol(_LAPLACE)] * generator.size))
    transform = weighted(discounted.occupation(generator.start), reward)
    roots = []
    for polynomial, multiplicity in transform.denominator.factor()[1] if isinstance(transform, Ratio) else ():
        factor = from_polynomial(polynomial)
        assert isinstance(factor, Ratio)
        slope = factor.derivative(_LAPLACE)
        if isinstance(slope, Ratio) and _LAPLACE in slope.symbols:
            return None
        if slope:
            roots.append((-factor.substitute({_LAPLACE: NOUGHT}) / slope, int(multiplicity)))
    return roots


def _derivatives(generator: SparseGenerator, reward: Sequence[Scalar], count: int) -> list[Scalar]:
    """The first `count` at time zero."""
    derivatives, probabilities = [], list(generator.start)
    for _ in range(count):
        derivatives.append(weighted(probabilities, reward))
        slopes: list[Scalar] = [NOUGHT] * generator.size
        for i, j, rate in generator.rates:
            moved = probabilities[i] * rate
            slopes[i], slopes[j] = slopes[i] - moved, slopes[j] + moved
        probabilities = slopes
    return derivatives


def _from_roots(roots: Roots, derivatives: Sequence[Scalar]) -> ExpPoly:
    """Partial fractions of the transform, which is the sum of derivatives[k] / s^(k + 1)."""
    denominator: list[Scalar] = [ONE]  # both from the highest power of s down
    for root, multiplicity in roots:
        for _ in range(multiplicity):
            denominator = polynomial_product(denominator, [ONE, -root])
    numerator = polynomial_product(denominator, derivatives, len(derivatives))
    return function_of_fraction(numerator, [(-root, multiplicity) for root, multiplicity in roots])
