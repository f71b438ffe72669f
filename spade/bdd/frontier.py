"""The diagram of a network, by sweeping a frontier across its links.

A table of states has a row for each place on the frontier and a column for each state. An entry names the place's group
of connected places: twice the group's first row, plus 1 if the group holds a terminal.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from spade import limits
from spade.bdd.diagram import FAILED, WORKING, Array, Module, reduced
from spade.bdd.logic import Disconnection
from spade.bdd.oxidd import stop_if_interrupted, too_large

_FEW_STATES = 200  # a long, narrow network takes the same few steps again and again, so those are remembered


class _Link(NamedTuple):
    entering: tuple[bool, ...]  # for each place that it brings onto the frontier, whether that is a terminal
    ends: tuple[int, int]  # rows
    leaving: tuple[int, ...]  # the rows of the places that have no further link, the last first
    has_all_terminals: bool  # whether every terminal has been on the frontier by now


def network_module(network: Disconnection) -> Module:
    """For a network whose links all have inputs of their own."""
    diagram, tested = reduced(frontier_steps(network, limits.DIAGRAM_NODES.value))
    return Module(diagram, tuple(network.inputs[link] for link in tested))


def frontier_widths(ends: Sequence[tuple[int, int]]) -> list[int]:
    """How many places are on the frontier after each link."""
    last = _last_links(ends)
    frontier: set[int] = set()
    widths = []
    for index, pair in enumerate(ends):
        frontier.update(pair)
        frontier.difference_update(place for place in pair if last[place] == index)
        widths.append(len(frontier))
    return widths


def frontier_steps(network: Disconnection, room: int) -> list[Array]:
    """For each link, two rows: what follows each state before it if the link works, and if it has failed.

    That is WORKING, FAILED, or 2 + i for state i of the next link. There is `room` for so many states in all.
    """

    @cache
    def remembered(entries: bytes, count: int, link: _Link) -> tuple[Array, Array]:
        return _step(np.frombuffer(entries, np.int16).reshape(-1, count), link)

    ahead = Counter(frontier_widths(network.ends))
    states = np.zeros((0, 1), np.int16)
    steps = []
    for link in _links(network):
        count = states.shape[1]
        step, states = remembered(states.tobytes(), count, link) if 0 < count <= _FEW_STATES else _step(states, link)
        steps.append(step)
        stop_if_interrupted()
        room -= states.shape[1]
        ahead[len(states)] -= 1
        if _foreseen(*states.shape, ahead) > room:
            raise too_large()
    return steps


def _foreseen(width: int, count: int, ahead: Counter[int]) -> float:
    """The states of the frontiers ahead that are at least as wide, whose number grows exponentially with the width."""
    growth = math.log(max(count, 1)) / max(width, 1)
    return sum(links * math.exp(min(growth * wider, 100)) for wider, links in ahead.items() if wider >= width)


def _last_links(ends: Iterable[tuple[int, int]]) -> dict[int, int]:
    return {place: index for index, pair in enumerate(ends) for place in pair}


def _links(network: Disconnection) -> Iterable[_Link]:
    """Every terminal must be at the end of a link."""
    last, unseen = _last_links(network.ends), set(network.terminals)
    frontier: list[int] = []
    for index, pair in enumerate(network.ends):
        fresh = [place for place in pair if place not in frontier]
        entering = tuple(place in unseen for place in fresh)
        frontier += fresh
        unseen.difference_update(pair)
        leaving = sorted((frontier.index(place) for place in pair if last[place] == index), reverse=True)
        yield _Link(entering, (frontier.index(pair[0]), frontier.index(pair[1])), tuple(leaving), not unseen)
        frontier = [place for place in frontier if last[place] > index]


def _step(states: Array, link: _Link) -> tuple[Array, Array]:
    """The link's two rows, and the states after it."""
    count = states.shape[1]
    fresh = np.array([2 * row + is_terminal for row, is_terminal in enumerate(link.entering, len(states))], np.int16)
    apart = np.vstack([states, np.repeat(fresh[:, None], count, axis=1)])
    one, other = apart[list(link.ends)]
    merged = np.minimum(one, other) | ((one | other) & 1)
    joined = np.where((apart == one) | (apart == other), merged, apart)
    states = np.hstack([joined, apart])
    outcomes = np.full(2 * count, -1, np.int32)
    if link.has_all_terminals:
        outcomes[:count][~((joined & 1 == 1) & (joined != merged)).any(axis=0) & (merged & 1 == 1)] = WORKING
    for row in link.leaving:
        states, is_lost = _without(states, row)
        outcomes[is_lost & (outcomes < 0)] = FAILED
    undecided = np.flatnonzero(outcomes < 0)
    _, firsts, numbers = np.unique(_keys(states)[undecided], return_index=True, return_inverse=True)
    outcomes[undecided] = 2 + numbers
    return outcomes.reshape(2, count), states[:, undecided[firsts]]


def _without(states: Array, row: int) -> tuple[Array, Array]:
    """The states once this place has left, and in which of them a terminal is thereby cut off."""
    group, rest = states[row], np.delete(states, row, axis=0)
    is_member = rest == group
    rest -= 2 * (rest > 2 * row + 1).astype(np.int16)
    if len(rest):
        rest = np.where(is_member, 2 * is_member.argmax(axis=0).astype(np.int16) + (group & 1), rest)
    return rest, (group & 1 == 1) & ~is_member.any(axis=0)


def _keys(states: Array) -> Array:
    """A whole number for each state, the same only for equal states."""
    keys, bound = np.zeros(states.shape[1], np.int64), 1
    for row, entries in enumerate(states):
        base = 2 * row + 2
        if bound * base >= 2**63:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, bound = keys * base + entries, bound * base
    return keys
