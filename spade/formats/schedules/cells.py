"""The cells of a table of tasks, as planners write them: durations, predecessors and resources."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator

from flint import fmpq

from spade.errors import Faults, Place, Source, SpadeError, shortened, suggestion
from spade.formats.schedules.tasks import Predecessor, law_of, number
from spade.language.attributes import resource_name
from spade.language.parser import parse_statements
from spade.language.statements import Clause, Word
from spade.model.blocks import shown
from spade.model.expressions import Expression
from spade.model.names import Names
from spade.tables.numerals import looks_numeric, numeral
from spade.tables.reader import DURATION, Cell, Sheet

_UNITS = {
    "seconds": "s sec secs second",
    "minutes": "m min mins minute",
    "hours": "h hr hrs hour",
    "days": "d dy dys day wd workday workdays workingday workingdays businessdays",
    "elapsed days": "ed eday edays calendardays",
    "weeks": "w wk wks week",
    "months": "mo mos mon mons month",
    "years": "y yr yrs year",
    "milliseconds": "ms",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in (unit.replace(" ", ""), *words.split())}
_WITH_UNIT = re.compile(r"(.*?[0-9.,])\s*([^\W\d]+(?: [^\W\d]+)?)?\.?\??")
_LINK = re.compile(r"(?i)\s*:?\s*(FS|SS|FF|SF)?\s*(?:([-+−–])\s*([0-9.,]+.*))?")
NOTHING = frozenset({"", "-", "--", "–", "—", "none", "n/a", "na", "nil", "null", "nan"})


def unit_in(text: str) -> str | None:
    return _UNIT_OF.get(text.casefold().replace(" ", ""))


def id_in(text: str) -> str:
    """A spreadsheet's 1.2 comes with an exponent."""
    return re.sub(r"^([0-9]+\.[0-9]+)e0$", r"\1", " ".join(text.split()))


class Times:
    """All the times of a table have one unit. A bare number has that of its column's header, if that gives one."""

    def __init__(self, numbers: Sheet) -> None:
        self._numbers = numbers
        self.unit, self._place = "", numbers.source.at()

    def require_unit(self, unit: str | None, place: Place) -> None:
        if unit and not self.unit:
            self.unit, self._place = unit, place
        elif unit and unit != self.unit:
            fault = f"this is in {unit}, but line {self._place.line} is in {self.unit}"
            raise SpadeError(f"{fault}, and a working day or week has no one length; write all in one unit", place)

    def time(self, cell: Cell) -> fmpq:
        match = None if DURATION.fullmatch(cell.text) else _WITH_UNIT.fullmatch(cell.text)
        if cell.text.endswith("%") or (match and match[2] and not unit_in(match[2])):
            raise SpadeError(f"{shortened(cell.text, 30)!r} is no time; write it like 5, 5d or 5 days", cell.place)
        if match and re.fullmatch(r"[0-9.,]+\s*[-–/]\s*[0-9.,]+", match[1]):
            raise SpadeError(f"{cell.text!r} is no time; write one like 5, or three points like 3, 5, 9", cell.place)
        value = self._numbers.number(cell._replace(text=match[1]) if match else cell)
        self.require_unit(unit_in(match[2] or "") if match and value else None, cell.place)
        return value

    def duration(self, cell: Cell) -> fmpq:
        if not cell.text:
            raise SpadeError("this duration is empty; fill it in, with 0 for a milestone", cell.place)
        if (value := self.time(cell)) < 0:
            raise SpadeError("this duration is negative; let tasks overlap by a lag such as 3FS-2", cell.place)
        return value

    def three_points(self, cells: list[Cell]) -> Clause:
        low, mode, high = points = list(map(self.duration, cells))
        if not low <= mode <= high:
            given, which = ", ".join(number(each, cells[0].place).text for each in points), int(low <= mode)
            cure = "give the optimistic, the most likely and the pessimistic time, in rising order"
            raise SpadeError(f"the three points {given} are out of order; {cure}", cells[which + 1].place)
        return law_of(points, cells[0].place)

    def law(self, cell: Cell) -> Clause:
        """One number, three, or what would follow DIST."""
        if cell.text[:1].isalpha() and cell.text.casefold() not in NOTHING:
            return _clause_in(cell)
        points = re.split(r"\s*[/;]\s*|,\s+|(?<=\w)\s*[-–]\s*(?=\d)", cell.text)
        points = cell.text.split(",") if len(points) == 1 and not looks_numeric(cell.text) else points
        if len(points) == 3 and not re.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{4}", cell.text):
            return self.three_points([cell._replace(text=each) for each in points])
        return law_of([self.duration(cell)], cell.place)

    @property
    def may_have_decimal_commas(self) -> bool:
        return self._numbers.may_have_decimal_commas


def _clause_in(cell: Cell) -> Clause:
    """Whatever is wrong in it, now or with its values, is placed at the cell."""
    faults, place = Faults(), cell.place
    statements, _ = parse_statements(Source(place.source.name, f"DIST x {' '.join(cell.text.split())}"), faults)
    try:
        faults.raise_any()
    except SpadeError as error:
        raise SpadeError(f"in the law {shortened(cell.text, 40)!r}: {error.message}", place) from None
    (statement,) = statements
    assert statement.clause
    if statement.is_template or (statement.clause.is_keyword and statement.clause.head.text not in ("GEN", "SAMPLES")):
        raise SpadeError("a table has no blocks, loops or indices; export it, and write this in the model file", place)

    def moved(each: Expression) -> Expression:
        return Expression(tuple(step._replace(place=place) for step in each.steps), place, each.text)

    head, text, values, keys, names, is_keyword = statement.clause
    keys, names = tuple(key and Word(key.text, place) for key in keys), tuple(Word(name.text, place) for name in names)
    return Clause(Word(head.text, place), text, tuple(map(moved, values)), keys, names, is_keyword)


class Predecessors:
    def __init__(self, ids: Collection[str], times: Times) -> None:
        self._ids, self._times = Names(ids), times

    def read(self, cell: Cell) -> list[Predecessor]:
        whole = id_in(cell.text)
        if self._ids.match(whole):
            return [self._one(whole, cell.place)]
        if whole != " ".join(cell.text.split()):
            cure = "if it was two tasks with a comma between, format the column as text and type them again"
            raise SpadeError(f"there is no task {whole}; {cure}", cell.place)
        if whole.casefold() in NOTHING:
            return []
        found = [self._one(item, cell.place) for item in self._items(whole, cell.place)]
        return list(dict.fromkeys(found))

    def _items(self, text: str, place: Place) -> Iterator[str]:
        items = re.split(r"([,;|])", text)
        while items:
            item, mark, after = [*items[:3], "", ""][:3]
            # In 3FS+1,5 the comma may be a decimal mark.
            if (
                mark == ","
                and self._times.may_have_decimal_commas
                and re.search(r"[-+−–]\s*\d+$", item)
                and not self._ids.match(item.strip())
            ):
                fraction = re.fullmatch(r"\d+\s*([^\W\d]*)\s*", after)
                if fraction and not fraction[1] and self._ids.match(after.strip()):
                    cure = "put a space after the comma for two tasks, or write the lag with a point"
                    raise SpadeError(f"{item.strip()},{after} could be one link or two; {cure}", place)
                if fraction and (not fraction[1] or unit_in(fraction[1])):
                    items[:3] = [f"{item}.{after}"]
                    continue
            del items[:2]
            item = self._with_signed_lag(item.strip(), place)
            words = item.split()
            is_list = len(words) > 1 and not self._split(item.strip()) and all(map(self._split, words))
            yield from words if is_list else [item.strip()] * bool(words)

    def _with_signed_lag(self, item: str, place: Place) -> str:
        """Primavera writes `A1: SS 2`."""
        found = re.fullmatch(r"(?i)(.+(?:FS|SS|FF|SF))\s+([0-9.]+)\s*([^\W\d]*)", item)
        split = found and not self._ids.match(item) and self._split(found[1])
        if not (found and split and split[1][1]) or (found[3] and not unit_in(found[3])):
            return item
        if ":" not in item and not found[3] and self._ids.match(found[2]):
            cure = f"write {found[1]}+{found[2]} for a lag, or put a comma between two tasks"
            raise SpadeError(f"{item} could be one link or two; {cure}", place)
        return f"{found[1]}+{found[2]}{found[3]}"

    def _split(self, item: str) -> tuple[str, re.Match[str]] | None:
        """The longest id that it starts with, and what follows. pandas writes the id 3 as 3.0."""
        ends = (end.start() for end in reversed(list(re.finditer(r"(?i)$|(?=FS|SS|FF|SF|[-+−–:\s])", item[:200]))))
        for end in ends:
            task = item[:end] if self._ids.match(item[:end]) else re.sub(r"^([0-9]+)\.0$", r"\1", item[:end])
            if self._ids.match(task) and (link := _LINK.fullmatch(item[end:])):
                return task, link
        return None

    def _one(self, item: str, place: Place) -> Predecessor:
        split = self._split(item)
        if split is None:
            task = re.sub(r"(?i)(?<=.)\s*(FS|SS|FF|SF|\+).*", "", item)
            cure = "give the id of a row, like 3, 3FS+2 or 5SS"
            if self._ids.match(task):
                raise SpadeError(f"{shortened(item, 30)!r} is no link; {cure}", place)
            if task.isdigit() and not any(each[:1].isdigit() for each in self._ids.known):
                cure = "if this is the number of a row, add a column ID that holds those numbers"
            meant = cure if task.isdigit() else suggestion(task, self._ids.known, cure)
            raise SpadeError(f"there is no task {shortened(shown(task), 40)}; {meant}", place)
        task, (kind, sign, amount) = split[0], split[1].groups()
        if sign and sign != "+" and not kind and self._ids.match(amount):
            raise SpadeError(
                f"{item} could be a range of tasks or a lag; list the tasks, or write {task}FS-{amount}", place
            )
        if amount and amount.endswith("%"):
            raise SpadeError("a lag in percent has no one length where times vary; give it as a time", place)
        lag = self._times.time(Cell(amount, place)) * (1 if sign == "+" else -1) if sign else None
        return Predecessor(self._ids.find(task, place) or task, place, (kind or "FS").upper(), lag or None)


def demands_in(cell: Cell, names: dict[str, str]) -> dict[str, Expression]:
    """Such as `Ann, crane[2]`, `2 fitters` or `Bo[50%]`. `names` keeps the first spelling of each."""
    demands: dict[str, Expression] = {}
    text = " ".join(cell.text.split())
    for item in re.split(r"[,;|](?![^\[(]*[\])])", text) if text.casefold() not in NOTHING else ():
        after = re.fullmatch(r"\s*(.+?)\s*(?:[\[(]\s*([0-9][^\])]*)[\])]|[:=*×]\s*([0-9.].*?))\s*", item)
        before = re.fullmatch(r"\s*([0-9.]+%?)(?:\s*[*×]\s*|\s*x\s+|\s+)(\D.*?)\s*", item)
        name, amount = (
            (after[1], after[2] or after[3]) if after else (before[2], before[1]) if before else (item.strip(), "1")
        )
        if looks_numeric(name):
            raise SpadeError(f"{name} names no resource; write its name and amount, like crane[{name}]", cell.place)
        if name:
            name = names.setdefault(
                unicodedata.normalize("NFKC", name).casefold().rstrip("."), resource_name(Word(name, cell.place))
            )
            if name in demands:
                raise SpadeError(f"{shown(name)} is named twice; for two of it write {name}[2]", cell.place)
            demands[name] = number(
                numeral(amount.strip(), "." if re.fullmatch(r"[0-9.]+\s*%\s*", amount) else None, cell.place),
                cell.place,
            )
    return demands
