"""Tells a table of life data, in which a row may be a suspension or stand for many units, from one of plain times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from spade.errors import SpadeError, listing, shortened, warn
from spade.tables.reader import Sheet

_YES, _NO = frozenset({"1", "true", "t", "yes", "y"}), frozenset({"0", "false", "f", "no", "n"})
_ENDED = re.compile(r"f|fail(ed|ure)?|dead|died|death|broken?|event|exact|observed|uncensored|complete(d)?|done")
_UNENDED = re.compile(
    r"(right|left|interval)?[ _-]?censor.*|suspen[ds].*|susp|cens|surviv(ed|or|ing)|alive|(still )?running|in service"
    r"|(not |un|no )fail.*|run[ -]?out|withdrawn|timed?[ _-]?out"
)
# These match a word of a header.
_SAYS_UNENDED = re.compile(r"(right)?cens(or.*)?|susp(en[ds].*)?|surviv(ed|ors?)|alive|running|runout|timedout")
_SAYS_ENDED = re.compile(r"events?|fail(s|ed|ures?)?|dead|died|deaths?|observed|uncensored|delta|completed|finished")
_SAYS_UNCLEAR = re.compile(r"not|non|no|un|unfailed|left|interval|ok|pass(ed)?|success|working|active")
_SAYS_STATE = re.compile(r"status|state|outcome|result|condition|flag|indicator")
_SAYS_COUNT = re.compile(r"counts?|cnt|qty|quantity|freq(uency)?|weights?|occurrences|multiplicity")
_MAY_SAY_COUNT = re.compile(r"n|num|number|units|items|failures|events|deaths")
_SAYS_LABEL = re.compile(r"id|index|serial|name|host|date|mode|cause|code")


def failed_rows(sheet: Sheet, column: int) -> tuple[list[bool], str]:
    """Whether each row is a failure, by its state in this column; and a sentence that says which reading was taken."""
    header = sheet.header[column].text if column < len(sheet.header) else ""
    states = {cell.text: cell for cell in reversed([row[column] for row in sheet.rows])}
    has_true = any(text.casefold() == "t" for text in states)  # then F is false
    failed = {}
    for text, cell in sorted(states.items(), key=lambda item: item[1].place.offset):
        state = _plain(text)
        if state in _YES | _NO and (state != "f" or has_true):
            meaning = _yes_is_failed(header)
            if meaning is None:
                cure = "name it failed or censored, after what 1 means, or write F and S"
                raise SpadeError(f"the header leaves open what {text} means; {cure}", sheet.header[column].place)
            failed[text] = (state in _YES) == meaning
        elif state.startswith(("left", "interval")):
            cure = "write F, and give the last time that the unit worked, or 0, in a column named by --after"
            raise SpadeError(f"this failure lies in an interval; {cure}", cell.place)
        elif _ENDED.fullmatch(state) or _UNENDED.fullmatch(state) or state in ("s", "c"):
            failed[text] = bool(_ENDED.fullmatch(state))
        else:
            fault = f"{shortened(text, 30)!r} is not a state" if text else "this cell is empty"
            raise SpadeError(f"{fault}; write F or failed, or S or suspended", cell.place)
    groups = {
        word: [repr(shortened(text, 30)) for text in failed if failed[text] == value]
        for word, value in (("failed", True), ("suspended", False))
    }
    reading = ", and ".join(f"{listing(texts, last='or')} as {word}" for word, texts in groups.items() if texts)
    return [
        failed[row[column].text] for row in sheet.rows
    ], f"The column {sheet.name_of(column)} is read with {reading}."


def _yes_is_failed(header: str) -> bool | None:
    legend = re.search(r"\b([01])\s*[=:]\s*([^\W\d_]+)", header)  # as in "status (1 = failed)"
    words = _words(legend[2] if legend else header)
    unended = _says(_SAYS_UNENDED, words) or (bool(legend) and words[0] in ("s", "c"))
    ended = _says(_SAYS_ENDED, words) or (bool(legend) and words[0] == "f")
    if (ended and unended) or (legend and not ended and not unended) or _says(_SAYS_UNCLEAR, words):
        return None
    return unended == bool(legend and legend[1] == "0")


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def _plain(text: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text.casefold())


def warn_of_life_data(
    sheet: Sheet, times: int, used: Sequence[int] = (), has_states: bool = False, has_counts: bool = False
) -> None:
    """Of each other column that seems to say what the rows of the column `times` stand for."""
    rows = [row for row in sheet.rows if row[times].text]
    for index in range(len(rows[0]) if rows else 0):
        header = sheet.header[index].text if index < len(sheet.header) else ""
        words = _words(header)
        if index == times or index in used:
            continue
        values = [_plain(row[index].text) for row in rows]
        if not has_counts and _holds_counts(words, values, bool(sheet.header)):
            fault = "seems to hold counts, but it is not read: each row counts once"
            cure = "name it to spade fit with --count, or repeat each time as often as it occurred"
        elif not has_states and _holds_states(words, values):
            fault = "seems to tell failures from suspensions, but it is not read: each row counts as a failure"
            fault += ", so with any suspension (a censored time) the life comes out too short"
            cure = "if every time did end, remove the column, and otherwise name it to spade fit with --status"
        else:
            continue
        place = (sheet.header if header else rows[0])[index].place
        warn(f"the column {sheet.name_of(index)} {fault}; {cure}", place)


def is_serial(values: Sequence[str]) -> bool:
    """Whole numbers that rise by one, as those of rows do."""
    return all(map(_is_whole, values)) and all(int(b) - int(a) == 1 for a, b in pairwise(values))


def _is_whole(value: str) -> bool:
    return value.isdecimal() and len(value) < 19


def _says(pattern: re.Pattern[str], words: Sequence[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def _holds_counts(words: Sequence[str], values: Sequence[str], has_header: bool) -> bool:
    kinds = set(values) - {""}
    if kinds <= {"1"} or not all(re.fullmatch(r"[\d.,e-]+", value) for value in kinds) or _says(_SAYS_LABEL, words):
        return False
    if _says(_SAYS_COUNT, words):
        return True
    if kinds <= {"0", "1"} or not all(map(_is_whole, kinds)) or is_serial(values):
        return False
    if not has_header:
        return len(kinds) < len(values)
    # "Number in state" is a count, and "unit number" is not.
    return _says(_MAY_SAY_COUNT, words[:1])


def _holds_states(words: Sequence[str], values: Sequence[str]) -> bool:
    kinds = set(values)
    if kinds == {""}:
        return False
    if any(map(_UNENDED.fullmatch, kinds)):
        return not _says(_SAYS_LABEL, words) or any(map(_ENDED.fullmatch, kinds))
    if all(map(_ENDED.fullmatch, kinds)):
        return False
    if _says(_SAYS_UNENDED, words):
        return not kinds <= _NO | {""}
    if _says(_SAYS_LABEL, words) and not _says(_SAYS_STATE, words):
        return "" in kinds and _says(_SAYS_ENDED, words)  # a failure mode that some rows lack
    if _says(_SAYS_ENDED, words) or _says(_SAYS_STATE, words):
        return not kinds <= _YES and (len(kinds) > 1 or kinds <= _NO | {"s", "c"})
    is_flag = kinds <= _YES | _NO and bool(kinds & _YES) and bool(kinds & _NO) and not is_serial(values)
    return is_flag or any(map(_ENDED.fullmatch, kinds - {"f"})) or ("f" in kinds and kinds <= {"f", "s", "c", ""})
