"""Graphs, systems and chains. Every name in them is resolved, and `*` is expanded."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from spade.errors import Place
from spade.model.expressions import Expression
from spade.model.laws import Evidence, Law

# The dummy node before a graph's several entrances. No name in a model can hold a line break.
ENTRANCE = "\nENTRANCE"

Arc = tuple[str, str]


def shown(name: str) -> str:
    """A name as a statement would spell it."""
    if name == ENTRANCE:
        return "ENTRANCE"
    return name if name.replace("_", "a").isalnum() else '"' + name.replace('"', '""') + '"'


def label(name: str) -> str:
    """A name as a report shows it: without quotes if it is plain, or is that of a copy such as left.pump[2]."""
    return name if re.fullmatch(r"(\w|\.|\[[0-9]+\])+", name) else shown(name)


class Exit(NamedTuple):
    kind: str  # MAX, MIN, PROB or KOFN
    arguments: tuple[Expression, ...]  # k and n of KOFN
    place: Place


@dataclass(frozen=True, eq=False, kw_only=True)
class Parts:
    """What graphs and systems share: named parts, and what is known of each. A part may lack any of it."""

    name: str  # "" for a main block that has none
    place: Place
    nodes: Mapping[str, Place]  # tasks or components, at their first mention
    laws: Mapping[str, Law] = field(default_factory=dict)
    repairs: Mapping[str, Law] = field(default_factory=dict)
    data: Mapping[str, Evidence] = field(default_factory=dict)
    starred: tuple[Law | Evidence, ...] = ()  # those of the above that a `*` gave
    is_broken: bool = False  # its structure has a fault, so only its parts can be checked further

    def is_starred(self, statement: Law | Evidence) -> bool:
        return any(statement is each for each in self.starred)


@dataclass(frozen=True, eq=False, kw_only=True)
class Graph(Parts):
    """Where there are several entrances, `arcs` has one from ENTRANCE to each; ENTRANCE is not among the nodes."""

    arcs: Mapping[Arc, Place]
    exits: Mapping[str, Exit]
    probabilities: Mapping[Arc, Expression]

    @cached_property
    def successors(self) -> Mapping[str, Sequence[str]]:
        """Of each node that has any, in the order of the arcs."""
        successors: dict[str, list[str]] = {}
        for tail, head in self.arcs:
            successors.setdefault(tail, []).append(head)
        return successors


class Gate(NamedTuple):
    """`kind` is a keyword of the language, or from Open-PSA alone: NOT, XOR (an odd number), TRUE (failed), FALSE."""

    kind: str  # SERIES, PARALLEL, NEEDS, OR, AND, ATLEAST
    members: tuple[str, ...]  # gates, else modules, else components
    k: Expression | None
    place: Place


class MemberSet(NamedTuple):
    members: tuple[str, ...]
    place: Place


class Link(NamedTuple):
    member: str
    ends: tuple[str, str]
    place: Place


@dataclass(frozen=True, eq=False, kw_only=True)
class System(Parts):
    style: str  # paths, cuts, gates or links
    modules: Mapping[str, Place] = field(default_factory=dict)  # the SUBSYSTEMs that are members
    sets: tuple[MemberSet, ...] = ()
    gates: Mapping[str, Gate] = field(default_factory=dict)  # each after the gates that it uses
    top: str = ""
    links: tuple[Link, ...] = ()
    terminals: tuple[str, ...] = ()


class Transition(NamedTuple):
    source: str
    target: str
    rate: Expression
    place: Place


@dataclass(frozen=True, eq=False, kw_only=True)
class Chain:
    name: str
    place: Place
    states: Mapping[str, Place]
    transitions: tuple[Transition, ...]
    starts: Mapping[str, Expression | None]  # at most one is None, and gets the rest
    down: Mapping[str, Place]


Block = Graph | System | Chain
