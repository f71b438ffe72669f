"""One parsed statement, before its names are resolved."""

from __future__ import annotations

from typing import NamedTuple

from spade.errors import Place
from spade.model.expressions import Expression

# Stands for `*`, so that a node may be called "*". No name in a model can hold a line break.
STAR = "\n*"


class Word(NamedTuple):
    text: str
    place: Place


class Clause(NamedTuple):
    """What follows the node in EXIT, DIST, REPAIR and DATA."""

    head: Word  # MAX, EXP, TRIALS, the name of a POLY, …
    text: str
    values: tuple[Expression, ...] = ()
    keys: tuple[Word | None, ...] = ()  # the `shape` of `shape=2`, for each value
    names: tuple[Word, ...] = ()
    is_keyword: bool = True  # false where `head` may also name a POLY


class Statement(NamedTuple):
    keyword: str  # upper case; EXPO is POLY
    place: Place
    names: tuple[Word, ...] = ()  # for POLY and FUNC, the name and then the parameters
    values: tuple[Expression, ...] = ()
    clause: Clause | None = None
    remark: str = ""  # from the reader of another format, for the comment beside it when it is written out


def statement(
    keyword: str,
    place: Place,
    *names: str,
    values: tuple[Expression, ...] = (),
    clause: Clause | None = None,
    remark: str = "",
) -> Statement:
    """For the readers of other formats, whose statements then get every check of the language."""
    return Statement(keyword, place, tuple(Word(name, place) for name in names), values, clause, remark)
