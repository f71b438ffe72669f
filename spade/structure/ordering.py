"""Orders in which a diagram might test the components of a circuit. The best depends on the circuit."""

from __future__ import annotations

from spade.structure.logic import Disconnection, Logic
from spade.structure.simplify import depth_first


def orders(logic: Logic) -> list[list[int]]:
    size = logic.size
    inputs = [g.inputs if isinstance(g, Disconnection) else sorted(g.inputs) for g in logic.gates]
    return [[s for s in depth_first(logic.top, lambda s: inputs[s - size] if s >= size else ()) if s < size]]
