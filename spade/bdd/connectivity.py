"""Networks of links: series and parallel reductions, and a good order for the links that are left."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import count

from spade.bdd.frontier import frontier_widths
from spade.bdd.logic import Disconnection

Neighbours = dict[int, dict[int, int]]  # the signal of the link between two places


def reduced_network(
    network: Disconnection, threshold: Callable[[int, list[int]], int]
) -> tuple[list[int], Disconnection | None]:
    """Signals that each cut the terminals apart alone, and the rest of the network with its links in a good order.

    `threshold(k, inputs)` gives the signal of a new gate.
    """
    terminals = set(network.terminals)
    around: Neighbours = defaultdict(dict)

    def link(one: int, other: int, signal: int) -> None:
        if other in around[one]:
            signal = threshold(2, [around[one][other], signal])
        around[one][other] = around[other][one] = signal

    for signal, (one, other) in zip(network.inputs, network.ends, strict=True):
        if one != other:
            link(one, other, signal)
    if len(terminals) < 2:
        return [], None
    reached = breadth_first(around, network.terminals[0])
    if not terminals.issubset(reached):
        return [threshold(0, [])], None
    needed: list[int] = []
    pending = reached[::-1]
    while pending and len(terminals) > 1:
        place = pending.pop()
        if not 1 <= len(around[place]) <= (1 if place in terminals else 2):
            continue
        links = around.pop(place)
        for other in links:
            del around[other][place]
        pending += links
        if len(links) == 2:
            one, other = links
            link(one, other, threshold(1, [*links.values()]))
        elif place in terminals:
            needed += links.values()
            terminals.remove(place)
            terminals.update(links)
    return needed, _ordered(around, terminals) if len(terminals) > 1 else None


def breadth_first(around: Mapping[int, Iterable[int]], start: int) -> list[int]:
    """The places that `start` reaches, the nearest first."""
    order, seen = [start], {start}
    for place in order:
        fresh = dict.fromkeys(other for other in around[place] if other not in seen)
        seen.update(fresh)
        order += fresh
    return order


def _narrowest_first(around: Neighbours, start: int) -> list[int]:
    """The places again, taking next the one that leaves fewest links between those taken and the others."""
    growth = {place: len(links) for place, links in around.items()}
    taken: dict[int, None] = {}
    ticks = count()
    heap = [(0, 0, start)]
    while heap:
        place = heapq.heappop(heap)[2]
        if place not in taken:
            taken[place] = None
            for other in around[place]:
                growth[other] -= 2
                heapq.heappush(heap, (growth[other], next(ticks), other))
    return list(taken)


def _ordered(around: Neighbours, terminals: set[int]) -> Disconnection:
    """The network in that order of its links, among a few, which keeps the frontier narrowest."""
    far = breadth_first(around, min(terminals))[-1]
    orders = []
    for start in dict.fromkeys((min(terminals), far, breadth_first(around, far)[-1])):
        for sweep in (breadth_first, _narrowest_first):
            rank = {place: index for index, place in enumerate(sweep(around, start))}
            orders.append([(a, b) for b in rank for a in sorted(around[b], key=rank.__getitem__) if rank[a] < rank[b]])
    ends = min(orders, key=lambda order: sum(3 ** min(width, 100) for width in frontier_widths(order)))
    return Disconnection(tuple(around[a][b] for a, b in ends), tuple(ends), tuple(sorted(terminals)))
