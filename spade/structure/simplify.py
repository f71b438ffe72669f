"""Rewrites a circuit as a smaller one that means the same, and in which more parts are independent."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from spade.structure.connectivity import reduced_network
from spade.structure.logic import Disconnection, Logic, LogicGate, Negation, Parity, Threshold

ALWAYS, NEVER = Threshold(0, ()), Threshold(1, ())
AND, OR = "and", "or"
_ROUNDS = 4  # of merging twins; each round finds fewer, and a bound keeps the time linear

Gates = dict[int, LogicGate]  # by signal


def junction(gate: LogicGate | None) -> str | None:
    """AND, OR, or None for any other gate."""
    if not isinstance(gate, Threshold) or len(gate.inputs) < 2:
        return None
    return OR if gate.k == 1 else AND if gate.k == len(gate.inputs) else None


def joined(kind: str, inputs: Iterable[int]) -> Threshold:
    distinct = tuple(dict.fromkeys(inputs))
    return Threshold(1 if kind == OR else len(distinct), distinct)


def rewired(gate: LogicGate, inputs: Iterable[int]) -> LogicGate:
    if isinstance(gate, Threshold):
        return Threshold(gate.k, tuple(inputs))
    return gate._replace(inputs=tuple(inputs))  # type: ignore[arg-type]


def depth_first(top: int, inputs_of: Callable[[int], Sequence[int]]) -> list[int]:
    """Every signal that `top` depends on, each after its inputs."""
    order, seen = [], {top}
    stack = [(top, iter(inputs_of(top)))]
    while stack:
        for signal in stack[-1][1]:
            if signal not in seen:
                seen.add(signal)
                if inputs := inputs_of(signal):
                    stack.append((signal, iter(inputs)))
                    break
                order.append(signal)
        else:
            order.append(stack.pop()[0])
    return order


def in_use(gates: Gates, top: int) -> Gates:
    """The gates that `top` depends on, each after its inputs."""
    order = depth_first(top, lambda signal: gates[signal].inputs if signal in gates else ())
    return {signal: gates[signal] for signal in order if signal in gates}


def numbered(size: int, gates: Gates, top: int) -> Logic:
    """The circuit of `gates`, each of which stands after its inputs."""
    number = {signal: index for index, signal in enumerate(gates, size)}.get
    renumbered = (rewired(gate, [number(s, s) for s in gate.inputs]) for gate in gates.values())
    return Logic(size, tuple(renumbered), number(top, top))


def simplified(logic: Logic, known: Mapping[int, bool] | None = None) -> Logic:
    """`known` says of some components whether they have failed."""
    gates, top = _Normaliser(logic.size).run(logic, known or {})
    gates = _flattened(gates)
    for _ in range(_ROUNDS):
        if not _merge_twins(gates):
            break
        gates, top = _Normaliser(logic.size).run(numbered(logic.size, in_use(gates, top), top), {})
        gates = _flattened(gates)
    return numbered(logic.size, gates, top)


class _Normaliser:
    """Folds constants, drops gates that only pass a signal on, and makes equal gates one."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.always, self.never = size, size + 1
        self.gates: Gates = {self.always: ALWAYS, self.never: NEVER}
        self.signals: dict[LogicGate, int] = {}

    def run(self, logic: Logic, known: Mapping[int, bool]) -> tuple[Gates, int]:
        new = list(range(self.size))
        for component, failed in known.items():
            new[component] = self.always if failed else self.never
        for gate in logic.gates:
            inputs = [new[signal] for signal in gate.inputs]
            if isinstance(gate, Threshold):
                new.append(self.threshold(gate.k, inputs))
            elif isinstance(gate, Negation):
                new.append(self.negation(inputs[0]))
            elif isinstance(gate, Parity):
                new.append(self.parity(inputs))
            else:
                new.append(self.disconnection(gate._replace(inputs=tuple(inputs))))
        return in_use(self.gates, new[logic.top]), new[logic.top]

    def signal(self, gate: LogicGate, key: LogicGate) -> int:
        signal = self.signals.setdefault(key, self.size + len(self.gates))
        self.gates.setdefault(signal, gate)
        return signal

    def threshold(self, k: int, inputs: list[int]) -> int:
        if self.always in inputs or self.never in inputs:
            k -= inputs.count(self.always)
            inputs = [signal for signal in inputs if signal not in (self.always, self.never)]
        if not 0 < k <= len(inputs):
            return self.always if k <= 0 else self.never
        gate = joined(OR if k == 1 else AND, inputs) if k in (1, len(inputs)) else Threshold(k, tuple(inputs))
        if len(gate.inputs) == 1:
            return inputs[0]
        return self.signal(gate, Threshold(gate.k, tuple(sorted(gate.inputs))))

    def negation(self, signal: int) -> int:
        if signal in (self.always, self.never):
            return self.always + self.never - signal
        if isinstance(inner := self.gates.get(signal), Negation):
            return inner.inputs[0]
        return self.signal(Negation((signal,)), Negation((signal,)))

    def parity(self, inputs: list[int]) -> int:
        counts = Counter(inputs)
        odd = [signal for signal, count in counts.items() if count % 2 and signal not in (self.always, self.never)]
        signal = self.signal(Parity(tuple(odd)), Parity(tuple(sorted(odd)))) if odd[1:] else (*odd, self.never)[0]
        return self.negation(signal) if counts[self.always] % 2 else signal

    def disconnection(self, network: Disconnection) -> int:
        needed, rest = reduced_network(network, self.threshold)
        return self.threshold(1, [*needed, self.signal(rest, rest)] if rest else needed)


def _flattened(gates: Gates) -> Gates:
    """Each AND or OR takes in the gates of its own kind that nothing else uses."""
    uses = Counter(signal for gate in gates.values() for signal in gate.inputs)
    kinds = {signal: junction(gate) for signal, gate in gates.items()}
    taken: set[int] = set()
    for signal in reversed(gates):
        kind = kinds[signal]
        if kind is None or signal in taken:
            continue
        inputs, pending = [], [*reversed(gates[signal].inputs)]
        while pending:
            member = pending.pop()
            if kinds.get(member) == kind and uses[member] == 1:
                taken.add(member)
                pending += reversed(gates[member].inputs)
            else:
                inputs.append(member)
        gates[signal] = joined(kind, inputs)
    return {signal: gate for signal, gate in gates.items() if signal not in taken}


def _merge_twins(gates: Gates) -> bool:
    """Signals that always stand together, in gates of one kind, become one gate. Says whether there were any."""
    parents = defaultdict(list)
    for signal, gate in gates.items():
        for member in gate.inputs:
            parents[member].append(signal)
    twins = defaultdict(list)
    for member, users in parents.items():
        if len(users) > 1:
            twins[tuple(users)].append(member)
    merged: dict[int, int] = {}
    changed: dict[int, str] = {}
    fresh = max(gates, default=0)
    for family, members in twins.items():
        kind = junction(gates[family[0]])
        if kind and len(members) > 1 and all(junction(gates[user]) == kind for user in family):
            fresh += 1
            gates[fresh] = joined(kind, members)
            merged.update(dict.fromkeys(members, fresh))
            changed.update(dict.fromkeys(family, kind))
    for signal, kind in changed.items():
        gates[signal] = joined(kind, [merged.get(member, member) for member in gates[signal].inputs])
    return bool(merged)
