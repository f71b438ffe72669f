import math
from fractions import Fraction

import pytest
from support import model, near

import spade


def value_of(expression, rest=""):
    """Exactly, as the rate of an exponential."""
    return -model(f"GRAPH;ARC a;END;DIST a EXP {expression};{rest}").solve().terms[1].exponent


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (".1 + .2", Fraction(3, 10)),
        ("1e-1 * 1E+2", 10),
        ("5 + -2^2", 1),
        ("2^3^2", 512),
        ("2**-2", Fraction(1, 4)),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("(1 + 2) * 3", 9),
        ("sqrt(1/9)", Fraction(1, 3)),
        ("8^(2/3)", 4),
        ("MIN(3, 2, 4) + Max(1, 5)", 7),
        ("exp(0) + ln(1) + log(1)", 1),
        ("3 − 1e−1 × 10", 2),
        ("1 + \\ # goes on\n 2", 3),
        ("sqrt(2)", Fraction("1.41421356237309504880168872420969807856967187537694807317668")),
        ("exp(1)", Fraction("2.71828182845904523536028747135266249775724709369995957496697")),
    ],
)
def test_expressions_are_exact(expression, expected):
    assert value_of(expression) == expected


def test_bindings_and_functions_come_in_any_order():
    assert value_of("f(x, 2)", "BIND x = y + 1;FUNC f(a, x) a * g(x);FUNC g(x) x + y;BIND y 2") == 12


def test_a_long_chain_of_bindings_needs_no_recursion():
    assert value_of("x3000", ";".join(["BIND x0 0", *(f"BIND x{i + 1} x{i} + 1" for i in range(3000))])) == 3000


def test_no_word_is_reserved():
    text = "graph;arc end zero;arc zero exp;arc exp dist;end;dist end exp exp;dist zero zero;dist exp gen(gen);"
    text += "dist dist erlang(2);poly gen(end) 1,0,0\\-1,0,-end;poly erlang(k) 1,0,0\\-1,0,-k;bind exp 4;bind gen 8"
    assert model(text).solve().mean() == 1 / 4 + 1 / 8 + 1 / 2


def test_names_of_any_script_numbers_and_quoted_text():
    text = 'GRAPH;ARC 1 "a ""b"" # c";ARC “a b” सेवा;ARC "a ""b"" # c" "a b";ARC सेवा "*";END;'
    text += 'DIST "*" ZERO;DIST * EXP µ;BIND μ 2'
    assert model(text).solve().mean() == 2


def test_the_exact_spelling_comes_first_and_another_case_earns_a_warning():
    assert value_of("x + 2*X", "BIND x 1;BIND X 2") == 5
    with pytest.warns(spade.SpadeWarning, match="Rate is taken to mean rate"):
        assert value_of("Rate", "BIND rate 3") == 3


def test_a_blocks_own_statement_outranks_one_from_outside():
    text = "SUBGRAPH s;ARC a b;DIST a EXP 1;END;GRAPH;ARC a b;ARC b c;END;DIST a EXP 2;DIST b EXP 4;DIST c SUBGRAPH s"
    assert model(text).solve().mean() == 1 / 2 + 1 / 4 + (1 + 1 / 4)


def test_a_star_stands_for_whatever_has_no_statement():
    text = "GRAPH;ARC s a;ARC s b;ARC s c;END;EXIT * PROB;PROB s * .25;PROB s c .5;DIST * EXP 1;DIST c ZERO"
    assert model(text).solve().mean() == 1.5


def test_runs_keep_values_and_have_their_own_tables(ask):
    text = "GRAPH;ARC a b;END;DIST a EXP x;DIST b EXP y;END;BIND x 1;BIND y 2*x;END;EVAL 0 .3 .1;"
    text += "EVAL x (2*x) 1;END;BIND x 5"
    first, second = ask(text, "run", "--format", "json").runs
    assert [point["t"] for point in first["values"]] == [0, 0.1, 0.2, 0.3, 1, 2]
    assert (first["mean"], second["mean"], second["values"]) == (1.5, 0.3, [])
    assert second["bindings"] == {"x": 5, "y": 10}
    assert [run["mean"] for run in ask(text, "run", "--bind", "y=1", "--format", "json").runs] == [2, 1.2]


def test_masses_and_conditional_moments():
    time = model("GRAPH;ARC a;ARC b;END;EXIT ENTRANCE MIN;DIST a PROB .1;DIST b GEN .5,0,0 \\ -.5,0,-2").solve()
    assert (time.p_zero, time.p_infinite) == (0.1, 0.45)
    assert time.mean() == near(0.45 * 0.5 / 0.55)
    assert (time.ppf(0.1), time.ppf(0.55), time.ppf(0.6)) == (0, math.inf, math.inf)
    never = model("GRAPH;ARC a b;END;DIST a EXP 1;DIST b EXP 0").solve()
    assert never.p_infinite == 1
    assert math.isnan(never.mean())


def test_any_named_block_can_be_the_model():
    text = "SUBGRAPH s\nARC a\nEND\nGRAPH\nARC x y\nEND\nDIST a EXP 4\nDIST x SUBGRAPH s\nDIST y EXP 1"
    assert [spade.loads(text, name).solve().mean() for name in (None, "s")] == [1.25, 0.25]


def test_named_parameters_come_in_any_order():
    assert model("GRAPH;ARC a;END;DIST a GAMMA scale=3, Shape=2").solve().terms == spade.erlang(2, "1/3").terms


def test_a_repair_for_all_is_not_one_for_its_own_steps():
    text = "SUBGRAPH fix;ARC find mend;DIST * EXP 2;END;SYSTEM;PATH a;END;DIST a EXP 1/3;REPAIR * SUBGRAPH fix"
    assert model(text).availability().steady_state.availability == near(3 / 4)
