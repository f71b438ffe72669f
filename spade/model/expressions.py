"""Arithmetic expressions, kept in postfix order so that no depth of nesting needs recursion."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from spade import limits
from spade.errors import Place, SpadeError, shortened

# The kinds of step, beside the binary operators "+", "-", "*", "/" and "^".
NUMBER, VARIABLE, CALL, NEGATE = "number", "variable", "call", "negate"

# The fewest and the most arguments of each built-in function.
BUILT_IN_FUNCTIONS = {"exp": (1, 1), "log": (1, 1), "ln": (1, 1), "sqrt": (1, 1), "min": (1, None), "max": (1, None)}

_DECIMAL = re.compile(r"([+-]?)([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")


class Step(NamedTuple):
    kind: str
    value: Any  # the fmpq of a NUMBER, the name of a VARIABLE, the (name, argument count) of a CALL
    place: Place


class Expression(NamedTuple):
    steps: tuple[Step, ...]
    place: Place
    text: str

    def variables(self) -> Iterator[Step]:
        return (step for step in self.steps if step.kind == VARIABLE)

    def calls(self) -> Iterator[Step]:
        return (step for step in self.steps if step.kind == CALL)


def constant(value: fmpq | int, place: Place) -> Expression:
    return Expression((Step(NUMBER, fmpq(value), place),), place, str(value))


def decimal(text: str, place: Place) -> Expression:
    return Expression((Step(NUMBER, exact_decimal(text, place), place),), place, text)


def exact_decimal(text: str, place: Place | None = None) -> fmpq:
    """The exact value of `1.5`, `.1` or `-1e-9`."""
    if len(text) < 19 and text.isascii() and text.isdigit():
        return fmpq(int(text))
    match = _DECIMAL.fullmatch(text)
    if not match or not (match[2] or match[3]):
        raise SpadeError(f"{shortened(text)!r} is not a number; write it like 0.25 or 1e-6", place)
    sign, whole, fraction, power = match.groups()
    limits.DIGITS.check(len(whole + fraction) + abs(float(power or 0)), place)
    value = fmpz(whole + fraction) * fmpq(10) ** (int(float(power or 0)) - len(fraction))
    return -value if sign == "-" else value
