"""Closed forms with fixed delays: an exponential polynomial on each of some intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from flint import fmpq, fmpq_poly

from spade import limits
from spade.algebra.assumptions import at_reference, in_assumed_order
from spade.algebra.combinations import exponential
from spade.algebra.expoly import ExpPoly, taylor
from spade.algebra.numbers import NOUGHT, Operand, Scalar, rationals, total

Pieces = list[tuple[Scalar, ExpPoly]]  # each function is of the time since its start
ZERO = ExpPoly({})


class Piecewise:
    """One function in two ways, each worked out from the other when it is needed.

    A piece holds from its start until the next one's, which suits products and values. A step is added from its start
    on for ever, which suits sums and convolutions, and needs no order of the starts.
    """

    @cached_property
    def steps(self) -> Pieces:
        pieces = self.pieces
        befores = [ZERO, *(shifted(f, end - start) for (start, f), (end, _) in pairwise(pieces))]
        return [(start, step) for (start, f), before in zip(pieces, befores, strict=True) if (step := f - before)]

    @cached_property
    def pieces(self) -> Pieces:
        steps = dict(self.steps)
        pieces: Pieces = []
        for start in in_assumed_order({NOUGHT, *steps}):
            before = shifted(pieces[-1][1], start - pieces[-1][0]) if pieces else ZERO
            pieces.append((start, before + steps.get(start, ZERO)))
        return pieces

    @property
    def size(self) -> int:
        return sum(function.size for _, function in self._at_hand)

    @property
    def _at_hand(self) -> Pieces:
        return self.pieces if "pieces" in vars(self) else self.steps

    def numbers(self) -> Iterator[Scalar]:
        return (number for start, function in self._at_hand for number in (start, *function.numbers()))

    is_constant = is_rational = False

    def at_zero(self) -> Scalar:
        return self.pieces[0][1].at_zero()

    def at_infinity(self) -> Scalar:
        return self.pieces[-1][1].at_infinity()

    def derivative(self) -> ClosedForm:
        """Between the jumps."""
        return each_piece(self, ExpPoly.derivative)

    def __add__(self, other: ClosedForm | Operand) -> ClosedForm:
        if isinstance(other, ExpPoly | Piecewise):
            return from_steps([*self.steps, *steps_of(other)])
        return each_piece(self, lambda function: function + other)

    __radd__ = __add__

    def __mul__(self, factor: Operand) -> ClosedForm:
        scaled = [(start, function * factor) for start, function in self._at_hand]
        return from_pieces(scaled) if "pieces" in vars(self) else from_steps(scaled)

    def __rsub__(self, other: Operand) -> ClosedForm:
        return each_piece(self, lambda function: other - function)


ClosedForm = ExpPoly | Piecewise


def from_steps(steps: Iterable[tuple[Scalar, ExpPoly]]) -> ClosedForm:
    by_start: dict[object, Pieces] = {}
    for step in steps:
        # Text is hashed several times faster than FLINT's rationals.
        by_start.setdefault(str(step[0]), []).append(step)
    sums = (
        same[0] if len(same) == 1 else (same[0][0], ExpPoly.from_parts(p for _, f in same for p in f.parts.items()))
        for same in by_start.values()
    )
    return _holding("steps", [(start, function) for start, function in sums if function])


def from_pieces(pieces: Pieces) -> ClosedForm:
    """In order, from 0. One that only goes on as the one before it did is left out."""
    kept: Pieces = []
    for start, function in pieces:
        last = kept[-1][1] if kept else None
        if last is None or last.parts.keys() != function.parts.keys() or shifted(last, start - kept[-1][0]) != function:
            kept.append((start, function))
    return _holding("pieces", kept)


def _holding(way: str, functions: Pieces) -> ClosedForm:
    if not any(start for start, _ in functions):
        return functions[0][1] if functions else ZERO
    limits.PIECES.check(len(functions))
    form = Piecewise()
    setattr(form, way, functions)
    return form


def steps_of(form: ClosedForm) -> Pieces:
    return [(NOUGHT, form)] if isinstance(form, ExpPoly) else form.steps


def pieces_of(form: ClosedForm) -> Pieces:
    return [(NOUGHT, form)] if isinstance(form, ExpPoly) else form.pieces


def each_piece(form: ClosedForm, change: Callable[[ExpPoly], ExpPoly]) -> ClosedForm:
    return _holding("pieces", [(start, change(function)) for start, function in pieces_of(form)])


def shifted(function: ExpPoly, by: Scalar) -> ExpPoly:
    """t ↦ function(t + by)."""
    if not by or function.is_constant:
        return function
    parts = []
    for rate, part in function.parts.items():
        if type(by) is fmpq and len(part) > 2 and all(type(c) is fmpq for c in part):
            moved: Sequence[Scalar] = fmpq_poly(rationals(part))(fmpq_poly([by, 1])).coeffs()
        else:
            moved = taylor(part[::-1], by, len(part))
        decay = exponential(-rate * by) if rate else None
        parts.append((rate, moved if decay is None else [c * decay for c in moved]))
    return ExpPoly.from_parts(parts)


def value_after(function: ExpPoly, t: Scalar) -> Scalar:
    return total([taylor(part[::-1], t, 1)[0] * exponential(-rate * t) for rate, part in function.parts.items()])


def value_at(form: ClosedForm, t: Scalar, just_before: bool = False) -> Scalar:
    """Exactly. With symbols, the order of `t` and the starts must already be assumed."""
    now = at_reference(t)
    begun = [each for each in pieces_of(form) if at_reference(each[0]) < now or (each[0] == t and not just_before)]
    return value_after(begun[-1][1], t - begun[-1][0]) if begun else NOUGHT


def jumps_of(form: ClosedForm) -> list[tuple[Scalar, Scalar]]:
    return [(start, jump) for start, step in steps_of(form) if (jump := step.at_zero())]


def integral_of(form: ClosedForm) -> ClosedForm:
    """From 0 to t."""
    pieces: Pieces = []
    for start, function in pieces_of(form):
        so_far = value_after(pieces[-1][1], start - pieces[-1][0]) if pieces else NOUGHT
        pieces.append((start, function.integral() + so_far))
    return from_pieces(pieces)


def on_common_intervals(forms: Sequence[ClosedForm]) -> Iterator[tuple[Scalar, list[ExpPoly]]]:
    """The start of each interval in which none has a breakpoint, with each one's function there."""
    by_start = [dict(pieces_of(form)) for form in forms]
    starts = in_assumed_order(set().union(*by_start))
    limits.PIECES.check(len(starts))
    current: Pieces = [(NOUGHT, ZERO)] * len(forms)
    for start in starts:
        current = [(start, own[start]) if start in own else last for own, last in zip(by_start, current, strict=True)]
        yield start, [shifted(function, start - since) for since, function in current]
