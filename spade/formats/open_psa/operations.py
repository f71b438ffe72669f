"""Each operation, built-in and deviate of Open-PSA, as steps over its arguments."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from spade.formats.open_psa.xml_tree import Element
from spade.language.risk_functions import TRIGONOMETRY
from spade.model.expressions import CALL, NEGATE, NUMBER, PRECEDENCE, Step

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "mean": "+", "and": "and", "or": "or"}
_PAIRS = {"pow": "^", "eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
# In postfix. A letter is an argument, from a on; name/n is a function of n values. A deviate stands for its mean.
_FAILED_BY = "* neg exp/1 -"
_TESTS = "a nn 0 b nn c positive/1 d nn"
_FORMULAS = {
    **{(tag, 2): f"a b {operator}" for tag, operator in _PAIRS.items()},
    **{(tag, 1): f"a {tag}/1" for tag in (*TRIGONOMETRY, "exp", "sqrt", "abs", "ceil", "floor", "not")},
    ("pi", 0): "pi/0",
    ("neg", 1): "a neg",
    ("log", 1): "a ln/1",
    ("log10", 1): "a ln/1 10 ln/1 /",
    ("mod", 2): "a b mod/2",
    ("ite", 3): "a b c if/3",
    ("exponential", 2): f"1 a nn b nn {_FAILED_BY}",
    ("GLM", 4): f"b c + 0 == a fraction/1 a b nn b c nn + / a - 1 b c + d nn {_FAILED_BY} * + if/3",
    ("Weibull", 4): "d c nn > 1 d c - a positive/1 / b positive/1 ^ neg exp/1 - 0 if/3",
    # At the instant of a test, the value is that just before it.
    ("periodic-test", 4): f"1 a nn d c nn <= d d c - d c - b positive/1 / ceil/1 1 - b * - if/3 {_FAILED_BY}",
    ("periodic-test", 5): f"{_TESTS} 0 0 1 1 0 e periodic_test/11",
    (
        "periodic-test",
        11,
    ): "a nn b nn c nn d positive/1 e nn f fraction/1 g nn h i fraction/1 j fraction/1 k periodic_test/11",
    ("uniform-deviate", 2): "a b a - nn 2 / +",
    ("normal-deviate", 2): "b nn a a if/3",
    ("lognormal-deviate", 2): "a b nn 2 ^ 2 / + exp/1",
    ("lognormal-deviate", 3): "b 1 - nn c fraction/1 + a positive/1 a if/3",
    ("gamma-deviate", 2): "a positive/1 b positive/1 *",
    ("beta-deviate", 2): "a a positive/1 b positive/1 + /",
}
_ANY_NUMBER = (*_OPERATORS, "min", "max", "switch", "histogram")
OPERATIONS = tuple(dict.fromkeys([*_ANY_NUMBER, *(tag for tag, _ in _FORMULAS)]))


def counts_of(tag: str) -> list[int]:
    """How many arguments it may have; empty for one or more."""
    return [count for own, count in _FORMULAS if own == tag]


def is_deviate(tag: str) -> bool:
    return tag.endswith("-deviate") or tag == "histogram"


def postfix_of(element: Element) -> list[Element | Step] | None:
    """None where a switch or a histogram has the wrong shape."""
    tag, _, arguments, _ = element
    if tag in _OPERATORS:
        formula = ["#0", *(word for i in range(1, len(arguments)) for word in (f"#{i}", _OPERATORS[tag]))]
        ending = {"mean": [str(len(arguments)), "/"], "and": ["0", "!="], "or": ["0", "!="]}.get(tag, [])
        return _steps(element, [*formula, *ending], arguments)
    if tag in ("min", "max"):
        return [*arguments, Step(CALL, (tag, len(arguments)), element.place)]
    if tag not in ("switch", "histogram"):
        return _steps(element, _FORMULAS[tag, len(arguments)].split(), arguments)
    pairs, plain, inner = (
        (arguments[:-1], arguments[-1], "case") if tag == "switch" else (arguments[1:], arguments[0], "bin")
    )
    if any(pair.tag != inner or len(pair.children) != 2 or pair.attributes for pair in pairs) or not (
        pairs or tag == "switch"
    ):
        return None
    flat = [each for pair in pairs for each in pair.children]
    if tag == "switch":
        return [*flat, plain, *[Step(CALL, ("if", 3), element.place)] * len(pairs)]
    # The bins' middles, by their weights.
    starts = ["#0", *(f"#{2 * i + 1}" for i in range(len(pairs)))]
    middles = [
        f"{start} #{2 * i + 1} {start} - positive/1 2 / + #{2 * i + 2} nn *" for i, start in enumerate(starts[:-1])
    ]
    weights = [f"#{2 * i + 2}" for i in range(len(pairs))]
    return _steps(
        element, " ".join([*middles, f"sum/{len(pairs)}", *weights, f"sum/{len(pairs)} /"]).split(), [plain, *flat]
    )


def _steps(element: Element, words: Sequence[str], arguments: Sequence[Element]) -> list[Element | Step]:
    place, steps = element.place, list[Element | Step]()
    for word in words:
        name, _, count = ("not_negative/1" if word == "nn" else word).rpartition("/")
        if word in PRECEDENCE or word == "neg":
            steps.append(Step(NEGATE if word == "neg" else word, None, place))
        elif name:
            # A check of a value is reported at that value.
            at = steps[-1].place if steps and name in ("not_negative", "positive", "fraction") else place
            steps.append(Step(CALL, (name.replace("_", " "), int(count)), at))
        elif word.isdigit():
            steps.append(Step(NUMBER, fmpq(int(word)), place))
        else:
            steps.append(arguments[int(word[1:]) if word[0] == "#" else ord(word) - ord("a")])
    return steps
