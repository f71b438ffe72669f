"""The system equation in the components' own names: whole where that is short, else module by module."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from spade import limits

if TYPE_CHECKING:
    from spade.structure.function import StructureFunction

Terms = tuple[tuple[int, tuple[str, ...]], ...]  # the coefficient and the factors of each

# An equation of up to this many terms is given whole, even if modules would be shorter.
_FEW_TERMS = 64


class Equation(NamedTuple):
    """Each factor names a component or an earlier module, and stands for its reliability, or its unreliability."""

    terms: Terms
    modules: dict[str, Terms]
    unreliability: bool


def system_equation(function: StructureFunction, names: Sequence[str], unreliability: bool = False) -> Equation | None:
    """None if it has more terms than `limits.EQUATION_TERMS`, even by modules."""
    most = limits.EQUATION_TERMS.value
    flat = function.equation(min(most, _FEW_TERMS), unreliability)
    parts = function.modular_equation(most, unreliability) if flat is None else [(function.size, flat)]
    if parts is None:
        return None
    taken = {name.casefold() for name in names}
    fresh = (name for i in count(1) if (name := f"m{i}") not in taken)
    module_names = {signal: next(fresh) for signal, _ in parts[:-1]}
    known = dict(enumerate(names)) | module_names
    *inner, top = (
        tuple((coefficient, tuple(known[signal] for signal in factors)) for coefficient, factors in polynomial)
        for _, polynomial in parts
    )
    return Equation(top, dict(zip(module_names.values(), inner, strict=True)), unreliability)


class Expressions(NamedTuple):
    """An Equation in the model language."""

    system: str
    modules: dict[str, str]
    renamed: dict[str, str]  # the component that each variable stands for, where its name could not be a variable


def expressions_of(equation: Equation) -> Expressions:
    polynomials = (*equation.modules.values(), equation.terms)
    variables = _variables([name for terms in polynomials for _, factors in terms for name in factors])

    def text(terms: Terms) -> str:
        words = []
        for coefficient, factors in terms:
            size = [str(abs(coefficient))] if abs(coefficient) != 1 or not factors else []
            words += ["-" if coefficient < 0 else "+", "*".join([*size, *map(variables.__getitem__, factors)])]
        return "-" * (words[0] == "-") + " ".join(words[1:]) if words else "0"

    modules = {name: text(terms) for name, terms in equation.modules.items()}
    return Expressions(text(equation.terms), modules, {new: old for old, new in variables.items() if new != old})


def _variables(names: Sequence[str]) -> dict[str, str]:
    variables = {name: name for name in names if re.fullmatch(r"[^\W\d]\w*", name)}
    taken = {name.casefold() for name in variables}
    for name in names:
        if name not in variables:
            stem = re.sub(r"\W+", "_", name).strip("_")
            stem = stem if re.match(r"[^\W\d]", stem) else f"x{stem}"
            candidates = (f"{stem}_{i}" if i > 1 else stem for i in count(1))
            variables[name] = next(each for each in candidates if each.casefold() not in taken)
            taken.add(variables[name].casefold())
    return variables
