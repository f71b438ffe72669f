"""One parsed statement, before its names are resolved, and how each is written."""

from __future__ import annotations

from typing import NamedTuple

from spade.errors import Place
from spade.model.expressions import Expression

# Stands for `*`, so that a node may be called "*". No name in a model can hold a line break.
STAR = "\n*"

USAGE = {
    "GRAPH": "GRAPH [name]",
    "SUBGRAPH": "SUBGRAPH name",
    "SYSTEM": "SYSTEM [name]",
    "SUBSYSTEM": "SUBSYSTEM name",
    "MARKOV": "MARKOV name",
    "END": "END",
    "ARC": "ARC from to",
    "EXIT": "EXIT node MAX | MIN | PROB | KOFN k, n",
    "PROB": "PROB from to probability",
    "DIST": "DIST node distribution",
    "REPAIR": "REPAIR component distribution",
    "DATA": "DATA component TRIALS n FAILURES f | TIME t FAILURES f | BETA a, b | FIXED r | LIKE other",
    "PATH": "PATH member member …",
    "CUT": "CUT member member …",
    "SERIES": "SERIES gate member member …",
    "PARALLEL": "PARALLEL gate member member …",
    "NEEDS": "NEEDS gate k member member …",
    "OR": "OR gate member member …",
    "AND": "AND gate member member …",
    "ATLEAST": "ATLEAST gate k member member …",
    "LINK": "LINK component place place",
    "CONNECT": "CONNECT place place …",
    "TOP": "TOP gate",
    "RATE": "RATE from to rate",
    "START": "START state [probability]",
    "DOWN": "DOWN state …",
    "POLY": "POLY name(parameters) a, k, b \\ a, k, b …",
    "EXPO": "EXPO name(parameters) a, k, b \\ a, k, b …",
    "FUNC": "FUNC name(parameters) expression",
    "BIND": "BIND name value",
    "EVAL": "EVAL low high step",
    "MISSION": "MISSION time",
    "COMM": "COMM any text",
}
GRAPH_BLOCKS = ("GRAPH", "SUBGRAPH")
SYSTEM_BLOCKS = ("SYSTEM", "SUBSYSTEM")
OPENINGS = (*GRAPH_BLOCKS, *SYSTEM_BLOCKS, "MARKOV")
GATES = ("SERIES", "PARALLEL", "NEEDS", "OR", "AND", "ATLEAST")
# The statements that make a block's structure, and the blocks that each may stand in.
HOMES = {
    "ARC": GRAPH_BLOCKS,
    **dict.fromkeys(("PATH", "CUT", *GATES, "LINK", "CONNECT", "TOP"), SYSTEM_BLOCKS),
    **dict.fromkeys(("RATE", "START", "DOWN"), ("MARKOV",)),
}
# The statements that say something of a node or an arc. They stand inside a block or outside all.
ATTRIBUTES = ("EXIT", "PROB", "DIST", "REPAIR", "DATA")


class Word(NamedTuple):
    text: str
    place: Place


class Clause(NamedTuple):
    """What follows the node in EXIT, DIST, REPAIR and DATA."""

    head: Word  # MAX, EXP, TRIALS, the name of a POLY, …
    text: str
    values: tuple[Expression, ...] = ()
    keys: tuple[Word | None, ...] = ()  # the `shape` of `shape=2`, for each value
    names: tuple[Word, ...] = ()
    is_keyword: bool = True  # false where `head` may also name a POLY


class Statement(NamedTuple):
    keyword: str  # upper case; EXPO is POLY
    place: Place
    names: tuple[Word, ...] = ()  # for POLY and FUNC, the name and then the parameters
    values: tuple[Expression, ...] = ()
    clause: Clause | None = None
