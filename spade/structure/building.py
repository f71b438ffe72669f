"""From the circuit of one module to its diagram."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any

from spade import limits
from spade.structure import library
from spade.structure.connectivity import frontier_steps
from spade.structure.diagram import Module, vote
from spade.structure.logic import Logic, Negation, Parity, Threshold
from spade.structure.ordering import orders


class Builder:
    """Builds each distinct circuit once."""

    def __init__(self) -> None:
        self._built: dict[Logic, Module] = {}

    def module(self, logic: Logic) -> Module:
        """Its inputs are those components of the circuit that matter."""
        if logic not in self._built:
            self._built[logic] = self._build(logic)
        return self._built[logic]

    def _build(self, logic: Logic) -> Module:
        if len(logic.gates) == 1 and isinstance(gate := logic.gates[0], Threshold):
            if len(set(gate.inputs)) == len(gate.inputs) > 0:
                return Module(vote(gate.k, len(gate.inputs)), gate.inputs)
        order = orders(logic)[0]
        manager = library.functions(len(order), limits.DIAGRAM_NODES.value)
        try:
            *_, top = construction(logic, order, manager)
        except library.DDMemoryError:
            raise limits.DIAGRAM_NODES.refusal(None, cure="use --method simulate") from None
        diagram, _, variables = library.exported([top])
        return Module(diagram, tuple(order[variable] for variable in variables))


def construction(logic: Logic, order: list[int], manager: Any) -> Iterator[Any]:
    """Yields after each gate, and last of all the function of the top."""
    values = {component: manager.var(variable) for variable, component in enumerate(order)}
    last_use = {member: signal for signal, gate in enumerate(logic.gates, logic.size) for member in gate.inputs}
    for signal, gate in enumerate(logic.gates, logic.size):
        inputs = [values[member] for member in gate.inputs]
        for member in gate.inputs:
            if last_use[member] == signal:
                values.pop(member, None)
        if isinstance(gate, Negation):
            values[signal] = ~inputs[0]
        elif isinstance(gate, Parity):
            values[signal] = _combined(operator.xor, inputs)
        elif isinstance(gate, Threshold):
            values[signal] = _at_least(gate.k, inputs, manager)
        else:
            states: list[Any] = []
            for link, step in zip(reversed(inputs), reversed(frontier_steps(gate)), strict=True):
                following = [manager.false(), manager.true(), *states]
                states = [link.ite(following[failed], following[working]) for working, failed in step]
            values[signal] = states[0]
        yield None
    yield values[logic.top]


def _deepest_first(inputs: list[Any]) -> list[Any]:
    return sorted(inputs, key=lambda function: -(function.node_level() or 0))


def _combined(operation: Callable[[Any, Any], Any], inputs: list[Any]) -> Any:
    inputs = _deepest_first(inputs)
    while len(inputs) > 1:
        inputs = [*map(operation, inputs[::2], inputs[1::2]), *inputs[len(inputs) & ~1 :]]
    return inputs[0]


def _at_least(k: int, inputs: list[Any], manager: Any) -> Any:
    n = len(inputs)
    if n and k in (1, n):
        return _combined(operator.or_ if k == 1 else operator.and_, inputs)
    reached = [manager.true()] + [manager.false()] * k
    for taken, function in enumerate(_deepest_first(inputs), 1):
        for j in range(min(k, taken), max(0, k - (n - taken) - 1), -1):
            reached[j] = function.ite(reached[j - 1], reached[j])
    return reached[k]
