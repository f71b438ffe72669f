"""Unless it is given `abs`, pytest's approx takes any two numbers below 1e-12 for equal. numpy's default is 1e-8."""

import ast

from support import ROOT

ABSOLUTE_TOLERANCE = {"approx": "abs", "allclose": "atol", "isclose": "atol"}


def lax_lines(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) != "math.isclose":
            needed = ABSOLUTE_TOLERANCE.get(name.rpartition(".")[2])
            if needed and needed not in [keyword.arg for keyword in node.keywords]:
                yield node.lineno


def test_a_lax_comparison_is_found():
    source = "pytest.approx(x, rel=1e-9)\napprox(x)\nnp.allclose(x, y)\napprox(x, rel=1e-9, abs=0)\nmath.isclose(x, y)"
    assert list(lax_lines(source)) == [1, 2, 3]


def test_every_comparison_states_its_absolute_tolerance():
    paths = (ROOT / "tests").rglob("*.py")
    lax = [f"{path.relative_to(ROOT)}:{line}" for path in paths for line in lax_lines(path.read_bytes())]
    assert not lax, "use support.near, or give both rel= and abs="
