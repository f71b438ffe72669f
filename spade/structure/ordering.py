"""Orders in which a diagram might test the components of a circuit. None is good for every circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from spade.structure.connectivity import breadth_first
from spade.structure.gates import depth_first, numbered, uses_of
from spade.structure.logic import Disconnection, Logic

_HEAVIEST = 1e200  # weights can double with each level of gates
_PULLS = 30


def _weights(logic: Logic, of_components: list[float] | None = None) -> list[float]:
    """How many components each signal would have under it, if nothing were shared; or the sum of their weights."""
    weights = list(of_components or [1.0] * logic.size)
    for gate in logic.gates:
        weights.append(min(sum(map(weights.__getitem__, gate.inputs)), _HEAVIEST) or 1.0)
    return weights


def lightest_first(logic: Logic) -> Logic:
    """The same circuit with its cheap gates first, so that the start of the work is a sample of all its parts."""
    size = logic.size
    signals = sorted(range(size, size + len(logic.gates)), key=_weights(logic).__getitem__)
    return numbered(size, {signal: logic.gates[signal - size] for signal in signals}, logic.top)


def _walk(logic: Logic, key: Callable[[int], Any]) -> list[int]:
    """The components as a depth-first walk meets them. A network's links keep their order."""
    size = logic.size
    inputs = [gate.inputs if isinstance(gate, Disconnection) else sorted(gate.inputs, key=key) for gate in logic.gates]
    return [s for s in depth_first(logic.top, lambda s: inputs[s - size] if s >= size else ()) if s < size]


def _shared_then_heavy(logic: Logic) -> list[int]:
    uses, weights = uses_of(logic.gates), _weights(logic)
    return _walk(logic, lambda signal: (-uses[signal], -weights[signal]))


def _light(logic: Logic) -> list[int]:
    uses, weights = uses_of(logic.gates), _weights(logic)
    return _walk(logic, lambda signal: (weights[signal], -uses[signal]))


def _most_entangled(logic: Logic) -> list[int]:
    """First the inputs whose components have, on average, the most ways to the top."""
    ways = [0.0] * (logic.size + len(logic.gates))
    ways[logic.top] = 1.0
    for signal in reversed(range(logic.size, len(ways))):
        for member in logic.gates[signal - logic.size].inputs:
            ways[member] = min(ways[member] + ways[signal], _HEAVIEST)
    totals, weights = _weights(logic, ways[: logic.size]), _weights(logic)
    return _walk(logic, lambda signal: -totals[signal] / weights[signal])


def _pulled_together(logic: Logic) -> list[int]:
    """Aloul, Markov and Sakallah's FORCE: each signal moves, again and again, to the middle of the gates it touches."""
    size, total = logic.size, logic.size + len(logic.gates)
    weights = _weights(logic)
    start = _walk(logic, lambda signal: -weights[signal])
    positions = np.zeros(total)
    positions[start] = range(len(start))
    for signal, gate in enumerate(logic.gates, size):
        positions[signal] = sum(positions[member] for member in gate.inputs) / max(1, len(gate.inputs))
    signals, gates = np.array([(s, i) for i, gate in enumerate(logic.gates) for s in (size + i, *gate.inputs)]).T
    arities, degrees = np.bincount(gates), np.maximum(1, np.bincount(signals, minlength=total))
    for _ in range(_PULLS):
        middles = np.bincount(gates, positions[signals]) / arities
        positions[(np.bincount(signals, middles[gates], total) / degrees).argsort(kind="stable")] = np.arange(total)
    return sorted(start, key=positions.__getitem__)


def _end_to_end(logic: Logic) -> list[int]:
    """For a long system given as paths or cuts in any order: what touches much, then the rest from end to end."""
    size = logic.size
    around: dict[int, list[int]] = defaultdict(list)
    for signal, gate in enumerate(logic.gates, size):
        for member in gate.inputs:
            around[signal].append(member)
            around[member].append(signal)
    order = dict.fromkeys(signal for signal, others in around.items() if len(others) ** 2 > len(around))
    around = {signal: [other for other in others if other not in order] for signal, others in around.items()}
    for signal in around:
        if signal not in order:
            order.update(dict.fromkeys(breadth_first(around, breadth_first(around, signal)[-1])))
    return [signal for signal in order if signal < size]


# The first is the best on the Aralia trees taken together.
ORDERS = (_shared_then_heavy, _pulled_together, _light, _most_entangled, _end_to_end)
