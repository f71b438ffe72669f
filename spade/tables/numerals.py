"""Numbers in a table's cells, with either decimal mark and with thousands grouped. What is ambiguous is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable

from flint import fmpq

from spade.errors import Place, SpadeError, shortened
from spade.model.expressions import exact_decimal

_SIGNS = str.maketrans("−–’－．０１２３４５６７８９", "--'-.0123456789")
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def _plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_SIGNS)).removesuffix("%").rstrip()


def _marks_that_fit(text: str) -> list[str]:
    plain = _plain(text)
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(plain)]


def looks_numeric(text: str) -> bool:
    return bool(_marks_that_fit(text))


def decimal_mark(texts: Iterable[str], usual: str | None) -> str | None:
    """The mark that the cells agree on. Where none tells, a point is `usual` unless commas stand in numbers."""
    seen: set[str] = set()
    has_commas = False
    for text in texts:
        # Once a point is known, only a comma could tell against it.
        if "," in text or ("." in text and "." not in seen):
            marks = _marks_that_fit(text)
            seen.update(marks if len(marks) == 1 else ())
            has_commas = has_commas or (bool(marks) and "," in text)
    if seen:
        return seen.pop() if len(seen) == 1 else None
    return None if has_commas else usual


def numeral(text: str, mark: str | None, place: Place) -> fmpq:
    plain = _plain(text)
    if not (mark and _WITH_MARK[mark].fullmatch(plain)):
        marks = _marks_that_fit(text)
        if not marks:
            fault = f"{shortened(text, 30)!r} is not a number" if text else "this cell is empty"
            raise SpadeError(f"{fault}; write a plain number such as 12.5, without a unit", place)
        if len(marks) > 1 and re.search("[.,]", plain):
            grouped, decimal = re.sub("[.,]", "", plain), plain.replace(",", ".")
            raise SpadeError(f"{text} could be {grouped} or {decimal}; write {grouped} or {decimal}0", place)
        mark = marks[0]
    value = exact_decimal(
        re.sub("[, ']", "", plain) if mark == "." else re.sub("[. ']", "", plain).replace(",", "."), place
    )
    return value / 100 if text.endswith("%") else value
