"""A figure: an expression in the model's variables and in what the analyses measure, such as mean/w or cdf(100)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from flint import arb, fmpq

from spade.algebra.balls import bits_for
from spade.algebra.numbers import Scalar, value_of
from spade.analyses.results import FigureValue
from spade.analyses.run import solution_of
from spade.analyses.unused_input import answer, warn_of_unused_statements
from spade.binding.setting import Request, Setting, checked_time, variables_of
from spade.context import precision
from spade.engines.solution import Solution
from spade.errors import SpadeError, listing, place_of, warn
from spade.figures import DOUBLE_DIGITS, Figure, rational_text, to_float
from spade.language.references import check_call
from spade.model.blocks import Chain
from spade.model.expressions import BUILT_IN_FUNCTIONS, CALL, NUMBER, VARIABLE, Expression, Step, text_of
from spade.model.names import Names
from spade.sampling.plan import Sampling

_OF_LIFE = ("mean", "sd", "cdf(t)", "survival(t)", "quantile(q)")
_OF_REPAIR = ("availability", "unavailability", "availability(t)", "unavailability(t)")
_OF_TESTS = ("pfd_avg", "pfh")
_OF_CHAIN = ("reward(name)", "frequency(event)")
_ANALYSES = {
    (usage.partition("(")[0], int("(" in usage)): analysis
    for analysis, usages in (("sweep", _OF_LIFE), ("availability", _OF_REPAIR + _OF_TESTS), ("rewards", _OF_CHAIN))
    for usage in usages
}
MEASURE = "measure"  # the kind of a step whose value is a Measure


class Measure(NamedTuple):
    name: str
    argument: Expression | None
    analysis: str


class FigureExpression(NamedTuple):
    expression: Expression

    @property
    def text(self) -> str:
        return self.expression.text

    @property
    def measures(self) -> list[Measure]:
        return [step.value for step in self.expression.steps if step.kind == MEASURE]


def figure_in(expression: Expression, request: Request) -> FigureExpression:
    """Checks every name. The model's own variables and functions outrank the measures."""
    variables, stack = Names(dict.fromkeys(variables_of(request))), list[list[Step]]()
    unknown: list[Step] = []
    for step in expression.steps:
        inner = [each for operand in stack[len(stack) - step.operands :] for each in operand]
        del stack[len(stack) - step.operands :]
        name, count = step.value if step.kind == CALL else (step.value, 0) if step.kind == VARIABLE else ("", 0)
        own = request.program.function_called(name) if step.kind == CALL else name and variables.match(name)
        analysis = _ANALYSES.get((name.lower(), count))
        if analysis and own:
            warn(f"{name} is the model's own, and not the figure of that name; rename it to get the figure", step.place)
        if analysis and not own:
            if any(each.kind == MEASURE for each in inner):
                raise SpadeError(f"the argument of {name} holds another figure; give it a number", step.place)
            if analysis == "rewards":
                unknown = [each for each in unknown if each not in inner]
            argument = Expression(tuple(inner), step.place, text_of(inner)) if inner else None
            stack.append([Step(MEASURE, Measure(name.lower(), argument, analysis), step.place)])
            continue
        unknown += [step] * bool(name and not own and not _is_built_in(step, request))
        stack.append([*inner, step])
    for step in unknown:
        name, offered = step.value[0] if step.kind == CALL else step.value, _offered(request)
        raise SpadeError(
            f"there is no figure {name}; use {listing([*offered, *variables.known], 30, 'or')}", step.place
        )
    return FigureExpression(expression._replace(steps=tuple(stack[0])))


def _is_built_in(step: Step, request: Request) -> bool:
    if step.kind != CALL or step.value[0].lower() not in BUILT_IN_FUNCTIONS:
        return False
    check_call(step, request.program)
    return True


def _offered(request: Request) -> list[str]:
    block, parts = request.block, request.program.with_parts
    if isinstance(block, Chain):
        rewards = [f"reward({name})" for name in block.rewards]
        return [*_OF_LIFE, *_OF_REPAIR, *rewards, *["frequency(event)"] * bool(block.events)]
    return [*_OF_LIFE, *_OF_REPAIR * any(b.repairs for b in parts), *_OF_TESTS * any(b.tests for b in parts)]


class Question(NamedTuple):
    """Some figures of one model, at any values of its variables. It can be sent to a worker."""

    request: Request
    figures: Sequence[FigureExpression]
    method: str = "auto"
    sampling: Sampling = Sampling()
    digits: int = DOUBLE_DIGITS

    def at(self, values: Mapping[str, Scalar]) -> list[Figure | None]:
        """None where a figure is undefined."""
        with faults_at(values):
            return answer(self.analysis, self.request.changed(values), self.values_in)

    @property
    def analysis(self) -> str:
        used = {measure.analysis for figure in self.figures for measure in figure.measures}
        return next((each for each in ("availability", "rewards") if each in used), "sweep")

    def values_in(self, setting: Setting) -> list[Figure | None]:
        meter, measures = _Meter(setting, self), [measure for each in self.figures for measure in each.measures]
        found = {id(each): meter.of_life(each) for each in measures if each.analysis == "sweep"}
        if found and self.analysis != "sweep":  # before the others use what these leave out
            warn_of_unused_statements(setting, "repair" if setting.request.repair else "sweep")
        found |= {id(each): meter.of_repair(each) for each in measures if each.analysis == "availability"}
        found |= {id(each): meter.of_chain(each) for each in measures if each.analysis == "rewards"}
        return [_combined(setting, each, [found[id(m)] for m in each.measures], self.digits) for each in self.figures]


@contextmanager
def faults_at(values: Mapping[str, Scalar]) -> Iterator[None]:
    """A fault within it says at which values it arose."""
    try:
        yield
    except SpadeError as error:
        if not values:
            raise
        raise SpadeError(f"at {point_text(values)}: {error.message}", place_of(error)) from None


def point_text(values: Mapping[str, Scalar]) -> str:
    return ", ".join(f"{name} = {rational_text(value_of(value))}" for name, value in values.items())


def method_of(values: Sequence[Figure | None]) -> str:
    known = [value for value in values if value is not None and math.isfinite(value)]
    if any(value.is_sampled for value in known):
        return "simulate"
    return "numeric" if any(value.error > 1e-15 * abs(value) + 1e-299 for value in known) else "exact"


def reported(figure: FigureExpression, value: Figure | None) -> FigureValue:
    return FigureValue(figure.text, value, value.error if value is not None and method_of([value]) != "exact" else None)


class _Meter:
    def __init__(self, setting: Setting, question: Question) -> None:
        self._setting, self._question = setting, question

    def _argument(self, measure: Measure) -> fmpq:
        assert measure.argument
        return self._setting.number(measure.argument, f"the argument of {measure.name}")

    @cached_property
    def _solution(self) -> Solution:
        solution = solution_of(self._setting, self._question.method, self._question.sampling)
        solution.require_numbers()
        return solution

    def of_life(self, measure: Measure) -> Figure | None:
        solution, digits = self._solution, self._question.digits
        if measure.argument is None:
            if solution.masses().infinite:
                warn(f"the time may be infinite, so the figure {measure.name} is that of the finite times")
            mean, variance = solution.moments(digits)
            found = mean if measure.name == "mean" else variance and variance.square_root(digits)
            return Figure.within(math.inf, 0) if found is None else found
        x = self._argument(measure)
        if measure.name != "quantile":
            return getattr(solution.points([checked_time(x)], digits)[0], measure.name)
        if not 0 <= x <= 1:
            raise SpadeError(f"the quantile {rational_text(x)} is not between 0 and 1; write 0.99 for 99%")
        return solution.quantile(x, digits)

    def of_repair(self, measure: Measure) -> Figure | None:
        from spade.analyses.availability.question import AvailabilityQuery, availability_of

        _, _, method, sampling, digits = self._question
        times = [checked_time(self._argument(measure))] if measure.argument else []
        method = {"simulate": "events", "numeric": "renewal"}.get(method, method)
        result = availability_of(self._setting, AvailabilityQuery(times, None, method, False, False, digits, sampling))
        source = result.safety if measure.name in _OF_TESTS else result.values[0] if times else result.steady_state
        if source is None:
            if measure.name in _OF_TESTS:
                raise SpadeError(f"{measure.name} is of a system with proof tests; add a TEST, or ask unavailability")
            reason = " ".join(result.notes)
            raise SpadeError(f"the system has no steady state; ask {measure.name}(t), or with a TEST pfd_avg. {reason}")
        return _as_figure(getattr(source, measure.name))

    def of_chain(self, measure: Measure) -> Figure | None:
        from spade.analyses.rewards.question import RewardsQuery, rewards_of

        assert measure.argument
        _, _, method, sampling, digits = self._question
        query = RewardsQuery([], True, "auto" if method == "exact" else method, digits, sampling)
        result, name = rewards_of(self._setting, query), measure.argument.text
        steady = {key: each.steady for key, each in result.rewards.items()}
        known = steady if measure.name == "reward" else {key: each.frequency for key, each in result.events.items()}
        if name not in known:
            cure = f"the chain has {listing(list(known), 20) if known else 'none'}"
            raise SpadeError(f"there is no figure {measure.name}({name}); {cure}", measure.argument.place)
        return _as_figure(known[name])


def _as_figure(value: float | None) -> Figure | None:
    return value if value is None or isinstance(value, Figure) else Figure.within(value, 1e-15 * abs(value))


def _combined(setting: Setting, figure: FigureExpression, parts: Sequence[Figure | None], digits: int) -> Figure | None:
    """Its error is the sum of what each part's error does to it."""
    if len(figure.expression.steps) == 1 and parts:
        return None if parts[0] is None or math.isnan(parts[0]) else parts[0]
    known = [part for part in parts if part is not None and math.isfinite(part) and math.isfinite(part.error)]
    if len(known) < len(parts):
        return None
    middles = [part.as_rational() for part in known]

    def value(moved: int = -1, side: int = 0) -> fmpq:
        given = (x + side * (i == moved) * fmpq(*known[i].error.as_integer_ratio()) for i, x in enumerate(middles))
        steps = (Step(NUMBER, next(given), s.place) if s.kind == MEASURE else s for s in figure.expression.steps)
        return value_of(setting.scope.value(figure.expression._replace(steps=tuple(steps))), "a figure")

    try:
        middle = value()
        errors = [max(abs(value(i, side) - middle) for side in (1, -1)) for i, part in enumerate(known) if part.error]
    except SpadeError:
        if not parts:
            raise
        return None
    if not errors:
        return Figure.exact(middle)
    error = sum(errors, fmpq(0))
    if any(part.is_sampled for part in known):
        return Figure.sampled(to_float(middle), to_float(error))
    if 10**15 * error > abs(middle):
        return Figure.within(to_float(middle), to_float(error))
    with precision(bits_for(digits)):
        return Figure.ball(arb(middle) + arb(0, 1) * error)
