"""A graph with the values of one run, seen as a network of units: tasks, and pieces that count as one task."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from spade.algebra.numbers import NOUGHT, ONE, Scalar
from spade.errors import SpadeError
from spade.graphs.shape import Fork, Series, Shape, Tangle, Task, Walk, shapes_under
from spade.graphs.topological import topological_order
from spade.model.blocks import ENTRANCE, Arc, Graph, shown
from spade.times import tree
from spade.times.tree import Time


class Link(NamedTuple):
    """The start or the finish of a task is no sooner than `lag` after the start or the finish of another."""

    from_finish: bool
    to_finish: bool
    lag: fmpq

    @property
    def looks_ahead(self) -> bool:
        """Whether it may let a task start before the moment that it is tied to."""
        return self.to_finish or self.lag < 0


class Unit(NamedTuple):
    shape: Shape
    befores: list[int]  # the units whose finish it waits for
    links: list[tuple[int, Link]]
    task: str | None = None  # None for a piece


@dataclass(frozen=True, eq=False)
class Project:
    graph: Graph  # with a dummy node for each plain lag
    shape: Series
    times: Mapping[str, Time]  # of each node, given that it happens
    chances: Mapping[str, Scalar]
    counts: Mapping[str, tuple[int, int]]  # k and n of each KOFN
    probabilities: Mapping[str, Mapping[str, Scalar]]  # of the arcs from each PROB exit
    weights: Mapping[Shape, Sequence[Scalar]]  # of the branches of each PROB fork
    links: Mapping[Arc, Sequence[Link]]
    capacities: Mapping[str, fmpq]
    demands: Mapping[str, Mapping[str, fmpq]]  # by resource and task; none is zero
    correlations: Mapping[tuple[str, str], fmpq]

    def without_limits(self) -> Project:
        return replace(self, capacities={}, demands={})

    def time_of(self, task: str) -> Time:
        """With the chance that it does not happen."""
        return perhaps(self.times[task], self.chances.get(task))

    @cached_property
    def votes(self) -> dict[str, tuple[int, int]]:
        """k and n, by the task of which a KOFN makes copies."""
        successors = self.graph.successors
        return {successors[node][0]: counts for node, counts in self.counts.items() if len(successors[node]) == 1}

    @cached_property
    def copies(self) -> dict[str, int]:
        return {task: n for task, (_, n) in self.votes.items()}

    @cached_property
    def is_limited(self) -> bool:
        """Whether the tasks could want more of something than there is."""
        return any(
            sum((amount * self.copies.get(task, 1) for task, amount in self.demands[name].items()), NOUGHT) > capacity
            for name, capacity in self.capacities.items()
        )

    @property
    def is_coupled(self) -> bool:
        """Then its time is not that of its shape."""
        return bool(self.is_limited or self.links or self.correlations)

    @cached_property
    def has_losers(self) -> bool:
        """Whether a task may be stopped."""
        exits = self.graph.exits.items()
        return any(e.kind == "KOFN" or self.graph.fork_of(node) in ("MIN", "RACE") for node, e in exits)

    @cached_property
    def repeated(self) -> set[str]:
        """The tasks that may run more than once."""
        walks = (each for each in shapes_under(self.shape) if isinstance(each, Walk) and _has_loop(each))
        return {*self.copies, *(task for walk in walks for task in _in_loops(walk, self.graph))}

    @cached_property
    def units(self) -> list[Unit]:
        """Each after those that it waits for."""
        units: list[Unit] = []
        waiting: list[Shape] = [self.shape]
        while waiting:
            shape = waiting.pop()
            is_fork = isinstance(shape, Fork) and self.graph.exits[shape.owner].kind == "MAX"
            if is_fork or isinstance(shape, Series | Tangle):
                waiting += reversed(shape.parts)
            else:
                task = shape.name if isinstance(shape, Task) and shape.name not in self.copies else None
                units.append(Unit(shape, [], [], task))
        number = {task: i for i, unit in enumerate(units) for task in tasks_under(unit.shape)}
        for tail, head in (arc for arc in self.graph.arcs if arc[0] in number):
            unit, before = units[number[head]], number[tail]
            if (tail, head) in self.links:
                self._check_link(tail, head, units[before], unit)
                unit.links.extend((before, link) for link in self.links[tail, head])
            elif before != number[head] and (unit.task or before not in unit.befores):
                unit.befores.append(before)
        return units

    def _check_link(self, tail: str, head: str, *ends: Unit) -> None:
        if self.graph.fork_of(tail) not in ("", "MAX") or any(unit.task is None for unit in ends):
            fault = (
                f"the arc from {shown(tail)} to {shown(head)} lets them overlap, but touches a choice, a race or a loop"
            )
            raise SpadeError(f"{fault}; put that part in a SUBGRAPH", self.graph.arcs[tail, head])


def perhaps(time: Time, chance: Scalar | None) -> Time:
    return time if chance is None else tree.choice([(chance, time), (ONE - chance, tree.INSTANT)])


def tasks_under(root: Shape) -> Iterator[str]:
    return (each.name for each in shapes_under(root) if isinstance(each, Task) and each.name != ENTRANCE)


def _moves(walk: Walk) -> list[tuple[int, int]]:
    return [(i, arrow.target) for i, arrows in enumerate(walk.states) for arrow in arrows if arrow.target is not None]


def _has_loop(walk: Walk) -> bool:
    return topological_order(range(len(walk.states)), _moves(walk)) is None


def _in_loops(walk: Walk, graph: Graph) -> Iterator[str]:
    """A racer runs in each round, even one whose win leaves the loop."""
    import networkx as nx

    moves = _moves(walk)
    loops = {state: i for i, knot in enumerate(nx.strongly_connected_components(nx.DiGraph(moves))) for state in knot}
    for state in {state for state, target in moves if loops[state] == loops[target]}:
        is_race = graph.fork_of(walk.owners[state] or "") == "RACE"
        for part, target, _ in walk.states[state]:
            if is_race or loops.get(target) == loops[state]:
                yield from tasks_under(walk.parts[part])
