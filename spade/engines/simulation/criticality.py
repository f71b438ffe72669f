"""How often each task of a project network is on a critical path."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spade import limits
from spade.engines.simulation.sampler import Sampler, chunk_size_for, default_samples_for
from spade.engines.simulation.steps import MOST_DOUBLES, latest
from spade.sampling.chunks import run_chunks
from spade.sampling.intervals import Estimate, binomial_bounds, widest_half_width
from spade.sampling.plan import Sampling
from spade.times.tree import Time


class Criticality(NamedTuple):
    probabilities: list[Estimate]  # one for each task
    samples: int
    interrupted: bool


def criticality(parts: Sequence[Time], predecessors: Sequence[Sequence[int]], sampling: Sampling) -> Criticality:
    """Task i takes `parts[i]` and waits for `predecessors[i]`, all before it. Paths that tie are all critical."""
    job = _CriticalPaths(parts, predecessors)
    hits, samples, interrupted = run_chunks(
        job,
        sampling,
        chunk_size_for(job.draws),
        default_samples_for(job.draws),
        lambda outcome: widest_half_width(outcome.summary, outcome.samples, sampling.level),
    )
    rows = np.array([hits / samples, *binomial_bounds(hits, samples, sampling.level)]).T
    return Criticality([Estimate(*row) for row in rows.tolist()], samples, interrupted)


class _CriticalPaths:
    def __init__(self, parts: Sequence[Time], predecessors: Sequence[Sequence[int]]) -> None:
        samplers = {part: Sampler(part) for part in dict.fromkeys(parts)}
        self._samplers = [samplers[part] for part in parts]
        self.draws = sum(sampler.draws for sampler in self._samplers)
        limits.NODES.check(self.draws, cure="simulate a model with fewer copies")
        self._predecessors = predecessors
        self._successors: list[list[int]] = [[] for _ in parts]
        for task, befores in enumerate(predecessors):
            for before in befores:
                self._successors[before].append(task)
        # Paths of equal length may differ by the roundings of their sums.
        roundings = len(parts) + max(sampler.roundings for sampler in samplers.values())
        self._tie = 1 - 2 * roundings * sys.float_info.epsilon

    def __call__(self, generator: np.random.Generator, size: int) -> NDArray[np.int64]:
        block = max(1, MOST_DOUBLES // (2 * len(self._samplers)))
        return np.sum([self._hits(generator, min(block, size - start)) for start in range(0, size, block)], axis=0)

    def _hits(self, generator: np.random.Generator, size: int) -> list[int]:
        durations = [sampler.draw(generator, size) for sampler in self._samplers]
        finishes: list[NDArray[np.float64]] = []
        for duration, befores in zip(durations, self._predecessors, strict=True):
            finishes.append(duration + (latest([finishes[before] for before in befores]) if befores else 0.0))
        end = self._tie * latest([f for f, afters in zip(finishes, self._successors, strict=True) if not afters])
        hits = [0] * len(durations)
        # Going back, each duration becomes the length of the longest path from its task's start to the end.
        for task in reversed(range(len(durations))):
            if self._successors[task]:
                rest = latest([durations[after] for after in self._successors[task]])
                durations[task] += rest
                finishes[task] += rest
            hits[task] = int(np.count_nonzero(finishes[task] >= end))
        return hits
