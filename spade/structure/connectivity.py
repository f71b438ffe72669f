"""Networks of links: series and parallel reductions, then a diagram by sweeping a frontier across what is left."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count

from spade import limits
from spade.structure.library import stop_if_interrupted, too_large
from spade.structure.logic import Disconnection

_CONNECTED, _CUT = 0, 1  # numbered like the terminals of a diagram
# A state of the frontier is a Python object, and costs about as much as this many nodes.
_NODES_PER_STATE = 10

Neighbours = dict[int, dict[int, int]]  # the signal of the link between two places
# For each place on the frontier, the group of connected places that it is in; and the groups that hold a terminal.
State = tuple[tuple[int, ...], frozenset[int]]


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
    ends = min(orders, key=lambda order: sum(3 ** min(width, 100) for width in _widths(order)))
    return Disconnection(tuple(around[a][b] for a, b in ends), tuple(ends), tuple(sorted(terminals)))


def _last_links(ends: Iterable[tuple[int, int]]) -> dict[int, int]:
    return {place: index for index, pair in enumerate(ends) for place in pair}


def _widths(ends: Sequence[tuple[int, int]]) -> list[int]:
    """How many places are on the frontier after each link."""
    last = _last_links(ends)
    frontier: set[int] = set()
    widths = []
    for index, pair in enumerate(ends):
        frontier.update(pair)
        frontier.difference_update(place for place in pair if last[place] == index)
        widths.append(len(frontier))
    return widths


def frontier_steps(network: Disconnection) -> list[list[tuple[int, int]]]:
    """For each link, for each state before it: what follows if the link works, and if it has failed.

    0 is connected, 1 is cut, and 2 + i is state i of the next link. Every terminal must be at the end of a link.
    """
    last = _last_links(network.ends)
    terminals = set(network.terminals)
    unseen = set(terminals)
    ahead = Counter(_widths(network.ends))
    frontier: list[int] = []
    states: Iterable[State] = [((), frozenset())]
    steps = []
    room = limits.DIAGRAM_NODES.value // _NODES_PER_STATE
    for index, pair in enumerate(network.ends):
        # Groups are named by their first position on the frontier.
        entering = tuple(range(len(frontier), len(frontier) + sum(place not in frontier for place in pair)))
        frontier += [place for place in pair if place not in frontier]
        marks = frozenset(position for position in entering if frontier[position] in terminals)
        unseen.difference_update(pair)
        one, other = map(frontier.index, pair)
        staying = [position for position, place in enumerate(frontier) if last[place] > index]
        following: dict[State, int] = {}
        step = []
        for groups, marked in states:
            groups, marked = groups + entering, marked | marks
            working = failed = _successor(groups, marked, staying, following)
            kept, lost = groups[one], groups[other]
            if kept != lost:
                marked = marked - {lost} | {kept} if lost in marked else marked
                if len(marked) == 1 and not unseen:
                    working = _CONNECTED
                else:
                    working = _successor([kept if g == lost else g for g in groups], marked, staying, following)
            step.append((working, failed))
        steps.append(step)
        stop_if_interrupted()
        room -= len(following)
        # A frontier as wide as this one has about as many states, so a refusal need not wait for the limit itself.
        ahead[len(staying)] -= 1
        if len(following) * sum(links for width, links in ahead.items() if width >= len(staying)) > room:
            raise too_large()
        states, frontier = following, [frontier[position] for position in staying]
    return steps


def _successor(groups: Sequence[int], marked: frozenset[int], staying: list[int], following: dict[State, int]) -> int:
    names: dict[int, int] = {}
    renamed = tuple([names.setdefault(groups[old], new) for new, old in enumerate(staying)])
    if not names.keys() >= marked:
        return _CUT
    return following.setdefault((renamed, frozenset([names[group] for group in marked])), len(following) + 2)
