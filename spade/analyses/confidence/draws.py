"""SPARCS's Monte Carlo: draw each unknown reliability from its posterior, and put them in the system equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from spade.analyses.confidence.posteriors import Beta, LogGamma, Posterior
from spade.analyses.confidence.sample import MOST_KEPT, Sample, hazards
from spade.bdd.function import StructureFunction
from spade.figures import to_float
from spade.sampling.intervals import Tally
from spade.sampling.sketch import Floats

_MOST_COLUMNS, _MOST_CELLS = 8192, 1 << 22
_DEFAULT_SAMPLES, _FEWEST_SAMPLES, _DEFAULT_WORK = 100_000, 2_000, 20_000_000
_NODES_PER_VARIATE = 10  # that cost the same


@dataclass(frozen=True, eq=False)
class FirstDraw:
    """The q and p of each kind. Of two, `+` keeps the earlier."""

    q: Floats
    p: Floats

    def __add__(self, later: FirstDraw) -> FirstDraw:
        return self


class Drawn(NamedTuple):
    sample: Sample
    failed: Tally
    working: Tally
    first: FirstDraw


class SystemDraws:
    """A job for run_chunks. It holds floats alone, so that it can be sent to workers."""

    def __init__(self, function: StructureFunction, posteriors: Sequence[Posterior], kind_of: Sequence[int]) -> None:
        self._function = function
        self._laws = [_in_floats(posterior) for posterior in posteriors]
        self._rows = slice(None) if list(kind_of) == list(range(len(kind_of))) else np.array(kind_of)
        self.chunk_size = max(min(_MOST_COLUMNS, _MOST_CELLS // max(function.size, 1)), 8)
        work = len(posteriors) + function.node_count // _NODES_PER_VARIATE + 1
        self.default_samples = max(min(_DEFAULT_SAMPLES, _DEFAULT_WORK // work // 1000 * 1000), _FEWEST_SAMPLES)

    def __call__(self, generator: Generator, size: int) -> Drawn:
        q, p = np.empty((2, len(self._laws), size))
        for (draw, *parameters), failed, working in zip(self._laws, q, p, strict=True):
            draw(generator, *parameters, failed, working)
        failed, working = self._system(q, p)
        first = FirstDraw(q[:, 0].copy(), p[:, 0].copy())
        return Drawn(Sample((hazards(failed, working),)), Tally.of(failed), Tally.of(working), first)

    def _system(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        return self._function.probability(q[self._rows], p[self._rows])

    def over_time(self, missions: Sequence[float], generator: Generator, size: int) -> list[Sample]:
        """The system after each of these multiples of the mission, where every posterior is a LogGamma."""
        logarithms = np.empty((len(self._laws), size))
        for (_, shape, rate), row in zip(self._laws, logarithms, strict=True):
            _gamma(generator, shape, row)
            row /= -rate
        samples = []
        for multiple in missions:
            with np.errstate(over="ignore"):
                scaled = multiple * logarithms
            drawn = hazards(*self._system(-np.expm1(scaled), np.exp(scaled)))
            samples.append(Sample((drawn,), MOST_KEPT // len(missions)))
        return samples


def _in_floats(posterior: Posterior) -> tuple:
    if isinstance(posterior, Beta):
        draw = _beta if max(posterior.a, posterior.b) >= 1 else _beta_by_logarithms
        return draw, to_float(posterior.a), to_float(posterior.b)
    if isinstance(posterior, LogGamma):
        return _log_gamma, to_float(posterior.shape), to_float(posterior.rate)
    return _fixed, to_float(1 - posterior.value), to_float(posterior.value)


def _gamma(generator: Generator, shape: float, out: Floats) -> None:
    if shape == 2:  # one failure under the usual prior, for which two exponentials are quicker
        generator.standard_exponential(out=out)
        out += generator.standard_exponential(len(out))
    else:
        generator.standard_gamma(shape, out=out)


def _beta(generator: Generator, a: float, b: float, q: Floats, p: Floats) -> None:
    _gamma(generator, a, p)
    _gamma(generator, b, q)
    total = p + q
    p /= total
    q /= total


def _beta_by_logarithms(generator: Generator, a: float, b: float, q: Floats, p: Floats) -> None:
    """With two small shapes, both gamma variates could underflow."""
    working, failed = (
        np.log(generator.standard_gamma(shape + 1, len(q))) - generator.standard_exponential(len(q)) / shape
        for shape in (a, b)
    )
    special.expit(failed - working, out=q)
    special.expit(working - failed, out=p)


def _log_gamma(generator: Generator, shape: float, rate: float, q: Floats, p: Floats) -> None:
    _gamma(generator, shape, p)
    p *= -1 / rate
    np.negative(np.expm1(p, out=q), out=q)
    np.exp(p, out=p)


def _fixed(generator: Generator, failed: float, working: float, q: Floats, p: Floats) -> None:
    q[:], p[:] = failed, working
