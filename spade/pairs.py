"""Folding in pairs, so that exact numbers meet others of their own size and the cost stays near linear."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def balanced(combine: Callable[[T, T], T], values: Sequence[T]) -> T:
    while len(values) > 1:
        odd_one_out = values[-1:] if len(values) % 2 else ()
        values = [*map(combine, values[::2], values[1::2]), *odd_one_out]
    return values[0]
