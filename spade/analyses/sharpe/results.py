"""What a script printed. Public attributes are the fields of the JSON."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from spade.analyses.tabled import Tabled
from spade.figures import Figure
from spade.formulas.form import Form
from spade.formulas.text import ClosedFormText

if TYPE_CHECKING:
    from spade.analyses.system_equation import Equation

DECIMALS = 4  # after the point, until a format statement


class Output(NamedTuple):
    line: int
    label: str
    value: Figure
    t: Figure | None = None  # of a row of an eval
    loops: Mapping[str, Figure] | None = None  # the counters of those that it stands in
    error: float | None = None  # a bound, where fewer digits are certain than were asked for
    closed_form: ClosedFormText | None = None


class Formula(NamedTuple):
    """One that has no mean to stand beside: the probability of a transient state, or the terms of a pqcdf."""

    line: int
    label: str
    closed_form: ClosedFormText | None = None
    expression: str | None = None
    where: Mapping[str, str] | None = None


class Term(NamedTuple):
    coefficient: Figure
    power: int
    exponent: Figure
    wave: str  # cos, sin or nothing
    frequency: Figure


class Curve(NamedTuple):
    """Of a cdf, an lcdf or a reward statement. Its mean and variance follow it as Outputs."""

    label: str
    title: str
    facts: tuple[tuple[str, Figure], ...]
    caption: str
    terms: tuple[Term, ...]
    form: Form | None
    remark: str
    variable: str


class Mark(NamedTuple):
    """What is printed between the numbers."""

    kind: str  # statement, format, text, pass, bind or table
    text: str = ""
    value: Figure | int | None = None


@dataclass(frozen=True, kw_only=True)
class ScriptRun(Tabled):
    _report = "script"

    bindings: Mapping[str, float]  # at the end of the script
    method: str = "script"
    notes: tuple[str, ...] = ()
    outputs: tuple[Output, ...] = ()
    formulas: tuple[Formula, ...] = ()
    _printed: tuple[Output | Curve | Mark | Equation, ...] = field(default=(), repr=False, compare=False)
