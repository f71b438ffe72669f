"""The punched cards of SPARCS, turned into the model language."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import MAX_PREC, Context, Decimal
from typing import Any

from spade.errors import Faults, Source, SpadeError, printable, warn
from spade.formats.sparcs_deck.systems import FIRST_CARD, Circuit, DeckSystem, Element, systems_of
from spade.model.blocks import shown

_EXACT = Context(prec=MAX_PREC)


def is_deck(text: str) -> bool:
    """A deck starts with numbers, as no statement does."""
    return bool(FIRST_CARD.match(text))


def deck_settings(source: Source) -> dict[str, dict[str, Any]]:
    """What a sound deck says beside its model, for each of its blocks."""
    return {
        circuit.name: {
            "samples": run.samples,
            "unreliability": options.unreliability,
            "title": circuit.description,
            "unit": run.unit,
            "mtbf": run.mission > 0,
            "labels": options.labels,
            "punch": options.punch,
        }
        for run, options, top, modules in systems_of(source, Faults())
        for circuit in (top, *modules)
    }


def deck_to_model(source: Source, faults: Faults) -> str:
    """Raises the faults itself, since the cards after a misplaced one have no meaning."""
    systems: list[DeckSystem] = []
    try:
        systems = systems_of(source, faults)
    except SpadeError as error:
        faults.keep(error)
    timed = [system.run for system in systems if system.run.mission]
    if other := next((run for run in timed if run.mission != timed[0].mission), None):
        fault = f"a file has one mission time, and line {timed[0].place.line} gives another"
        faults.add(f"{fault}; give this system a deck of its own", other.place)
    faults.raise_any()
    mission = timed[0].mission if timed else Decimal(1)
    unit = timed[0].unit if timed else "the deck gives no mission time, so times are in missions"
    lines = [f"MISSION {_plain(mission)}  {_comment(unit)}", ""]
    for run, options, top, modules in systems:
        lines.append(f"# The deck asks for {run.samples} runs: --samples {run.samples}")
        for circuit in (top, *modules):
            lines += _block(circuit, "CUT" if options.unreliability else "PATH", mission)
    return "\n".join(map(str.rstrip, lines)).rstrip() + "\n"


def _block(circuit: Circuit, keyword: str, mission: Decimal) -> Iterator[str]:
    opening = f"SUBSYSTEM {shown(circuit.name)}" if circuit.name else "SYSTEM"
    yield f"{opening}  {_comment(circuit.description)}"
    for state in circuit.states:
        yield " ".join([keyword, *(shown(circuit.elements[i].name) for i in state)])
    used = {i for state in circuit.states for i in state}
    for index, element in enumerate(circuit.elements):
        name, origin = shown(element.name), f"line {element.place.line} of the deck"
        if index not in used:
            warn(f"element {name} is in no minimal state, so it is left out; add it to one", element.place)
        elif element.form:
            comment = _comment(f"{element.description}; {origin}" if element.description else origin)
            yield f"DATA {name} {element.form} {_amount(element, mission)} FAILURES {element.failures}  {comment}"
    yield from ("END", "")


def _amount(element: Element, mission: Decimal) -> str:
    if element.form == "TRIALS":
        return _plain(_EXACT.add(element.amount, element.failures))
    return _plain(_EXACT.multiply(element.amount, mission))


def _plain(value: Decimal) -> str:
    return f"{_EXACT.normalize(value):f}"


def _comment(text: str) -> str:
    return "# " + printable(" ".join(text.split())).rstrip("\\ ") if text else ""
