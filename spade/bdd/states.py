"""The state or the time of failure of a system, from samples of those of its components."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import DTypeLike

from spade.bdd.diagram import Array, Diagram
from spade.bdd.folding import fold_nodes
from spade.bdd.logic import Disconnection, Logic, Negation, Parity, Threshold

_MOST_COUNTED = 8  # beyond this k, sorting or adding up beats the recurrence


class Lattice:
    """States and times obey the same rules: a gate has failed `either` way, or needs `both`."""

    def __init__(self, either: np.ufunc, both: np.ufunc, always: Array, never: Array) -> None:
        self.either, self.both, self.always, self.never = either, both, always, never

    @classmethod
    def of_states(cls, columns: int, dtype: DTypeLike) -> Lattice:
        never = np.zeros(columns, dtype)
        return cls(np.bitwise_or, np.bitwise_and, ~never, never)

    @classmethod
    def of_times(cls, columns: int) -> Lattice:
        return cls(np.minimum, np.maximum, np.zeros(columns), np.full(columns, np.inf))

    def circuit(self, logic: Logic, rows: Sequence[Array] | Array) -> Array:
        size = logic.size
        last_use = {member: signal for signal, gate in enumerate(logic.gates, size) for member in gate.inputs}
        values: dict[int, Array] = {}
        for signal, gate in enumerate(logic.gates, size):
            inputs = [rows[member] if member < size else values[member] for member in gate.inputs]
            if isinstance(gate, Threshold):
                values[signal] = self._at_least(gate.k, inputs)
            elif isinstance(gate, Negation):
                values[signal] = ~inputs[0]
            elif isinstance(gate, Parity):
                values[signal] = _reduced(np.bitwise_xor, inputs)
            else:
                values[signal] = self._disconnection(gate, inputs)
            for member in gate.inputs:
                if last_use[member] == signal:
                    values.pop(member, None)
        return values[logic.top] if logic.top >= size else np.array(rows[logic.top])

    def monotone_diagram(self, diagram: Diagram, inputs: list[Array]) -> Array:
        def node(level: int, low: Array, high: Array) -> Array:
            return self.either(low, self.both(inputs[level], high))

        return fold_nodes(diagram, (self.never, self.always), node)

    def _at_least(self, k: int, inputs: list[Array]) -> Array:
        n = len(inputs)
        if not 0 < k <= n:
            return self.never if k > n else self.always
        if k in (1, n):
            return _reduced(self.either if k == 1 else self.both, inputs)
        if min(k, n - k + 1) > _MOST_COUNTED:
            if self.never.dtype == bool:
                return np.count_nonzero(inputs, axis=0) >= k
            if self.never.dtype == float:
                return np.partition(np.stack(inputs, axis=1), k - 1, axis=1)[:, k - 1]
        reached = [self.always] + [self.never] * k
        for taken, value in enumerate(inputs, 1):
            for j in range(min(k, taken), max(0, k - (n - taken) - 1), -1):
                step = value if j == 1 else self.both(reached[j - 1], value)
                reached[j] = step if j == taken else self.either(reached[j], step)
        return reached[k]

    def _disconnection(self, network: Disconnection, inputs: list[Array]) -> Array:
        """Relaxes each place's being cut off from the first terminal, forwards and backwards until nothing changes."""
        places = {place: row for row, place in enumerate(dict.fromkeys(chain(network.terminals, *network.ends)))}
        links = [(places[a], places[b], value) for (a, b), value in zip(network.ends, inputs, strict=True)]
        cut_off = np.tile(self.always, (len(places), 1))
        cut_off[0] = self.never
        result, unsettled = self.always.copy(), np.arange(len(self.always))
        while len(unsettled):
            before = cut_off.copy()
            for one, other, value in links:
                a, b = cut_off[one], cut_off[other]
                through = self.either(self.both(a, b), value)
                self.both(a, through, out=a)
                self.both(b, through, out=b)
            result[unsettled] = self.either.reduce(cut_off[: len(network.terminals)])
            changed = np.flatnonzero((cut_off != before).any(axis=0))
            links.reverse()
            if 2 * len(changed) < len(unsettled):
                unsettled, cut_off = unsettled[changed], cut_off.take(changed, axis=1)
                links = [(one, other, value[changed]) for one, other, value in links]
        return result


def _reduced(operation: Callable[..., Array], inputs: list[Array]) -> Array:
    result = operation(inputs[0], inputs[1])
    for value in inputs[2:]:
        operation(result, value, out=result)
    return result
