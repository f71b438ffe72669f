"""A whole model file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from spade.errors import Place, Source
from spade.model.blocks import Block
from spade.model.expressions import Expression


class Definition(NamedTuple):
    """A FUNC, whose body is one expression, or a POLY, whose body is its triples one after another."""

    name: str
    parameters: tuple[str, ...]
    body: tuple[Expression, ...]
    place: Place


class Table(NamedTuple):
    low: Expression
    high: Expression
    step: Expression
    place: Place


class Run(NamedTuple):
    bindings: Mapping[str, Expression]  # those kept from earlier runs too
    tables: tuple[Table, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    source: Source
    blocks: Mapping[str, Block]  # by name; "" is a main block that has none
    main: str | None  # None where the file leaves the choice to --model
    runs: tuple[Run, ...]  # at least one
    functions: Mapping[str, Definition] = field(default_factory=dict)
    polys: Mapping[str, Definition] = field(default_factory=dict)
    mission: Expression | None = None
    folder: Path = Path()  # where SAMPLES files are looked for
    # Names on lines that could not be read. That they then lack a statement is no second fault.
    doubtful: frozenset[str] = frozenset()
