"""Puts things in order of dependence, or shows the cycle that prevents it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from spade.errors import Faults, Place
from spade.model.names import cycle_text


def in_order(
    names: Iterable[str], edges: Mapping[tuple[str, str], Place], what: str, cure: str, faults: Faults
) -> list[str] | None:
    """Each name before those that its edges lead to; None, with a fault, if there is a cycle."""
    if not edges:
        return list(names)
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(names)
    graph.add_edges_from(edges)
    try:
        return list(nx.topological_sort(graph))
    except nx.NetworkXUnfeasible:
        pass
    components = nx.strongly_connected_components(graph)
    knot = next(nodes for nodes in components if len(nodes) > 1 or graph.has_edge(*[next(iter(nodes))] * 2))
    tail, head = max((edge for edge in edges if edge[0] in knot and edge[1] in knot), key=lambda e: edges[e].offset)
    faults.add(
        f"{what} form a cycle, {cycle_text([*nx.shortest_path(graph, head, tail), head])}; {cure}", edges[tail, head]
    )
    return None
