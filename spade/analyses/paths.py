"""The analysis by paths: one time for each combination of PROB choices."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from spade import limits
from spade.algebra.numbers import ONE, Scalar, product
from spade.binding.graph_times import GraphTimes
from spade.graphs.decomposition import in_topological_order
from spade.graphs.shape import Fork, Shape, Task, fold_shape
from spade.times import tree
from spade.times.tree import Time

_CURE = "hide some choices in a SUBGRAPH"


class Path(NamedTuple):
    nodes: tuple[str, ...]  # its innermost chosen nodes
    probability: Scalar
    time: Time  # given that the path is taken


def paths_of(times: GraphTimes) -> list[Path]:
    if times.is_semi_markov:
        return _walks(times)
    root = times.decomposition().shape

    def is_choice(shape: Shape) -> bool:
        return isinstance(shape, Fork) and shape.owner in times.probabilities

    count = fold_shape(root, lambda shape, counts: sum(counts) if is_choice(shape) else math.prod(counts))
    limits.PATHS.check(count, times.graph.place, _CURE)

    def paths(shape: Shape, parts: Sequence[list[Path]]) -> list[Path]:
        if isinstance(shape, Task):
            return [Path((), ONE, times.task(shape.name))]
        if isinstance(shape, Fork) and is_choice(shape):
            # An inner group's paths already carry the probabilities of their own arcs.
            probabilities = times.probabilities[shape.owner]
            return [
                path if head is None else Path(path.nodes or (head,), probabilities[head] * path.probability, path.time)
                for head, branch in zip(shape.heads, parts, strict=True)
                for path in branch
            ]
        return [
            Path(
                tuple(node for path in chosen for node in path.nodes),
                product([path.probability for path in chosen]),
                times.joined(shape, [path.time for path in chosen]),
            )
            for chosen in itertools.product(*parts)
        ]

    return fold_shape(root, paths)


def _walks(times: GraphTimes) -> list[Path]:
    """No choice lies inside another here, so a path is named by all the nodes that it chooses."""
    order = in_topological_order(times.graph)
    counts: dict[str, int] = {}
    for node in reversed(order):
        counts[node] = sum(counts[head] for head in times.next_steps(node)) or 1
    limits.PATHS.check(counts[order[0]], times.graph.place, _CURE)
    found = []
    waiting: list[tuple[tuple[str, ...], tuple[str, ...], Scalar]] = [((order[0],), (), ONE)]
    while waiting:
        visited, chosen, probability = waiting.pop()
        steps = times.next_steps(visited[-1])
        if not steps:
            found.append(Path(chosen, probability, tree.series(map(times.task, visited))))
        for head in reversed(list(steps)):
            waiting.append(((*visited, head), (*chosen, head) if len(steps) > 1 else chosen, probability * steps[head]))
    return found
