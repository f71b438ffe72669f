"""A graph's time: its shape, with the values of one run put in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from spade.algebra.dual import without_slope
from spade.algebra.numbers import ONE, Scalar, total
from spade.errors import Unanswerable
from spade.graphs.decomposition import decomposition_of, fork_kinds, in_topological_order
from spade.graphs.series_parallel import Decomposition, Layer
from spade.graphs.shape import Fork, Series, Shape, Tangle, Task, fold_shape
from spade.model.blocks import ENTRANCE, Graph
from spade.times import tree
from spade.times.tree import Time

if TYPE_CHECKING:
    from spade.binding.binder import Binder


class GraphTimes:
    def __init__(self, binder: Binder, graph: Graph) -> None:
        self.binder, self.graph = binder, graph
        self._times = {node: binder.node_time(graph, node) for node in graph.nodes}
        self._counts = {node: binder.counts(graph, node) for node, exit in graph.exits.items() if exit.kind == "KOFN"}
        self.probabilities = {
            node: binder.probabilities(graph, node) for node, exit in graph.exits.items() if exit.kind == "PROB"
        }
        self._copied = {graph.successors[node][0]: node for node in self._counts if len(graph.successors[node]) == 1}

    def decomposition(self) -> Decomposition:
        return decomposition_of(self.graph, self._agree)

    def _agree(self, layer: Layer) -> bool:
        first = layer[0]
        return all(each.get(node) == each.get(first) for each in (self.probabilities, self._counts) for node in layer)

    @property
    def is_semi_markov(self) -> bool:
        return self.decomposition().obstacle is not None and fork_kinds(self.graph) == {"PROB"}

    def task(self, node: str) -> Time:
        """A node's own time, or that of its copies."""
        if node in self._copied:
            k, n = self._counts[self._copied[node]]
            return tree.k_of_n(k, [self._times[node]], n)
        return tree.INSTANT if node == ENTRANCE else self._times[node]

    def joined(self, shape: Series | Fork | Tangle, parts: Sequence[Time]) -> Time:
        """Of any shape but a PROB fork."""
        if isinstance(shape, Series):
            return tree.series(parts)
        if isinstance(shape, Tangle):
            return tree.network(parts, shape.predecessors)
        kind = self.graph.exits[shape.owner].kind
        return tree.k_of_n(1 if kind == "MIN" else len(parts) if kind == "MAX" else self._counts[shape.owner][0], parts)

    def whole(self) -> Time:
        if self.is_semi_markov:
            return self._walk()
        # The probability of entering each PROB fork, which matters where it is an inner group of a larger one.
        entered: dict[Shape, Scalar] = {}

        def time(shape: Shape, parts: Sequence[Time]) -> Time:
            if isinstance(shape, Task):
                return self.task(shape.name)
            if not (isinstance(shape, Fork) and shape.owner in self.probabilities):
                return self.joined(shape, parts)
            probabilities = self.probabilities[shape.owner]
            branches = zip(shape.heads, shape.parts, strict=True)
            weights = [entered[branch.parts[0]] if head is None else probabilities[head] for head, branch in branches]
            entered[shape] = group = total(weights)
            if group and not without_slope(group):
                raise Unanswerable("a probability is zero, where its derivative has one side only")
            return tree.choice(zip([w / group for w in weights], parts, strict=True)) if group else tree.INSTANT

        return fold_shape(self.decomposition().shape, time)

    def next_steps(self, node: str) -> Mapping[str, Scalar]:
        """In a semi-Markov graph, the probability of each node that can follow."""
        return self.probabilities.get(node) or dict.fromkeys(self.graph.successors.get(node, ()), ONE)

    def _walk(self) -> Time:
        order = in_topological_order(self.graph)
        onward: dict[str, Time] = {}
        for node in reversed(order):
            steps = [(probability, onward[head]) for head, probability in self.next_steps(node).items()]
            onward[node] = tree.series([self.task(node), tree.choice(steps) if steps else tree.INSTANT])
        return onward[order[0]]


def graph_time(binder: Binder, graph: Graph) -> Time:
    times = GraphTimes(binder, graph)
    return tree.NEVER if graph.is_broken else times.whole()
