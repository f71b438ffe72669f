"""How wrong a formula becomes when its numbers are rounded. Terms that cancel can make that far more than it looks."""

from __future__ import annotations

import math

from flint import fmpq

from spade.algebra.expoly import ExpPoly
from spade.figures import rational_of, round_rational

_LN_10 = math.log(10)


def log10_rounding_error(function: ExpPoly, digits: int) -> float:
    """Of a first-order bound, over all t, on the error from rounding each coefficient and rate to `digits` digits."""
    errors = []
    for coefficient, power, rate in function.terms():
        if type(coefficient) is fmpq and type(rate) is fmpq:
            slips = [(_slip(coefficient, digits), power), (_slip(rate, digits) * coefficient, power + 1)]
            errors += [_log10(slip) + _log10_peak(k, rate) for slip, k in slips if slip]
    if not errors:
        return -math.inf
    largest = max(errors)
    return largest + math.log10(sum(10 ** (error - largest) for error in errors))


def digits_needed(function: ExpPoly, digits: int) -> int:
    """How many digits the numbers need, so that the formula's values are right to `digits` decimals."""
    needed = digits
    while (excess := log10_rounding_error(function, needed) + digits) > 0:
        needed += math.ceil(excess)
    return needed


def _slip(value: fmpq, digits: int) -> fmpq:
    return value - rational_of(round_rational(value, digits))


def _log10(value: fmpq) -> float:
    return math.log10(abs(int(value.p))) - math.log10(int(value.q))


def _log10_peak(power: int, rate: fmpq) -> float:
    """Of the largest value of t^power·exp(-rate·t)."""
    return power * (math.log10(power) - _log10(rate) - 1 / _LN_10) if power and rate else 0.0
