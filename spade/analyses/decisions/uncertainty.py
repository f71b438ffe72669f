"""How UNCERTAIN variables spread a figure. Sets of Sobol points, scrambled apart, give the intervals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy.special import bdtrik
from scipy.stats import qmc

from spade import limits
from spade.algebra.arrays import Array
from spade.analyses.decisions.batches import Batches
from spade.analyses.decisions.figures import Question, method_of
from spade.analyses.decisions.laws import QUANTILES
from spade.analyses.run import solution_of
from spade.analyses.tabled import Tabled
from spade.analyses.unused_input import answer
from spade.binding.setting import Request, Setting
from spade.context import solving
from spade.distributions.families import FAMILIES
from spade.errors import SpadeError, SpadeWarning, Unanswerable, listing, located
from spade.figures import Figure, to_float
from spade.model.expressions import exact_decimal
from spade.sampling.executors import ordered_map
from spade.sampling.intervals import Tally
from spade.sampling.plan import Draws, Sampling
from spade.times.tree import is_timeless

_REPLICAS, _MOST_RANKED, _MOST_LOST = 16, 20, 0.01
_SAMPLES_AT_ONCE, _SAMPLES_ONE_BY_ONE, _INNER_SAMPLES = 16_384, 1_024, 10_000
_MOST_DIMENSIONS = 21_201  # of scipy's Sobol points


class Percentile(NamedTuple):
    q: float
    value: float
    low: float | None  # None: too few samples lie beyond it
    high: float | None


class SobolIndices(NamedTuple):
    first_order: float | None  # the share of the variance that knowing this variable would remove
    total: float | None  # the share that would be left if all the others were known


class Spread(NamedTuple):
    figure: str
    mean: float
    sd: float
    quantiles: tuple[Percentile, ...]
    variables: Mapping[str, SobolIndices]


@dataclass(frozen=True, kw_only=True)
class Uncertainty(Tabled):
    _report = "uncertainty"

    bindings: Mapping[str, float]
    method: str
    notes: tuple[str, ...]
    figures: tuple[Spread, ...]
    sampling: Draws
    _values: Sequence[Array] = field(repr=False, compare=False)
    _times: Sequence[float] = field(repr=False, compare=False)  # the last figures are F at these


def default_figures(request: Request) -> list[str]:
    setting = Setting(request)
    if any(block.tests for block in setting.program.with_parts):
        return ["pfd_avg"]
    if mission := setting.mission():
        return [f"cdf({mission})"]
    return ["cdf(0)" if is_timeless(solution_of(setting).root) else "mean"]


@dataclass(frozen=True)
class _Replica:
    """Solves one scrambled set of points, wherever it is sent."""

    question: Question
    laws: Mapping[str, tuple[str, Sequence[float]]]
    size: int
    seed: int
    is_batched: bool

    @property
    def is_ranked(self) -> bool:
        return 1 < len(self.laws) <= _MOST_RANKED

    def draws(self, number: int) -> list[dict[str, Array]]:
        """One set; for the indices also a second, and the first with each variable from the second."""
        width = len(self.laws)
        points = qmc.Sobol(width * (1 + self.is_ranked), seed=np.random.default_rng([self.seed, number]))
        shares = points.random_base2((self.size - 1).bit_length())[: self.size].T + 2.0**-31
        first, *others = (
            {
                name: QUANTILES[family](u, *values)
                for (name, (family, values)), u in zip(self.laws.items(), half, strict=True)
            }
            for half in shares.reshape(-1, width, self.size)
        )
        return [first, *others, *({**first, name: second[name]} for second in others for name in first)]

    @solving
    def __call__(self, number: int) -> tuple[Array, str]:
        """By set, figure and draw. With why the first draw that has no value has none."""
        faults, sets = [], self.draws(number)

        def one(draws: Mapping[str, Array], i: int) -> list[float]:
            try:
                values = self.question.at({name: exact_decimal(f"{x[i]:.11e}") for name, x in draws.items()})
            except SpadeError as error:
                faults.append(error.message)
                return [math.nan] * len(self.question.figures)
            return [math.nan if value is None else value for value in values]

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SpadeWarning)  # the model at its own values has given them
            solve: Callable[[Mapping[str, Array]], Array] = (
                Batches(self.question)
                if self.is_batched
                else lambda draws: np.array([one(draws, i) for i in range(self.size)]).T
            )
            values = np.array([solve(draws) for draws in sets])
            for k, _, i in np.argwhere(np.isnan(values))[:1]:
                one(sets[k], i)
        return values, faults[0] if faults else ""


def _laws(setting: Setting) -> dict[str, tuple[str, list[float]]]:
    """Of the variables that the figures use, and that no option binds."""
    scope, uncertain, found = setting.scope, setting.program.uncertain, {}
    if not uncertain:
        raise SpadeError(
            "nothing in the model is uncertain; add a line such as UNCERTAIN x LOGNORMAL median=1e-4, ef=3"
        )
    read = scope.variables_behind(scope.evaluated)
    for name, law in uncertain.items():
        if inner := scope.variables_behind(law.arguments) & uncertain.keys():
            fault = f"the law of {name} depends on {min(inner)}, which is uncertain too"
            raise SpadeError(f"{fault}; make {name} a BIND of two UNCERTAIN variables", law.place)
        values = [setting.number(each, "a parameter of an UNCERTAIN law") for each in law.arguments]
        if law.family in FAMILIES:
            with located(law.place):
                FAMILIES[law.family].time(*values)
        if name in read and name not in setting.request.overrides:
            found[name] = law.family, list(map(to_float, values))
    if not found:
        fault = f"nothing is left to draw: an option binds {listing(list(uncertain))}, or no figure uses it"
        raise SpadeError(f"{fault}; leave out that --bind, or ask for another figure")
    if len(found) > _MOST_DIMENSIONS:
        raise SpadeError(
            f"the figures use {len(found):,} UNCERTAIN variables; ask for some that use from 1 to {_MOST_DIMENSIONS:,}"
        )
    return found


def uncertainty(question: Question, times: Sequence[fmpq], quantiles: Sequence[fmpq], plan: Sampling) -> Uncertainty:
    if plan.precision is not None:
        raise SpadeError("an uncertainty has many estimates, and no one precision; give --samples")
    question = question._replace(sampling=Sampling(samples=_INNER_SAMPLES, seed=plan.seed))
    levels, setting = answer(question.analysis, question.request, lambda own: (question.values_in(own), own))
    with located(setting.block.place):
        laws, notes = _laws(setting), []
    if idle := [name for name in setting.program.uncertain if name not in laws]:
        notes.append(f"Not drawn, as an option binds it or no figure uses it: {listing(idle)}.")
    if method_of(levels) == "simulate":
        notes.append(f"Each draw is a simulation of {_INNER_SAMPLES:,} samples, whose error is not in the intervals.")
    try:
        Batches(question)(_Replica(question, laws, 1, 0, True).draws(0)[0])
        is_batched = True
    except Unanswerable:
        is_batched = False
    size = max(-(-(plan.samples or (_SAMPLES_AT_ONCE if is_batched else _SAMPLES_ONE_BY_ONE)) // _REPLICAS), 2)
    replica, parts = _Replica(question, laws, size, plan.chosen_seed, is_batched), []
    limits.UNCERTAIN_VALUES.check(size * _REPLICAS * max(len(laws), len(levels)), cure="ask for fewer samples")
    for part in ordered_map(replica, range(_REPLICAS), plan.executor):
        parts.append(part)
        if plan.progress:
            plan.progress(len(parts) * size, _REPLICAS * size)
    values = np.array([each for each, _ in parts])  # by replica, set, figure and draw
    is_lost = ~np.isfinite(values[:, 0]).all(axis=1)
    if is_lost.any():
        reason = next((f", first {fault}" for _, fault in parts if fault), "")
        lost = f"{is_lost.sum():,} of the {is_lost.size:,} draws give no finite figure{reason}"
        if is_lost.mean() > _MOST_LOST:
            raise SpadeError(f"{lost}. Use a law that keeps within the range, such as BETA for a probability")
        notes.append(f"{lost}. They are left out, so all is conditional on the rest.")
    values[~np.isfinite(values)] = np.nan
    if len(laws) > _MOST_RANKED:
        notes.append(f"No Sobol indices: there are over {_MOST_RANKED} uncertain variables. Fix some with --bind.")
    spreads = (
        _spread(each.text, values[:, :, i], replica, quantiles, plan.level) for i, each in enumerate(question.figures)
    )
    return Uncertainty(
        bindings=setting.bindings(),
        method="sobol",
        notes=tuple(notes),
        figures=tuple(spreads),
        sampling=Draws(size * _REPLICAS, plan.chosen_seed, plan.level, False),
        _values=[each[np.isfinite(each)] for each in values[:, 0].swapaxes(0, 1)],
        _times=list(map(to_float, times)),
    )


def _spread(text: str, values: Array, replica: _Replica, quantiles: Sequence[fmpq], level: float) -> Spread:
    """`values` are by replica, set and draw."""
    first, names = values[:, 0], list(replica.laws)
    pooled = np.sort(first[np.isfinite(first)])

    def estimate(samples: Array) -> Figure:
        found = Tally.of(np.nanmean(samples, axis=1)).mean_estimate(level)
        return Figure.sampled(found.value, found.half_width + 1e-12 * abs(found.value))

    def percentile(q: float) -> Percentile:
        """The interval of independent draws, which errs on the wide side for Sobol points."""
        below, above = (
            math.floor(bdtrik((1 - level) / 2, len(pooled), p))
            if 0 < q < 1 and (1 - p) ** len(pooled) <= (1 - level) / 2
            else -1
            for p in (q, 1 - q)
        )
        value = float(np.quantile(pooled, q))
        low, high = pooled[below] if below >= 0 else None, pooled[-1 - above] if above >= 0 else None
        error = max([1e-12 * abs(value), *(abs(end - value) for end in (low, high) if end is not None)])
        ends = (None if end is None else Figure.sampled(end, error) for end in (low, high))
        return Percentile(Figure.given(exact_decimal(repr(q))), Figure.sampled(value, error), *ends)

    mean = estimate(first)
    variance = estimate((first - mean) ** 2)
    is_spread = pooled[-1] - pooled[0] > 1e-11 * abs(mean)
    indices = (
        dict.fromkeys(names, SobolIndices(1.0, 1.0) if is_spread else SobolIndices(None, None))
        if len(names) == 1
        else {}
    )
    for i, name in enumerate(names if replica.is_ranked else []):
        # Saltelli's estimator, and Jansen's. Taking off the index times the variance gives the error of the ratio.
        moved, deviations = values[:, 2 + i] - first, (first - mean) ** 2
        parts = [(values[:, 1] - mean) * moved, moved**2 / 2] if is_spread else []
        shares = [estimate(part) / variance for part in parts]
        errors = [
            estimate(part - share * deviations).error / variance for part, share in zip(parts, shares, strict=True)
        ]
        indices[name] = SobolIndices(*(map(Figure.sampled, shares, errors) if is_spread else (None, None)))
    ranked = dict(sorted(indices.items(), key=lambda item: -(item[1].total or 0)))
    return Spread(text, mean, variance.square_root(6), tuple(percentile(to_float(q)) for q in quantiles), ranked)
