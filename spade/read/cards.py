"""The punched cards of SPARCS (Cooley, 1976), turned into the model language."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import MAX_PREC, Context, Decimal
from typing import Any, NamedTuple

from spade import limits
from spade.errors import Faults, Place, Source, SpadeError, printable, shortened, warn
from spade.model.blocks import shown
from spade.model.expressions import exact_decimal

_START = re.compile(r"\s*(?:[-+.0-9]+[ \t,;]+){3}[-+.0-9'‘’\"“”]")
_QUOTES = str.maketrans('‘’‚“”„"´`′', "'" * 10)
_ITEM = re.compile(r"'([^'\n]*)'(?:[ \t]*([Bb])\b)?|[^\s,;]+")
_MODULE, _PASS_FAIL, _TIMED = 0, 1, 2
_EXACT = Context(prec=MAX_PREC)


class _Item(NamedTuple):
    text: str
    place: Place
    is_bits: bool  # followed by PL/1's B


class _Header(NamedTuple):
    """Cards 1 to 3."""

    runs: int
    mission: Decimal
    unit: str
    title: str
    modules: int
    modules_place: Place
    elements: int
    states: int
    unreliability: bool
    labels: bool
    punch: bool
    is_hex: bool


class _Element(NamedTuple):
    name: str
    description: str
    data: str  # the clause of its DATA statement; "" for a module
    place: Place


class _Cards:
    """Reads as PL/1 does: free-form items run on from card to card, and a card with columns is taken whole."""

    def __init__(self, source: Source) -> None:
        self.source, self._text, self._offset = source, source.text.translate(_QUOTES), 0

    def _ended(self, wanted: str) -> SpadeError:
        cure = "add the card, or mend the counts on the control card"
        return SpadeError(f"the deck ends before {wanted}; {cure}", Place(self.source, len(self._text.rstrip())))

    def peek(self) -> _Item | None:
        match = _ITEM.search(self._text, self._offset)
        if match is None:
            return None
        text = match[0] if match[1] is None else match[1].strip()
        return _Item(text, Place(self.source, match.start()), bool(match[2]))

    def item(self, wanted: str) -> _Item:
        item, match = self.peek(), _ITEM.search(self._text, self._offset)
        if item is None or match is None:
            raise self._ended(wanted)
        self._offset = match.end()
        return item

    def number(self, wanted: str, least: int = 0, whole: bool = True) -> tuple[Decimal, Place]:
        text, place, is_bits = self.item(wanted)
        if is_bits or not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text, re.ASCII):
            cure = "punch a number, or mend the counts on the control card"
            raise SpadeError(f"{wanted} belongs here, not {shortened(text)}; {cure}", place)
        value = exact_decimal(text, place)
        if value < least or (whole and value.q != 1):
            raise SpadeError(f"{wanted} is {text}; it must be a {'whole ' * whole}number, {least} or more", place)
        return Decimal(text), place

    def count(self, wanted: str) -> int:
        value, place = self.number(wanted, 1)
        limits.NODES.check(int(value), place)
        return int(value)

    def rest(self) -> tuple[str, Place]:
        """What is left of this card."""
        start, end = self._offset, self._text.find("\n", self._offset)
        self._offset = end if end >= 0 else len(self._text)
        return self.source.text[start : self._offset], Place(self.source, start)

    def card(self, wanted: str) -> tuple[str, Place]:
        self.rest()
        if self._offset >= len(self._text):
            raise self._ended(wanted)
        self._offset += 1
        return self.rest()


def is_deck(text: str) -> bool:
    """A deck starts with numbers, as no statement does."""
    return bool(_START.match(text))


def deck_settings(source: Source) -> dict[str, Any]:
    """What the deck says beside its model."""
    header = _header(_Cards(source))
    return {
        "samples": header.runs,
        "unreliability": header.unreliability,
        "title": header.title,
        "unit": header.unit,
        "mtbf": header.mission > 0,
        "labels": header.labels,
        "punch": header.punch,
    }


def deck_to_model(source: Source, faults: Faults) -> str:
    """Raises the faults itself, since the cards after a misplaced one have no meaning."""
    lines: list[str] = []
    try:
        lines = list(_statements(_Cards(source), faults))
    except SpadeError as error:
        faults.keep(error)
    faults.raise_any()
    return "\n".join(lines) + "\n"


def _header(cards: _Cards) -> _Header:
    cards.number("the most components")
    runs, place = cards.number("the number of runs", 1)
    limits.SAMPLES.check(int(runs), place)
    cards.number("the most minimal states")
    mission, _ = cards.number("the mission time", whole=False)
    unit = cards.rest()[0].translate(_QUOTES).strip(" \t,;").removeprefix("'").partition("'")[0].strip()
    title = cards.card("the title")[0].strip()
    modules, place = cards.number("the number of modules")
    elements, states = cards.count("the number of elements"), cards.count("the number of minimal states")
    unit = "" if unit.upper() == "NO" else unit
    return _Header(int(runs), mission, unit, title, int(modules), place, elements, states, *_options(*cards.rest()))


def _options(text: str, place: Place) -> tuple[bool, bool, bool, bool]:
    """Whether card 3 asks for unreliability, own labels, a punched equation and hexadecimal states."""
    match = re.fullmatch(r"(?i)[\s,;]*([RU])(?:[\s,;]+(YES|NO))?(?:[\s,;]+(YES|NO))?(?:[\s,;]+(H))?[\s,;]*", text)
    if match is None:
        cure = "punch R or U in column 14, then YES in 16 for labels, YES in 20 to punch, and H in 24, if wanted"
        raise SpadeError(f"the control card's options cannot be read; {cure}", place)
    labels, punch = (word is not None and word.upper() == "YES" for word in (match[2], match[3]))
    # A lone YES in columns 20 to 22 leaves the labels' field blank.
    if labels and not match[3] and (place.column + match.start(1), place.column + match.start(2)) == (14, 20):
        labels, punch = False, True
    return match[1].upper() == "U", labels, punch, bool(match[4])


def _statements(cards: _Cards, faults: Faults) -> Iterator[str]:
    header = _header(cards)
    yield _comment(header.title or "A SPARCS deck")
    yield f"# The deck asks for {header.runs} runs: --samples {header.runs}"
    if header.mission:
        yield f"MISSION {_plain(header.mission)}  {_comment(header.unit)}".rstrip()
    else:
        yield "MISSION 1  # the deck gives no mission time, so times are in missions"
    taken: set[str] = set()
    elements = _elements(cards, header, header.elements, "", taken, faults)
    modules = [element for element in elements if not element.data]
    if len(modules) != header.modules:
        fault = f"the control card counts {header.modules} modules, but {len(modules)} elements have type 0"
        raise SpadeError(f"{fault}; mend one or the other", header.modules_place)
    yield from _block("SYSTEM", cards, header, elements, header.states, header.is_hex, faults)
    for module in modules:
        name = shown(module.name)
        size = cards.count(f"the number of components of module {name}")
        states = cards.count(f"the number of minimal states of module {name}")
        code, place = cards.rest()
        if code.strip(" \t,;").upper() not in ("", "H"):
            raise SpadeError("a module's control card holds two counts, then H or nothing; mend it", place)
        parts = _elements(cards, header, size, module.name, taken, faults)
        opening = f"SUBSYSTEM {name}  {_comment(module.description)}".rstrip()
        yield from _block(opening, cards, header, parts, states, "H" in code.upper(), faults)
    if extra := cards.peek():
        cure = "mend the counts on the control cards, or give each system a deck of its own"
        raise SpadeError(f"the system is complete before this card; {cure}", extra.place)


def _elements(
    cards: _Cards, header: _Header, count: int, module: str, taken: set[str], faults: Faults
) -> list[_Element]:
    labels = [_label(cards) for _ in range(count)] if header.labels else []
    elements: list[_Element] = []
    modules = 0
    for index in range(count):
        kind, place = cards.number("a component's type")
        if kind not in (_PASS_FAIL, _TIMED) and (module or kind != _MODULE):
            cure = f"punch 1 for pass/fail tests or 2 for test time{'' if module else ', or 0 for a module'}"
            raise SpadeError(f"there is no type {kind} here; {cure}", place)
        wanted = "the number of successes" if kind == _PASS_FAIL else "the test time"
        amount, _ = cards.number(wanted, whole=kind == _PASS_FAIL)
        failures, _ = cards.number("the number of failures")
        if kind == _MODULE:
            modules += 1
            label, data = _letters(modules), ""
        elif kind == _PASS_FAIL:
            label, data = str(index + 1), f"TRIALS {int(amount) + int(failures)} FAILURES {int(failures)}"
        else:
            time = _plain(_EXACT.multiply(amount, header.mission or 1))
            label, data = str(index + 1), f"TIME {time} FAILURES {int(failures)}"
        label, description, label_place = labels[index] if labels else (label, "", place)
        name = f"{module}_{label}" if module else label
        if name in taken:
            faults.add(f"two elements are labelled {shown(label)}; give each its own label", label_place)
        taken.add(name)
        elements.append(_Element(name, description, data, place))
    return elements


def _label(cards: _Cards) -> tuple[str, str, Place]:
    text = ""
    while not text.strip():
        text, place = cards.card("a label card")
    if text[:6] == " " * 6 and text[6:9].strip() and "\t" not in text[:9]:
        return printable(text[6:9].strip()), text[9:].strip(), place
    label, *description = text.split(None, 1)
    return printable(label), "".join(description).strip(), place


def _block(
    opening: str, cards: _Cards, header: _Header, elements: list[_Element], states: int, is_hex: bool, faults: Faults
) -> Iterator[str]:
    yield from ("", opening)
    used: set[int] = set()
    for _ in range(states):
        members = _state(cards.item("a minimal state"), len(elements), is_hex, faults)
        used.update(members)
        yield " ".join(["CUT" if header.unreliability else "PATH", *(shown(elements[i].name) for i in members)])
    for index, (name, description, data, place) in enumerate(elements):
        if index not in used and not faults:
            warn(f"element {shown(name)} is in no minimal state, so it is left out; add it to one", place)
        elif data:
            origin = f"line {place.line} of the deck"
            yield f"DATA {shown(name)} {data}  {_comment(f'{description}; {origin}' if description else origin)}"
    yield "END"


def _state(item: _Item, size: int, is_hex: bool, faults: Faults) -> list[int]:
    """The elements in a state. The first bit is the first element's, and a hexadecimal digit is four bits."""
    bits, digits = item.text, (size + 3) // 4
    is_hex = not item.is_bits and (is_hex or len(bits) == digits < size)
    if not re.fullmatch("[0-9A-Fa-f]+" if is_hex else "[01]+", bits):
        cure = "punch bits like '1010'B or hexadecimal like '4A', or mend the counts on the control card"
        raise SpadeError(f"{shortened(bits)} is no minimal state; {cure}", item.place)
    if is_hex:
        bits = "".join(f"{int(digit, 16):04b}" for digit in bits)
    if len(bits) < size or "1" in bits[size:]:
        cure = "punch one bit for each, from the left, and fill the last hexadecimal digit with zeros"
        faults.add(f"this state has {len(bits)} bits for {size} elements; {cure}", item.place)
    elif "1" not in bits:
        faults.add("this state holds no element; set the bit of at least one", item.place)
    return [i for i, bit in enumerate(bits[:size]) if bit == "1"]


def _letters(number: int) -> str:
    """A, B, … Z, AA, AB, …"""
    letters = ""
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def _plain(value: Decimal) -> str:
    return f"{_EXACT.normalize(value):f}"


def _comment(text: str) -> str:
    return "# " + printable(" ".join(text.split())).rstrip("\\ ") if text else ""
