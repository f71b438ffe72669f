"""A whole model file."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from flint import fmpq

from spade.errors import Place, Source
from spade.model.blocks import Block, Chain, Graph, System
from spade.model.expressions import BUILT_IN_FUNCTIONS, Expression
from spade.model.laws import BlockUse, Law, arguments_of
from spade.model.names import Names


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
    samples: Mapping[tuple[str, str | None], tuple[fmpq, ...]] = field(default_factory=dict)  # by file and column
    files: tuple[Path, ...] = ()  # those of the samples
    deck: Mapping[str, Any] = field(default_factory=dict)  # what a SPARCS card deck says beside the model
    # Names on lines that could not be read. That they then lack a statement is no second fault.
    doubtful: frozenset[str] = frozenset()
    is_evaluable: bool = True  # false after a bad call or a cycle of functions or blocks: no values can be checked

    def blocks_under(self, root: Block) -> list[Block]:
        """The block and all that it uses, each after those that it uses."""
        found: dict[str, Block] = {}
        entered = {root.name}
        stack = [(root, iter(uses_of(root)))]
        while stack:
            block, uses = stack[-1]
            name = next((name for name, _ in uses if name not in entered and name in self.blocks), None)
            if name is None:
                found[block.name] = stack.pop()[0]
            else:
                entered.add(name)
                stack.append((self.blocks[name], iter(uses_of(self.blocks[name]))))
        return list(found.values())

    def expressions(self) -> Iterator[tuple[Expression, tuple[str, ...]]]:
        """Every expression, with the names that are parameters in it."""
        for definition in (*self.functions.values(), *self.polys.values()):
            yield from ((expression, definition.parameters) for expression in definition.body)
        others = [self.mission] if self.mission else []
        for block in self.blocks.values():
            others += expressions_of(block)
        for run in self.runs:
            others += [*run.bindings.values(), *(bound for table in run.tables for bound in table[:3])]
        yield from ((expression, ()) for expression in others)

    def used_variables(self) -> list[str]:
        steps = ((step, parameters) for each, parameters in self.expressions() for step in each.variables())
        return list(dict.fromkeys(step.value for step, parameters in steps if step.value not in parameters))

    def laws(self) -> Iterator[Law]:
        parts = (block for block in self.blocks.values() if not isinstance(block, Chain))
        return (law for block in parts for law in (*block.laws.values(), *block.repairs.values()))

    def function_called(self, name: str) -> str | None:
        """The FUNC that a call means. One spelt exactly so outranks a built-in function."""
        if name not in self.functions and name.lower() in BUILT_IN_FUNCTIONS:
            return None
        return Names(self.functions).match(name)


def uses_of(block: Block) -> list[tuple[str, Place]]:
    """The name and the place of each use of another block."""
    if isinstance(block, Chain):
        return []
    laws = (*block.laws.values(), *block.repairs.values())
    modules = block.modules.items() if isinstance(block, System) else ()
    return [*modules, *((law.name, law.place) for law in laws if isinstance(law, BlockUse))]


def expressions_of(block: Block) -> list[Expression]:
    if isinstance(block, Chain):
        return [*(transition.rate for transition in block.transitions), *filter(None, block.starts.values())]
    statements = (*block.laws.values(), *block.repairs.values(), *block.data.values())
    found = [argument for statement in statements for argument in arguments_of(statement)]
    if isinstance(block, Graph):
        return [
            *found,
            *block.probabilities.values(),
            *(count for exit in block.exits.values() for count in exit.arguments),
        ]
    return [*found, *(gate.k for gate in block.gates.values() if gate.k)]
