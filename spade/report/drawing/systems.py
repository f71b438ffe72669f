"""A SYSTEM in the usual shape for its style: a fault tree, a block diagram or a network."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from spade.model.blocks import Gate, System
from spade.report.drawing.graphs import law_text
from spade.report.drawing.picture import Node, Panel, Shape, check_size

_SYMBOLS: dict[str, Shape] = {"OR": "or", "SERIES": "or", "AND": "and", "PARALLEL": "and", "NOT": "not", "XOR": "xor"}


def system_panel(system: System, title: str) -> Panel:
    panel = {"gates": _fault_tree, "links": _network}.get(system.style, _block_diagram)(system, title)
    if any(node.tone == "shared" for node in panel.nodes):
        panel.notes.append("Amber: one part, shown in several places.")
    return panel


def _shared(mentions: Iterable[str]) -> set[str]:
    return {name for name, count in Counter(mentions).items() if count > 1}


def _member(system: System, name: str, shape: Shape, shared: set[str]) -> Node:
    detail = "SUBSYSTEM" if name in system.modules else law_text(system, name)
    return Node(shape, name, detail, tone="shared" if name in shared else "plain")


def _fault_tree(system: System, title: str) -> Panel:
    """A gate that is used again is a transfer triangle there, so the picture is a true tree."""
    mentions: list[tuple[str, int | None]] = [(system.top, None)]
    first: dict[str, int] = {}
    for index, (name, _) in enumerate(mentions):
        if name in system.gates and first.setdefault(name, index) == index:
            mentions += [(member, index) for member in system.gates[name].members]
    check_size(len(mentions))
    panel, shared = Panel(title, "tree"), _shared(name for name, _ in mentions)
    for index, (name, parent) in enumerate(mentions):
        if name not in system.gates:
            panel.add(_member(system, name, "transfer" if name in system.modules else "event", shared))
        elif first[name] == index or not system.gates[name].members:
            panel.add(_gate(name, system.gates[name])._replace(tone="shared" if name in shared else "quiet"))
        else:
            panel.add(Node("transfer", name, tone="shared"))
        if parent is not None:
            panel.join(parent, index)
    if any(system.gates[name].kind in ("SERIES", "PARALLEL", "NEEDS") for name in first):
        panel.notes.append("The gate symbols combine failures.")
    return panel


def _gate(name: str, gate: Gate) -> Node:
    if gate.kind in ("TRUE", "FALSE"):
        return Node("house", name, gate.kind)
    if gate.k is None:
        return Node(_SYMBOLS[gate.kind], name, gate.kind if gate.kind in ("SERIES", "PARALLEL") else "")
    k, n = gate.k.text, len(gate.members)
    if not (k.isascii() and k.isdigit() and len(k) < 10):
        return Node("vote", name, f"{gate.kind} {k} of {n}")
    if gate.kind == "NEEDS":
        return Node("vote", name, f"NEEDS {k} of {n}", f"{n - int(k) + 1}/{n}" if int(k) <= n else "")
    return Node("vote", name, tag=f"{k}/{n}")


def _block_diagram(system: System, title: str) -> Panel:
    """Paths are rows in parallel; cuts are columns in series."""
    groups = [each.members for each in system.sets]
    check_size(sum(map(len, groups)))
    panel, shared = Panel(title, "grid"), _shared(name for group in groups for name in group)

    def box(name: str, column: int, row: float) -> int:
        return panel.add(_member(system, name, "box", shared)._replace(cell=(column, row)))

    def dot(column: int) -> int:
        return panel.add(Node("dot", cell=(column, 0)))

    if system.style == "paths":
        left, right = dot(1), dot(2 + max(map(len, groups)))
        rows = [
            [left, *(box(name, 2 + i, row - (len(groups) - 1) / 2) for i, name in enumerate(group)), right]
            for row, group in enumerate(groups)
        ]
        rows += [[dot(0), left], [right, dot(panel.nodes[right].cell[0] + 1)]]
    else:
        rows, last = [], dot(0)
        for i, group in enumerate(groups):
            left, right = dot(3 * i + 1), dot(3 * i + 3)
            rows.append([last, left])
            rows += [[left, box(name, 3 * i + 2, row - (len(group) - 1) / 2), right] for row, name in enumerate(group)]
            last = right
        rows.append([last, dot(3 * len(groups) + 1)])
    for tail, head in (pair for row in rows for pair in pairwise(row)):
        panel.join(tail, head)
    panel.notes.append("Works while working parts join left to right.")
    return panel


def _network(system: System, title: str) -> Panel:
    places = dict.fromkeys([*system.terminals, *(end for link in system.links for end in link.ends)])
    check_size(len(places) + len(system.links))
    panel, shared = Panel(title, "web"), _shared(link.member for link in system.links)
    terminals = set(system.terminals)
    index = {name: panel.add(Node("place", name, tone="terminal" if name in terminals else "quiet")) for name in places}
    for member, (one, other), _ in system.links:
        link = panel.add(_member(system, member, "box", shared))
        panel.join(index[one], link)
        panel.join(link, index[other])
    panel.notes.append("Works while the ringed places are connected.")
    return panel
