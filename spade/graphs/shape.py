"""The decomposition tree of a graph. It names nodes and knows nothing of their times."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar, cast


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


class Arrow(NamedTuple):
    part: int  # whose time passes
    target: int | None  # None is the end of the walk
    head: str  # the node that the arc leads to


@dataclass(frozen=True, eq=False, slots=True)
class Walk:
    """One thing at a time, by choices and races, perhaps in loops. State i follows `owners[i]`, under its exit."""

    parts: tuple[Shape, ...]
    owners: tuple[str | None, ...]  # None where there is nothing to decide
    states: tuple[tuple[Arrow, ...], ...]


Shape = Task | Series | Fork | Tangle | Walk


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


def shapes_under(root: Shape) -> Iterator[Shape]:
    waiting = [root]
    while waiting:
        yield (shape := waiting.pop())
        waiting += shape.parts


def has_tangle(root: Shape) -> bool:
    return any(isinstance(each, Tangle) for each in shapes_under(root))


def with_tasks_replaced(root: Series, stand_ins: Mapping[str, Shape]) -> Series:
    def rebuilt(shape: Shape, parts: Sequence[Shape]) -> Shape:
        return stand_ins.get(shape.name, shape) if isinstance(shape, Task) else replace(shape, parts=tuple(parts))  # type: ignore[arg-type]

    return cast(Series, fold_shape(root, rebuilt))
