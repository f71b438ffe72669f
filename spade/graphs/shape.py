"""The decomposition tree of a graph. It names nodes and knows nothing of their times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar


@dataclass(frozen=True, eq=False, slots=True)
class Task:
    name: str
    copied_by: str | None = None  # the node whose KOFN makes copies of this one
    parts: tuple[()] = ()


@dataclass(frozen=True, eq=False, slots=True)
class Series:
    """One part after another; with none, an arc that skips."""

    parts: tuple[Shape, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Fork:
    """Branches that meet again, under the exit of `owner`, in the order of the file's arcs.

    `heads[i]` is the node that branch i's arc leads to. It is None where the branch starts with an inner Fork: some of
    the owner's other arcs, which join sooner.
    """

    owner: str
    parts: tuple[Series, ...]
    heads: tuple[str | None, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Tangle:
    """What is not series-parallel in a project network: part i waits for `predecessors[i]`, all before it."""

    parts: tuple[Series, ...]
    predecessors: tuple[tuple[int, ...], ...]


Shape = Task | Series | Fork | Tangle


class NShape(NamedTuple):
    """The evidence against a graph: `fork` leads to `join` and to `aside`, and `rival` leads to `join` too."""

    rival: str
    join: str
    fork: str
    aside: str


Value = TypeVar("Value")


def fold_shape(root: Shape, combine: Callable[[Shape, Sequence[Value]], Value]) -> Value:
    """`combine(shape, values of its parts)` from the leaves up, left to right, without recursion."""
    order, waiting = [], [root]
    while waiting:
        order.append(waiting.pop())
        waiting += order[-1].parts
    values: list[Value] = []
    for shape in reversed(order):
        first = len(values) - len(shape.parts)
        values[first:] = [combine(shape, values[first:])]
    return values[0]
