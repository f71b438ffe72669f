"""UNCERTAIN statements. A variable with no BIND stands for its law's mean."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from spade.distributions.families import FAMILIES
from spade.errors import Faults, SpadeError
from spade.language.clauses import LawReader
from spade.language.statements import Statement
from spade.model.expressions import called, constant
from spade.model.laws import Builtin
from spade.model.program import Program


def uncertain_laws(statements: Sequence[Statement], laws: LawReader, faults: Faults) -> dict[str, Builtin]:
    found: dict[str, Builtin] = {}
    for statement in (each for each in statements if each.keyword == "UNCERTAIN"):
        assert statement.clause
        name, place = statement.names[0]
        try:
            law = laws.law(statement.clause)
            if not isinstance(law, Builtin) or law.family in ("ZERO", "INF", "PROB"):
                raise SpadeError(
                    "this is no law for an UNCERTAIN value; use a family such as LOGNORMAL or BETA", law.place
                )
            if found.setdefault(name, law) is not law:
                raise SpadeError(f"line {found[name].place.line} already gives the law of {name}; keep one", place)
        except SpadeError as error:
            faults.keep(error)
    return found


def with_means(program: Program) -> Program:
    means = {
        name: called(
            "mean of", [constant(list(FAMILIES).index(law.family), law.place), *law.arguments], law.place, law.text
        )
        for name, law in program.uncertain.items()
    }
    return replace(program, runs=tuple(run._replace(bindings={**means, **run.bindings}) for run in program.runs))
