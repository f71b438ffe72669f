"""Variable orders for a BDD: in which order it tests the components. None is good for every circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from spade.bdd.connectivity import breadth_first
from spade.bdd.diagram import Array
from spade.bdd.gates import depth_first, numbered, uses_of
from spade.bdd.logic import Disconnection, Logic

_HEAVIEST = 1e200  # weights can double with each level of gates
_PULLS = 30
_MOST_CLOSING = 2_000_000_000  # gates times the square of the components, which is the work of `_closing`
_BITS_PER_SIGNAL = 0.4  # fitted: far from every combination of the signals across a level occurs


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


def _walk(logic: Logic, key: Callable[[int], float | tuple]) -> list[int]:
    """The components as a depth-first walk meets them. A network's links keep their order."""
    size = logic.size
    inputs = [gate.inputs if isinstance(gate, Disconnection) else sorted(gate.inputs, key=key) for gate in logic.gates]
    return [s for s in depth_first(logic.top, lambda s: inputs[s - size] if s >= size else ()) if s < size]


def first_order(logic: Logic) -> list[int]:
    """Cheap to find, and good enough for most circuits: what is most shared first, then what is heaviest."""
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


def _supports(logic: Logic) -> Array:
    """For each gate and component, whether the component is under the gate."""
    table = np.eye(logic.size + len(logic.gates), logic.size, dtype=bool)
    for signal, gate in enumerate(logic.gates, logic.size):
        table[signal] = table[list(gate.inputs)].any(axis=0)
    return table[logic.size :]


def _closing(supports: Array, order: list[int], most_missing: int, share_missing: float = 1.0) -> list[int]:
    """Follows `order`, but takes first the components that help most to finish gates that lack only a few."""
    under = supports[:, order]
    missing = under.sum(axis=1)
    nearly = np.minimum(most_missing, np.minimum(missing - 1, missing * share_missing))
    # Whole numbers, so that scores can be updated without rounding.
    urgency_by_missing = np.append(0, 10**9 // np.arange(1, len(order) + 1) ** 2)
    urgency, scores = np.zeros_like(missing), np.zeros(len(order))
    taken: list[int] = []
    for _ in order:
        index = int(scores.argmax())
        taken.append(order[index])
        scores[index] = -np.inf
        missing -= under[:, index]
        change = urgency_by_missing[missing * (missing <= nearly)] - urgency
        gates = change.nonzero()
        scores += np.einsum("g,gc->c", change[gates], under[gates])
        urgency += change
    return taken


def _breadth(logic: Logic, order: list[int]) -> float:
    """An estimate of the logarithm of a diagram's size, from what each level has to remember.

    That is either the signals that are known and still needed, or the states of the gates that are partly known.
    """
    known_at = [0] * logic.size
    for position, component in enumerate(order):
        known_at[component] = position
    begun_at, needed_until = [], known_at + [0] * len(logic.gates)
    for signal, gate in enumerate(logic.gates, logic.size):
        positions = [known_at[member] for member in gate.inputs] or [0]
        begun_at.append(min(positions))
        known_at.append(max(positions))
        for member in (signal, *gate.inputs):
            needed_until[member] = max(needed_until[member], known_at[signal])

    def spanning(starts: list[int], ends: list[int]) -> Array:
        return np.cumsum(np.bincount(starts, minlength=len(order)) - np.bincount(ends, minlength=len(order)))

    remembered = np.minimum(spanning(known_at, needed_until), spanning(begun_at, known_at[logic.size :]))
    return float(np.logaddexp2.reduce(remembered * _BITS_PER_SIGNAL))


def promising_orders(logic: Logic) -> list[list[int]]:
    """Orders of several kinds, the likeliest first."""
    shared, entangled, pulled = first_order(logic), _most_entangled(logic), _pulled_together(logic)
    orders = [shared, pulled, _light(logic)]
    if len(logic.gates) * logic.size**2 <= _MOST_CLOSING:
        closing = partial(_closing, _supports(logic))
        orders += [closing(order, 1) for order in (entangled, pulled)]
        orders += [closing(order, 3, 0.4) for order in (entangled, shared)]
        orders.append(closing(entangled, logic.size))
    else:
        orders.append(entangled)
    orders.append(_end_to_end(logic))
    return sorted(map(list, dict.fromkeys(map(tuple, orders))), key=partial(_breadth, logic))
