"""Puts things in order of dependence, or shows the cycle that prevents it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping

from spade.errors import Faults, Place
from spade.model.names import cycle_text


def in_order(
    names: Iterable[str], edges: Mapping[tuple[str, str], Place], what: str, cure: str, faults: Faults
) -> list[str] | None:
    """Each name before those that its edges lead to; None, with a fault, if there is a cycle."""
    # Without networkx while there is no cycle: its graph of a large model takes more memory than the model.
    entering = Counter(head for _, head in edges)
    heads: dict[str, list[str]] = {}
    for tail, head in edges:
        heads.setdefault(tail, []).append(head)
    order = [name for name in names if name not in entering]
    for name in order:
        for head in heads.pop(name, ()):
            entering[head] -= 1
            if not entering[head]:
                order.append(head)
    if not heads:
        return order
    cycle = _latest_cycle(edges)
    faults.add(f"{what} form a cycle, {cycle_text(cycle)}; {cure}", edges[cycle[-2], cycle[-1]])
    return None


def _latest_cycle(edges: Mapping[tuple[str, str], Place]) -> list[str]:
    """A shortest one that ends with the last edge written among those of some knot."""
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph(list(edges))
    components = nx.strongly_connected_components(graph)
    knot = next(nodes for nodes in components if len(nodes) > 1 or graph.has_edge(*[next(iter(nodes))] * 2))
    tail, head = max((edge for edge in edges if edge[0] in knot and edge[1] in knot), key=lambda e: edges[e].offset)
    return [*nx.shortest_path(graph, head, tail), head]
