"""Several outputs of one circuit as one function, so that they share a diagram: extra inputs pick the output."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from spade.bdd.function import StructureFunction
from spade.bdd.gates import rewired
from spade.bdd.logic import Logic, LogicGate, Negation, Threshold
from spade.bdd.sharing import function_of
from spade.bdd.simplify import normalised


def selecting(logic: Logic, outputs: Sequence[int], known: Mapping[int, bool]) -> tuple[StructureFunction, np.ndarray]:
    """The function, whose last inputs are switches; and for each output, the switches that must have failed.

    `known` has the components whose state is given.
    """
    bits = max(len(outputs) - 1, 0).bit_length()
    size = logic.size + bits

    def moved(signal: int) -> int:
        return signal + bits * (signal >= logic.size)

    gates: list[LogicGate] = [rewired(gate, map(moved, gate.inputs)) for gate in logic.gates]

    def added(gate: LogicGate) -> int:
        gates.append(gate)
        return size + len(gates) - 1

    choices = list(map(moved, outputs))
    for switch in range(logic.size, size):
        sides = added(Negation((switch,))), switch
        picked = [added(Threshold(2, (sides[i % 2], each))) for i, each in enumerate(choices)]
        choices = [added(Threshold(1, tuple(picked[i : i + 2]))) for i in range(0, len(picked), 2)]
    patterns = (np.arange(len(outputs))[:, None] >> np.arange(bits) & 1).astype(bool)
    return function_of(normalised(Logic(size, tuple(gates), choices[0]), known)), patterns
