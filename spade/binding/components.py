"""A system or block diagram opened down to its components, for the questions that ask about each of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from spade.binding.binder import Binder, function_of
from spade.binding.circuits import Member
from spade.errors import SpadeError
from spade.model.blocks import Block, Chain, Graph, System, shown

if TYPE_CHECKING:
    from spade.bdd.function import StructureFunction


class Components(NamedTuple):
    function: StructureFunction
    members: tuple[Member, ...]  # component i of the function


def components_of(
    binder: Binder, block: Block, stays_whole: Callable[[Graph | System, str], bool] = lambda block, node: False
) -> Components:
    """A copy of a SUBSYSTEM, or of a SUBGRAPH that is a block diagram, is opened unless it `stays_whole`."""
    if isinstance(block, Chain):
        fault = f"{shown(block.name)} is a MARKOV chain, which has states but no components"
        raise SpadeError(f"{fault}; ask this of a SYSTEM or a block diagram", block.place)
    logic, members = binder.checked(binder.circuit(block, lambda owner, node: not stays_whole(owner, node)))
    return Components(function_of(logic), members)
