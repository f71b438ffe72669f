"""Solves a model whose inputs are results of others, and so may have errors of their own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from flint import arb, fmpq

from spade import limits
from spade.algebra.balls import rational_of_ball
from spade.analyses.sharpe.values import OneAtATime, Value, is_many
from spade.errors import SpadeError

Solve = Callable[[Mapping[str, fmpq]], Sequence[Value]]
_MARGIN = 2  # for what is beyond the first order


class Unstable(SpadeError):
    pass


def with_errors(solve: Solve, inputs: Mapping[str, Value]) -> list[Value]:
    """The numbers for the middles of the inputs, each widened by what the error of each input does to it."""
    if any(map(is_many, inputs.values())):
        raise OneAtATime
    balls = {name: value for name, value in inputs.items() if isinstance(value, arb)}
    middles = {**inputs, **{name: _rational(ball) for name, ball in balls.items()}}
    found = list(solve(middles))
    if balls and any(map(is_many, found)):
        raise OneAtATime
    errors = [arb(0)] * len(found)
    for name, ball in balls.items():
        step = _rational(ball.rad())
        try:
            moved = solve({**middles, name: middles[name] + step})
        except SpadeError:  # a probability of 1, say
            moved = solve({**middles, name: middles[name] - step})
        if len(moved) != len(found):
            raise Unstable("the errors of the model's inputs could change the form of this answer; bind exact values")
        errors = [error + abs(arb(new) - arb(old)) for error, new, old in zip(errors, moved, found, strict=True)]
    return [widened(value, _MARGIN * error) if balls else value for value, error in zip(found, errors, strict=True)]


def widened(value: Value, error: arb) -> Value:
    return value if error.is_zero() else arb(value) + arb(0, 1) * error


def _rational(ball: arb) -> fmpq:
    limits.DIGITS.check(abs(int(ball.mid().man_exp()[1])) * 3 // 10)
    return rational_of_ball(ball)
