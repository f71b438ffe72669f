"""What a file for another tool needs of a system: its structure, and each component in that tool's terms."""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from spade.algebra.numbers import value_of
from spade.bdd.logic import Logic
from spade.binding.circuits import Member
from spade.binding.components import opened_circuit
from spade.binding.setting import Setting
from spade.distributions.closed import exponential
from spade.engines.solution import Solution
from spade.errors import SpadeError, listing, warn
from spade.figures import rational_of, rounded
from spade.model.blocks import shown
from spade.times.tree import Closed, Time

Event = tuple[str, fmpq]  # ("EXP", rate) or ("PROB", p)

_DIGITS = 17
_FEWEST_DIGITS = 6
_SMALLEST_EXPONENT = -300  # other tools read doubles


class FaultTree(NamedTuple):
    logic: Logic
    names: list[str]
    events: list[Event | None]
    title: str


def fault_tree(setting: Setting, at: fmpq | None) -> FaultTree:
    """With a time, every component becomes its probability of having failed by then."""
    binder = setting.binder
    circuit = opened_circuit(binder, setting.block)
    if place := circuit.dependence():
        raise SpadeError(
            "Open-PSA has no meaning for this statement; export to a .dft file, or with --format dft", place
        )
    members = circuit.members
    timed = [member for member in members if at is not None or member.node in member.block.laws]
    times = binder.checked({member: binder.node_time(member.block, member.node) for member in timed})
    events: dict[Time, Event | None] = {}
    for member, time in times.items():
        if time not in events:
            events[time] = _event(time) if at is None else _event_at(member, time, at)
    if others := [member for member, time in times.items() if events[time] is None]:
        law = others[0].block.laws[others[0].node]
        names = listing([shown(member.name) for member in others])
        fault = f"only EXP and PROB components can be exported as they are, not {names} ({law.text})"
        raise SpadeError(f"{fault}; give --at T to export each one's probability at that time", law.place)
    if all(event is None or event[0] == "PROB" for event in events.values()):
        binder.used.add(id(setting.program.mission))  # no other tool will need it
    found = [events[times[member]] if member in times else None for member in members]
    return FaultTree(circuit.logic, [member.name for member in members], found, setting.block.name)


def _event(time: Time) -> Event | None:
    if not isinstance(time, Closed):
        return None
    if time.cdf.is_constant:
        return "PROB", value_of(time.cdf.at_zero())
    rate = max(time.cdf.parts)
    return ("EXP", value_of(rate)) if time is exponential(rate) else None


def _event_at(member: Member, time: Time, t: fmpq) -> Event:
    solution, place = Solution(time, place=member.place), member.block.laws[member.node].place
    if solution.method == "simulate":
        raise SpadeError(f"the time of {shown(member.name)} can only be simulated; give it a simpler DIST", place)
    probability = solution.points([t], _DIGITS)[0].cdf
    if probability.certain_digits is None:
        return "PROB", probability.middle
    if probability.certain_digits < _FEWEST_DIGITS and probability.error:
        warn(f"the probability of {shown(member.name)} is certain only to within {probability.error:.2g}", place)
    digits = rounded(probability, _DIGITS)
    return "PROB", rational_of(digits) if digits.exponent >= _SMALLEST_EXPONENT else fmpq(0)
