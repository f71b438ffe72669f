"""Takes the vanishing states out of a chain: those in which an immediate event is enabled, and no time passes."""

from __future__ import annotations

import operator

import numpy as np

from spade import limits
from spade.ctmc.columns import INDEX, Arcs, Indices


class Endless(Exception):
    """From the `state`, immediate events follow each other for ever."""

    def __init__(self, state: int) -> None:
        self.state = state


def without_vanishing(arcs: Arcs, is_vanishing: Indices) -> Arcs:
    """Each path through vanishing states becomes one arc, exactly. The arcs out of such a state have weights.

    A target past the last state is a tally, and no way out. An arc to it passes on like any other, so it ends as the
    rate at which the event that it stands beside is fired.
    """
    size = len(is_vanishing)
    width = max(size, int(arcs.targets.max(initial=0)) + 1)
    is_left = np.append(is_vanishing, np.zeros(width - size, bool))
    # States that are no neighbours go in one round. A random order keeps the rounds few.
    priority = np.random.default_rng(0).permutation(width)
    finished = []
    while is_left.any():
        is_open = is_left[arcs.sources] | is_left[arcs.targets]
        finished.append(arcs.where(~is_open))
        arcs = arcs.where(is_open & ~(is_left[arcs.sources] & (arcs.sources == arcs.targets)))
        inner = arcs.where(is_left[arcs.sources] & is_left[arcs.targets])
        is_taken = is_left.copy()
        is_taken[np.where(priority[inner.sources] < priority[inner.targets], inner.sources, inner.targets)] = False
        arcs = _bypassed(arcs, is_taken, size)
        is_left &= ~is_taken
    return Arcs.joined([*finished, arcs])


def _bypassed(arcs: Arcs, is_taken: Indices, size: int) -> Arcs:
    out, into = arcs.where(is_taken[arcs.sources]), arcs.where(is_taken[arcs.targets])
    ways_out = out.where(out.targets < size)
    states, totals = ways_out.rates.summed(ways_out.sources)
    if len(states) < is_taken.sum():
        raise Endless(int(np.setdiff1d(np.flatnonzero(is_taken), states)[0]))
    order = np.argsort(out.sources, kind="stable")
    sources = out.sources[order]
    probabilities = out.rates[order].combined(operator.truediv, totals[states.searchsorted(sources)])
    firsts = sources.searchsorted(into.targets)
    counts = sources.searchsorted(into.targets, "right") - firsts
    limits.TRANSITIONS.check(counts.sum() + len(arcs.sources))
    before = np.repeat(np.arange(len(counts)), counts)
    after = np.arange(len(before)) + np.repeat(firsts - np.cumsum(counts) + counts, counts)
    rates = into.rates[before].combined(operator.mul, probabilities[after])
    pairs, rates = rates.summed(into.sources[before].astype(np.int64) * len(is_taken) + out.targets[order][after])
    joined = Arcs((pairs // len(is_taken)).astype(INDEX), (pairs % len(is_taken)).astype(INDEX), rates)
    return Arcs.joined([arcs.where(~is_taken[arcs.sources] & ~is_taken[arcs.targets]), joined])
