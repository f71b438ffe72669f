"""The times of single nodes that have a closed form, from values of their parameters."""

from __future__ import annotations

from flint import fmpq

from spade.algebra.expoly import NOUGHT, ONE, ExpPoly, Scalar
from spade.solve.tree import Time, closed


def erlang(stages: int, rate: Scalar) -> Time:
    terms = [(ONE, 0, NOUGHT)]
    coefficient = fmpq(-1)
    for power in range(stages):
        terms.append((coefficient, power, rate))
        coefficient = coefficient * rate / (power + 1)
    return closed(ExpPoly.from_terms(terms))


def exponential(rate: Scalar) -> Time:
    return erlang(1, rate)
