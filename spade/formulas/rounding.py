"""Rounds the numbers of a formula, and says how wrong that makes it. Terms that cancel can make that far more."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from flint import acb, arb, fmpq

from spade.algebra.balls import bits_for, rational_of_ball
from spade.algebra.combinations import IMAGINARY_UNIT
from spade.algebra.expoly import ExpPoly
from spade.algebra.numbers import NOUGHT, Scalar, ball_of, value_of
from spade.algebra.piecewise import ClosedForm, each_piece, pieces_of
from spade.context import precision
from spade.figures import rational_of, round_rational
from spade.formulas.terms import RealTerm

RealPieces = Sequence[tuple[Scalar, Sequence[RealTerm]]]  # each with its start, from which its time counts
_LN_10 = math.log(10)
_GUARD_DIGITS = 3


def log10_rounding_error(pieces: RealPieces, digits: int) -> float:
    """Of a first-order bound, over all t, on the error from rounding each number to `digits` digits."""
    worst = -math.inf
    for (_, terms), length in zip(pieces, _lengths(start for start, _ in pieces), strict=True):
        errors = []
        for coefficient, power, rate, _, frequency in terms:
            if type(coefficient) is fmpq and type(rate) is fmpq and type(frequency) is fmpq:
                drift = (_slip(rate, digits) + _slip(frequency, digits)) * coefficient
                slips = [(_slip(coefficient, digits), power), (drift, power + 1)]
                errors += [_log10(slip) + _log10_peak(k, rate, length) for slip, k in slips if slip]
        worst = max(worst, _log10_sum(errors))
    return worst


def digits_needed(pieces: RealPieces, digits: int) -> int:
    """How many digits the numbers need, so that the formula's values are right to `digits` decimals."""
    needed = digits
    while (excess := log10_rounding_error(pieces, needed) + digits) > 0:
        needed += math.ceil(excess)
    return needed


def in_decimals(solve: Callable[[], ClosedForm], digits: int) -> tuple[ClosedForm, int]:
    """The form that `solve` gives at the working precision, in complex decimals; and how many digits those have.

    Its values are right to `digits` decimals, and each number to all its digits, unless it is too small to matter.
    """
    bits = max(256, 2 * bits_for(digits))
    while True:
        with precision(bits):
            form = solve()
            sizes, doubts = zip(*_sizes_and_doubts(form), (0.0, -math.inf), strict=True)
            needed = digits + _GUARD_DIGITS + max(sizes) + math.log10(len(sizes))
            if max(doubts) < -2 * needed:
                return each_piece(form, lambda function: _rounded(function, math.ceil(needed))), math.ceil(needed)  # noqa: B023
        bits *= 2


def _sizes_and_doubts(form: ClosedForm) -> Iterator[tuple[float, float]]:
    """The logarithms of how large each term gets, and of how far off its balls leave it."""
    pieces = pieces_of(form)
    for (_, function), length in zip(pieces, _lengths(start for start, _ in pieces), strict=True):
        for coefficient, power, rate in function.terms():
            a, r = ball_of(coefficient), ball_of(rate)
            if not a.is_finite() or (rate and not r.real > 0):
                yield 0.0, math.inf
                continue
            swings = _log10_ball(abs(r) / r.real) + math.log10(power + 1) if rate else 0.0
            peak = _log10_peak(power, rational_of_ball(r.real), length) + swings
            size = _log10_ball(abs(a)) + peak
            yield (
                size,
                max(_log10_ball(a.rad()) + peak, _log10_ball(r.rad() / abs(r)) + max(size, 0) if rate else -math.inf),
            )


def _rounded(function: ExpPoly, digits: int) -> ExpPoly:
    def decimal(ball: acb, is_real: bool) -> Scalar:
        real, imaginary = (
            NOUGHT if part.contains(0) else rational_of(round_rational(rational_of_ball(part), digits))
            for part in (ball.real, ball.imag)
        )
        return real if is_real else real + imaginary * IMAGINARY_UNIT

    parts = []
    for rate, part in function.parts.items():
        ball = ball_of(rate)
        is_real = ball.imag.contains(0)
        if is_real or ball.imag > 0:
            # The conjugate is mirrored, so that the two are rounded alike.
            for turn in [acb] if is_real else [acb, acb.conjugate]:
                parts.append((decimal(turn(ball), is_real), [decimal(turn(ball_of(c)), is_real) for c in part]))  # type: ignore[operator]
    return ExpPoly.from_parts(parts)


def _lengths(starts: Iterable[Scalar]) -> list[float]:
    """The logarithm of each piece's."""
    times = list(starts)
    gaps = (end - start for start, end in pairwise(times))
    return [_log10(value_of(gap)) if type(gap) is fmpq else 0.0 for gap in gaps] + [math.inf]


def _slip(value: fmpq, digits: int) -> fmpq:
    return abs(value - rational_of(round_rational(value, digits)))


def _log10(value: fmpq) -> float:
    return math.log10(abs(int(value.p))) - math.log10(int(value.q))


def _log10_ball(size: arb) -> float:
    return -math.inf if size.is_zero() else float(size.upper().log()) / _LN_10


def _log10_sum(logarithms: Sequence[float]) -> float:
    largest = max(logarithms, default=-math.inf)
    return largest + math.log10(sum(10 ** (each - largest) for each in logarithms)) if logarithms else largest


def _log10_peak(power: int, rate: fmpq, length: float) -> float:
    """Of the largest value of t^power·exp(-rate·t), on a piece whose length has this logarithm."""
    if not power:
        return 0.0
    return power * min(math.log10(power) - _log10(rate) - 1 / _LN_10 if rate > 0 else math.inf, length)
