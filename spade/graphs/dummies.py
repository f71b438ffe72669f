"""Graphs with nodes that nobody wrote: one for each lag, and junctions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import cast

from spade.context import Memo
from spade.graphs.shape import Fork, Series, Shape, Task, fold_shape
from spade.model.blocks import Arc, Graph

_JUNCTION = "\njunction\n"
_lagged: Memo[Graph, dict[frozenset[Arc], Graph]] = Memo()


def lag_node(arc: Arc) -> str:
    return "\nlag\n{}\n{}".format(*arc)


def with_lag_nodes(graph: Graph, lagged: Collection[Arc]) -> Graph:
    """Each of these arcs passes through a node of its own. It is the same Graph each time, to be decomposed once."""
    if not lagged:
        return graph
    known, key = _lagged().setdefault(graph, {}), frozenset(lagged)
    if key not in known:
        first = {arc: (arc[0], lag_node(arc)) for arc in lagged}
        known[key] = replace(
            graph,
            nodes={**graph.nodes, **{lag_node(arc): graph.arcs[arc] for arc in lagged}},
            arcs={first.get(arc, arc): place for arc, place in graph.arcs.items()}
            | {(lag_node(arc), arc[1]): graph.arcs[arc] for arc in lagged},
            probabilities={first.get(arc, arc): each for arc, each in graph.probabilities.items()},
        )
    return known[key]


def with_junctions(graph: Graph, layers: Sequence[Sequence[str]]) -> Graph:
    """The nodes of each layer lead to a junction, which takes over their arcs and their exit."""
    nodes, exits = dict(graph.nodes), dict(graph.exits)
    junctions = {node: _JUNCTION + layer[0] for layer in layers for node in layer}
    arcs = {(junctions.get(tail, tail), head): place for (tail, head), place in graph.arcs.items()}
    for node, junction in junctions.items():
        nodes[junction] = arcs[node, junction] = nodes[node]
        exits[junction] = exits.pop(node)
    return replace(graph, nodes=nodes, arcs=arcs, exits=exits)


def without_junctions(root: Series) -> Series:
    def rebuilt(shape: Shape, parts: Sequence[Shape]) -> Shape:
        if isinstance(shape, Task):
            return Series(()) if shape.name.startswith(_JUNCTION) else shape
        if isinstance(shape, Fork) and shape.owner.startswith(_JUNCTION):
            shape = replace(shape, owner=shape.owner.removeprefix(_JUNCTION))
        return replace(shape, parts=tuple(parts))  # type: ignore[arg-type]

    return cast(Series, fold_shape(root, rebuilt))
