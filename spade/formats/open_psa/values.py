"""The stochastic layer of Open-PSA: parameters become bindings, and basic events get laws."""

from __future__ import annotations

from flint import fmpq

from spade.errors import SpadeError, shortened
from spade.formats.open_psa.names import PARAMETER, Declarations
from spade.formats.open_psa.xml_tree import Element
from spade.model.expressions import CALL, NEGATE, NUMBER, VARIABLE, Expression, Step, exact_decimal
from spade.model.laws import Builtin

_MISSION_TIME = "system-mission-time"
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^", "mean": "+"}
# How many arguments each takes; None is one or more.
_ARGUMENTS = {
    **dict.fromkeys(("float", "int", "bool", PARAMETER), 0),
    **dict.fromkeys(("exponential", "pow"), 2),
    **dict.fromkeys(("neg", "exp", "log", "log10", "sqrt"), 1),
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", "mean")),
}
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years"}
_OTHER_UNITS = ("bool", "int", "float", "demands")
_LONGEST_TEXT = 200

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
Scope = tuple[str, ...]


class StochasticLayer:
    def __init__(self, names: Declarations) -> None:
        self.names, self.faults = names, names.faults
        self.time_unit: str | None = None
        self.meanings: dict[str, tuple[Element, Scope]] = {}

    def bindings(self) -> dict[str, Expression]:
        """A parameter that stands for the mission time, or for a law in it, is no binding: its uses take its place."""
        bindings = {}
        for name, parameter in self.names.parameters.items():
            self.check_unit(parameter.element)
            if parameter.body is not None and not self.is_timed(parameter.body, parameter.scope):
                bindings[name] = self.expression(parameter.body, parameter.scope)
        return bindings

    def law(self, body: Element, scope: Scope) -> Builtin:
        element, inner_scope = self.meaning(body, scope)
        if element.tag == "exponential" and self.is_timed(element, inner_scope):
            self.names.check_attributes(element)
            rate = self.expression(element.children[0], inner_scope)
            return Builtin("EXP", (rate,), body.place, f"EXP {rate.text}")
        probability = self.expression(body, scope)
        return Builtin("PROB", (probability,), body.place, f"PROB {probability.text}")

    def meaning(self, element: Element, scope: Scope) -> tuple[Element, Scope]:
        """What an element stands for, through any parameters that are just other names."""
        passed: set[str] = set()
        while element.tag == PARAMETER:
            self.check_unit(element)
            found = self.names.find(element.attributes.get("name", "").strip(), scope, parameter=True)
            if found is None or found.body is None or found.name in passed:
                break
            passed.add(found.name)
            element, scope = self.meanings.get(found.name, (found.body, found.scope))
        self.meanings.update(dict.fromkeys(passed, (element, scope)))
        return element, scope

    def is_timed(self, element: Element, scope: Scope) -> bool:
        """Whether it is the mission time, or an exponential law in it."""
        element, scope = self.meaning(element, scope)
        if element.tag == "exponential" and len(element.children) == 2:
            element, _ = self.meaning(element.children[1], scope)
        if element.tag == _MISSION_TIME:
            self.check_unit(element)
            self.names.check_attributes(element, "unit")
            self.names.has_arguments(element, 0)
        return element.tag == _MISSION_TIME

    def check_unit(self, element: Element) -> None:
        """Units are never converted, so those that would need it are refused."""
        unit = element.attributes.get("unit", "float").strip()
        if unit in _TIME_UNITS:
            self.time_unit = self.time_unit or _TIME_UNITS[unit]
            if _TIME_UNITS[unit] != self.time_unit:
                message = f"mixing the unit {unit} with {self.time_unit} is not supported; convert all to one of them"
                self.faults.add(message, element.place)
        elif unit not in _OTHER_UNITS:
            cure = "give the value in hours or hours-1 (a fit is 1e-9 hours-1)"
            self.faults.add(f"the unit {shortened(unit)} is not supported; {cure}", element.place)

    def expression(self, top: Element, scope: Scope) -> Expression:
        if top.tag == "float" and not top.children:  # nearly all are
            step = Step(NUMBER, fmpq(self.number(top)), top.place)
            return Expression((step,), top.place, top.attributes.get("value", "").strip())
        steps: list[Step] = []
        texts: list[str] = []  # of the values that the steps so far leave
        pending: list[Element | Step] = [top]
        while pending:
            item = pending.pop()
            if isinstance(item, Element):
                pending += reversed(self.postfix(item, scope))
            else:
                steps.append(item)
                texts.append(shortened(_spelt(item, texts), _LONGEST_TEXT))
        return Expression(tuple(steps), top.place, texts[0])

    def postfix(self, element: Element, scope: Scope) -> list[Element | Step]:
        tag, _, arguments, place = element

        def number(value: fmpq | int) -> Step:
            return Step(NUMBER, fmpq(value), place)

        def call(name: str, count: int = 1) -> Step:
            return Step(CALL, (name, count), place)

        if self.is_timed(element, scope):
            self.faults.add(
                f"<{_MISSION_TIME}> is not supported here; "
                "use it only as the time of an <exponential> that is the whole of a basic event",
                place,
            )
        elif tag not in _ARGUMENTS:
            self.names.refuse(element, "as a value", tuple(_ARGUMENTS))
        elif self.names.has_arguments(element, _ARGUMENTS[tag]):
            if not arguments:
                return [self.variable(element, scope) if tag == PARAMETER else number(self.number(element))]
            self.names.check_attributes(element)
            negate, divide = Step(NEGATE, None, place), Step("/", None, place)
            if tag in _OPERATORS:
                operator = Step(_OPERATORS[tag], None, place)
                items = [arguments[0], *(item for argument in arguments[1:] for item in (argument, operator))]
                return [*items, number(len(arguments)), divide] if tag == "mean" else items
            if tag == "exponential":
                return [number(1), *arguments, Step("*", None, place), negate, call("exp"), Step("-", None, place)]
            if tag == "log10":
                return [*arguments, call("ln"), number(10), call("ln"), divide]
            return [*arguments, negate if tag == "neg" else call("ln" if tag == "log" else tag, len(arguments))]
        return [number(0)]

    def variable(self, element: Element, scope: Scope) -> Step:
        self.names.check_attributes(element, "name", "unit")
        name = self.names.required(element, "name")
        found = self.names.find(name, scope, parameter=True)
        if found is None:
            self.names.report_undefined(name, PARAMETER, element)
            return Step(NUMBER, fmpq(0), element.place)
        return Step(VARIABLE, found.name, element.place)

    def number(self, element: Element) -> fmpq | int:
        if element.tag == "bool":
            return int(self.truth(element))
        self.names.check_attributes(element, "value")
        try:
            return exact_decimal(self.names.required(element, "value") or "0", element.place)
        except SpadeError as error:
            self.faults.keep(error)
            return 0

    def truth(self, element: Element) -> bool:
        self.names.check_attributes(element, "value")
        value = self.names.required(element, "value")
        if value and value.lower() not in _TRUTH:
            self.faults.add(f"{shortened(value)!r} is not a truth value; write true or false", element.place)
        return _TRUTH.get(value.lower(), False)


def _spelt(step: Step, operands: list[str]) -> str:
    """The text of a step's value. Takes the texts of its operands off the list."""
    if step.kind == VARIABLE:
        return str(step.value)
    if step.kind == NUMBER:
        return str(step.value) if step.value.q == 1 and step.value >= 0 else f"({step.value})"
    if step.kind == NEGATE:
        return f"(-{operands.pop()})"
    if step.kind == CALL:
        name, count = step.value
        return f"{name}({', '.join([operands.pop() for _ in range(count)][::-1])})"
    right, left = operands.pop(), operands.pop()
    return f"({left} {step.kind} {right})"
