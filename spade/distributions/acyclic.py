"""An acyclic CTMC is a tree of choices and sums, so it has a closed form, with symbols too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from spade import limits
from spade.algebra.numbers import Scalar, total, value_of
from spade.ctmc.elimination import SparseGenerator
from spade.distributions.closed import exponential
from spade.figures import to_float
from spade.graphs.topological import topological_order
from spade.times.tree import INSTANT, NEVER, Time, choice, series

if TYPE_CHECKING:
    from spade.ctmc.chain import Absorption

Exits = dict[int, list[tuple[Scalar, int]]]  # (rate, to) by state

_WORK_PER_TERM = 16_000  # to weigh a term of a closed form, and to add a stage to it
_MOST_RATES_COUNTED = 2048
_MOST_JUMPS = 50_000


def leaving(exits: Sequence[tuple[Scalar, Time]]) -> Time:
    """The time to absorption from a state, given the rate of each of its exits and the time that remains after it."""
    rates: dict[Time, list[Scalar]] = {}
    for each, rest in exits:
        rates.setdefault(rest, []).append(each)
    rate = total([each for each, _ in exits])
    return series([exponential(rate), choice((total(own) / rate, rest) for rest, own in rates.items())])


def last_first(generator: SparseGenerator) -> Exits | None:
    """The exits of each state, after those of the states that it leads to. None if there is a cycle."""
    exits: Exits = {i: [] for i in range(generator.size)}
    for i, j, rate in generator.rates:
        exits[i].append((rate, j))
    order = topological_order(exits, [(j, i) for i, j, _ in generator.rates])
    return None if order is None else {i: exits[i] for i in order}


def acyclic_time(absorption: Absorption, exits: Exits) -> Time:
    times: dict[int, Time] = {}
    numbers: dict[int, int] = {}  # of each state's node
    nodes: dict[Time, int] = {}
    alike: dict[object, Time] = {}
    to_down, to_trap = absorption.to_down.tolist(), absorption.to_trap.tolist()
    for i, own in exits.items():
        ends = [(to_down[i], INSTANT), (to_trap[i], NEVER)]
        # In one order, so that states with the same future are one node: the chain is lumped.
        onward = tuple(sorted((numbers[j], str(rate)) for rate, j in own)), str(ends[0][0]), str(ends[1][0])
        if onward not in alike:
            ways = [(rate, times[j]) for rate, j in sorted(own, key=lambda way: numbers[way[1]])]
            alike[onward] = leaving(ways + [end for end in ends if end[0]])
        times[i] = alike[onward]
        numbers[i] = nodes.setdefault(times[i], len(nodes))
    starts = [(probability, times[i]) for i, probability in enumerate(absorption.generator.listed.start) if probability]
    return choice([*starts, (absorption.starts_down, INSTANT), (absorption.starts_trapped, NEVER)])


def suits_uniformization(generator: SparseGenerator, exits: Exits) -> bool:
    """Whether an acyclic CTMC is too large for its closed form, and needs few enough steps of uniformization.

    A state's closed form has a term for each stage of its longest path, and one for each rate that may follow.
    """
    bits: dict[float, int] = {}
    rates_ahead, stages, mean = [0] * generator.size, [0] * generator.size, [0.0] * generator.size
    terms = 0
    for i, own in exits.items():
        leaves_at = max(to_float(value_of(generator.exit_rates[i] + total([rate for rate, _ in own]))), 1e-300)
        rates_ahead[i] = 1 << bits.setdefault(leaves_at, len(bits) % _MOST_RATES_COUNTED)
        for _, j in own:
            rates_ahead[i] |= rates_ahead[j]
            stages[i], mean[i] = max(stages[i], stages[j]), max(mean[i], mean[j])
        stages[i], mean[i] = stages[i] + 1, mean[i] + 1 / leaves_at
        if len(own) + bool(generator.exit_rates[i]) > 1:
            terms += sum(max(stages[j], rates_ahead[j].bit_count()) for _, j in own)
    return terms * _WORK_PER_TERM > limits.FORM_WORK.value and max(bits) * max(mean) < _MOST_JUMPS
