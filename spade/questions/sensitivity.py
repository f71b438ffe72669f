"""Which variable moves the mean, and F at given times, most?"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from flint import ctx, fmpq

from spade.algebra.balls import BallFunctions, bits_for, certified
from spade.algebra.dual import Dual, slope_of
from spade.errors import SpadeError, Unanswerable
from spade.figures import Figure, is_finite
from spade.questions.run import solution_of
from spade.solve.closed_form import closed_form
from spade.solve.leaves import NeedsNumber
from spade.solve.moments import exact_moments
from spade.solve.setting import Request, Setting, free_variables
from spade.solve.solution import Solution

# The relative step of a difference quotient. Its error is of order step², and that of the values over the step.
_STEPS = {"exact": fmpq(1, 10**12), "numeric": fmpq(1, 10**3)}


class Effect(NamedTuple):
    """The elasticity is the percent change in the result for one percent in the variable."""

    derivative: float | None
    elasticity: float | None


class EffectAt(NamedTuple):
    t: float
    derivative: float | None
    elasticity: float | None


class Influence(NamedTuple):
    value: float
    method: str
    mean: Effect
    values: tuple[EffectAt, ...]


class Level(NamedTuple):
    t: float
    cdf: float


@dataclass(frozen=True)
class Sensitivity:
    bindings: Mapping[str, float]
    method: str
    notes: tuple[str, ...]
    mean: float | None
    values: tuple[Level, ...]
    variables: Mapping[str, Influence]  # the largest elasticity first


def sensitivity(request: Request, at: Sequence[fmpq] | None, digits: int) -> Sensitivity:
    setting = Setting(request)
    solution, times = solution_of(setting), setting.times(at)
    solution.require_numbers()
    if solution.method == "simulate":
        reason = solution.refusals["values"]["numeric"]
        raise SpadeError(f"derivatives need the exact or the numeric method, and {reason}; use spade sweep instead")
    levels = _levels(solution, times, digits)
    bindings = setting.bindings()
    notes, variables = [], {}
    for name in (name for name in free_variables(request) if name in bindings):
        x = setting.scope.variable(name)
        try:
            method, slopes = "exact", _exact_slopes(request, name, x, times, digits, solution.has_lifetime)
        except NeedsNumber as need:
            notes.append(f"{name} is left out: {need.message}.")
            continue
        except Unanswerable as refusal:
            method, slopes = "numeric", _difference_quotients(request, name, x, times, solution)
            notes.append(f"Derivatives in {name} are difference quotients: {refusal.message}.")
        mean, *others = (_effect(slope, x, level, digits) for slope, level in zip(slopes, levels, strict=True))
        effects = tuple(EffectAt(Figure.exact(t), *effect) for t, effect in zip(times, others, strict=True))
        variables[name] = Influence(bindings[name], method, mean, effects)
    if not variables and not notes:
        raise SpadeError("the model has no variables to differentiate by; name its rates and chances with BIND")
    return Sensitivity(
        bindings=bindings,
        method="exact" if all(each.method == "exact" for each in variables.values()) else "numeric",
        notes=tuple(notes),
        mean=levels[0],
        values=tuple(Level(Figure.exact(t), level) for t, level in zip(times, levels[1:], strict=True)),  # type: ignore[arg-type]
        variables=dict(sorted(variables.items(), key=lambda item: _weight(item[1]), reverse=True)),
    )


def _weight(influence: Influence) -> tuple[float, ...]:
    return tuple(abs(effect.elasticity or 0) for effect in (influence.mean, *reversed(influence.values)))  # type: ignore[attr-defined]


def _levels(solution: Solution, times: Sequence[fmpq], digits: int) -> list[Figure | None]:
    """The mean, then F at each time."""
    mean = solution.moments(digits).mean if solution.has_lifetime else None
    return [mean, *(point.cdf for point in solution.points(times, digits))]


def _exact_slopes(
    request: Request, name: str, x: fmpq, times: Sequence[fmpq], digits: int, has_mean: bool
) -> list[Figure | None]:
    """The model is solved in dual numbers, so the derivative of its CDF is an exponential polynomial too."""
    root = solution_of(Setting(request.changed({name: Dual(x, fmpq(1))}))).root
    moments = exact_moments(root) if has_mean else None
    slopes = [Figure.exact(slope_of(moments[0])) if moments else None]
    if times:
        derivative = BallFunctions(closed_form(root).map(slope_of))
        slopes += [Figure.ball(certified(partial(derivative, t), bits_for(digits))[0]) for t in times]
    return slopes


def _difference_quotients(
    request: Request, name: str, x: fmpq, times: Sequence[fmpq], solution: Solution
) -> list[Figure | None]:
    """Central where both sides have a meaning, else one-sided. Quotients with two steps give the error."""
    methods = [solution.answered.get("moments", "exact"), *[solution.method] * len(times)]
    slopes: list[Figure | None] = [None] * len(methods)
    for method in dict.fromkeys(methods):
        step = _STEPS[method] * (abs(x) or 1)

        def levels(shift: fmpq) -> list[Figure | None]:
            return _levels(solution_of(Setting(request.changed({name: x + shift}))), times, 50)

        quotients = _quotients(levels, step)
        slopes = [new if by == method else old for old, new, by in zip(slopes, quotients, methods, strict=True)]
    return slopes


def _quotients(levels: Callable[[fmpq], list[Figure | None]], step: fmpq) -> list[Figure | None]:
    found: dict[int, list[Figure | None]] = {0: levels(fmpq(0))}
    sides = []
    for side in (1, -1):
        try:
            found |= {side * i: levels(side * i * step) for i in (1, 2, 4)}
            sides.append(side)
        except SpadeError:  # such as a chance above 1
            continue
    slopes: list[Figure | None] = []
    for column in range(len(found[0])):
        figures = {i: row[column] for i, row in found.items()}
        if not sides or not all(map(is_finite, figures.values())):
            slopes.append(None)
            continue
        with ctx.workprec(256):
            f = {i: figure.as_ball() for i, figure in figures.items() if figure is not None}
            # Second-order quotients from each side, with a step and with twice that: they agree unless there is a kink.
            estimates = [
                (4 * f[side * i] - f[2 * side * i] - 3 * f[0]) / (2 * side * i * step) for side in sides for i in (1, 2)
            ]
            best = (f[1] - f[-1]) / (2 * step) if len(sides) == 2 else estimates[0]
            spread = max(float(abs(best.mid() - each.mid())) for each in estimates)
            slopes.append(Figure.within(float(best.mid()), spread + float(best.rad()) + 1e-16 * abs(float(best.mid()))))
    return slopes


def _effect(slope: Figure | None, x: fmpq, level: Figure | None, digits: int) -> Effect:
    if slope is None or level is None or level.certain_digits == 0 or not level.middle:
        return Effect(slope, None)
    if slope.certain_digits is None and level.certain_digits is None:
        return Effect(slope, Figure.exact(slope.middle * x / level.middle))
    with ctx.workprec(bits_for(digits)):
        elasticity = slope.as_ball() * x / level.as_ball()
        if elasticity.rel_accuracy_bits() > 53 or elasticity.is_zero():
            return Effect(slope, Figure.ball(elasticity))
        return Effect(slope, Figure.within(float(elasticity.mid()), float(elasticity.rad())))
