"""A networkx graph as a model. Its nodes and edges become statements; only attributes that are text are parsed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

from spade.errors import Faults, Source, SpadeError, shortened
from spade.language.parser import parse_statements
from spade.language.program import program_of
from spade.language.statements import Statement, Word, statement
from spade.model.blocks import Graph, shown
from spade.model.laws import Supplied
from spade.model.program import Program
from spade.tables.encodings import normalised
from spade.times.tree import Time

if TYPE_CHECKING:
    import networkx as nx


def read_graph(
    graph: nx.DiGraph,
    entrance: str | None,
    bind: Mapping[str, object],
    time_of: Callable[[object], Time],
    text_of: Callable[[object], str],
    faults: Faults,
) -> Program:
    names = {node: normalised(str(node)) for node in graph.nodes}
    if len(set(names.values())) < len(names):
        raise SpadeError("two nodes of the graph are the same as text; relabel them")
    source, supplied = Source("<networkx>", ""), {}
    place = source.at()

    def attribute(keyword: str, subjects: list[str], value: str) -> list[Statement]:
        line = normalised(" ".join([keyword, *map(shown, subjects), value]))
        if len(line.splitlines()) > 1 or line.rstrip().endswith("\\"):
            raise SpadeError(f"{shortened(line)} holds a line break; keep each name and attribute on one line")
        return parse_statements(Source(source.name, line), faults)[0]

    statements = [statement("GRAPH", place)]
    arcs = [*((node,) for node in graph.nodes if not graph.degree(node)), *(edge[:2] for edge in graph.edges)]
    statements += [Statement("ARC", place, tuple(Word(names[node], place) for node in arc)) for arc in arcs]
    for node, attributes in graph.nodes(data=True):
        dist = attributes.get("dist")
        if dist is not None and not isinstance(dist, str):
            supplied[names[node]], dist = Supplied(time_of(dist), place, "from Python"), "ZERO"
        for keyword, clause in (("DIST", dist), ("EXIT", attributes.get("exit"))):
            statements += [] if clause is None else attribute(keyword, [names[node]], str(clause))
    for tail, head, probability in graph.edges(data="prob"):
        statements += [] if probability is None else attribute("PROB", [names[tail], names[head]], text_of(probability))
    statements += [*(attribute("EXIT", ["ENTRANCE"], entrance) if entrance else ()), statement("END", place)]
    for name, value in bind.items():
        statements += attribute("BIND", [str(name)], f"= {text_of(value)}")
    program = program_of(statements, source, Path(), faults)
    block = cast(Graph, program.blocks[""])
    return replace(program, blocks={"": replace(block, laws={**block.laws, **supplied})})
