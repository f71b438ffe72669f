"""A chain without cycles is a tree of choices and sums, so it has a closed form, with symbols too."""

from __future__ import annotations

from collections.abc import Sequence

from spade.algebra.expoly import Scalar, total
from spade.solve.leaves import exponential
from spade.solve.markov.chain import Absorption
from spade.solve.tree import INSTANT, NEVER, Time, choice, series


def leaving(exits: Sequence[tuple[Scalar, Time]]) -> Time:
    """The time from a state with these (rate, time that then remains)."""
    rate = total([rate for rate, _ in exits])
    return series([exponential(rate), choice((each / rate, rest) for each, rest in exits)])


def acyclic_time(absorption: Absorption) -> Time | None:
    """None if there is a cycle."""
    flow = absorption.flow
    exits: list[list[tuple[Scalar, int]]] = [[] for _ in range(flow.size)]
    entries = [0] * flow.size
    for i, j, rate in flow.rates:
        exits[i].append((rate, j))
        entries[j] += 1
    order = [i for i in range(flow.size) if not entries[i]]
    for i in order:
        for _, j in exits[i]:
            entries[j] -= 1
            if not entries[j]:
                order.append(j)
    if len(order) < flow.size:
        return None
    times: dict[int, Time] = {}
    for i in reversed(order):
        ends = [(absorption.to_down[i], INSTANT), (absorption.to_trap[i], NEVER)]
        times[i] = leaving([(rate, times[j]) for rate, j in exits[i]] + [end for end in ends if end[0]])
    starts = [(chance, times[i]) for i, chance in enumerate(flow.start) if chance]
    return choice([*starts, (absorption.starts_down, INSTANT), (absorption.starts_trapped, NEVER)])
