"""Every fault has a place, a cure and a caret."""

import re

import pytest

from spade.language.syntax_errors import MISTAKES

ONE = "GRAPH;ARC a;END;"
FORK = "GRAPH;ARC a b;ARC a c;END;DIST * EXP 1;"
CHAIN = "MARKOV m;RATE a b 1;"

# The model, the line and column of its one error, and words of the message.
ERRORS = [
    ("", "1:1", "there is no model here"),
    ("GRAPH;ARC a;DIST a ZERO", "1:1", "never closed; add END"),
    ("GRAPH;ARC a;DIST a EXP x;BIND x 1", "4:1", "put END before it"),
    ("GRAPH;END", "1:1", "is empty"),
    (ONE + "DIST a ZERO;ARC a b", "5:1", "belongs inside a block"),
    (ONE + "DIST a ZERO;" + ONE, "5:1", "give each its own name"),
    (ONE + "DSIT a EXP 1", "4:1", "DSIT is not a statement; did you mean DIST?"),
    (ONE + "DIST a EPX 1", "4:8", "did you mean EXP?"),
    (ONE + "DIST a exponential 1", "4:8", "did you mean EXP?"),
    (ONE + "DIST a EXP", "4:8", "takes 1 value, not 0; write EXP rate"),
    (ONE + "DIST a EXP 0,5", "4:8", "write decimals with a point, like 0.5"),
    (ONE + "DIST a EXP x;BIND x 0,5", "5:9", "write decimals with a point, like 0.5"),
    (ONE + "DIST a EXP 1,000", "4:8", "thousands without a comma, like 1000"),
    (ONE + "DIST a EXP x*y;BIND x 1;END;BIND y 2", "4:14", "line 7 follows an END, and so starts a later run"),
    (ONE + "DIST a EXP 2x", "4:12", "2x is not a number"),
    (ONE + "DIST a EXP 1 2", "4:14", "put a comma or an operator"),
    (ONE + "DIST a EXP (1 + 2  # why", "4:12", "never closed"),
    (ONE + "DIST a EXP 1 +  # why", "4:15", "ends too soon"),
    ("GRAPH;ARC cpu-1 b;END;DIST * ZERO", "2:8", "put any other in quotes"),
    (ONE + "DIST a EXP 1 - 3", "4:12", "the rate is -2"),
    (ONE + "DIST a EXP 1/x;BIND x 0", "4:13", "division by zero"),
    (ONE + "DIST a EXP log(0)", "4:12", "must be above 0"),
    (ONE + "DIST a EXP sqrt(-1)", "4:12", "has no root"),
    (ONE + "DIST a EXP sqr(2)", "4:12", "did you mean sqrt?"),
    (ONE + "DIST a EXP sqrt(1, 2)", "4:12", "takes 1 argument, not 2"),
    (ONE + "DIST a EXP lambda", "4:12", "lambda has no value; add BIND lambda"),
    (ONE + "DIST a EXP x;BIND x y;BIND y 2*x", "5:8", "cycle, x → y → x"),
    (ONE + "DIST a EXP x;BIND x 1;BIND x 2", "6:6", "line 5 already binds x"),
    (ONE + "DIST a EXP f(1);FUNC f(x) g(x);FUNC g(x) f(x)", "6:11", "cycle, f → g → f"),
    (ONE + "DIST a ERLANG 1.5, 1", "4:8", "must be a whole number"),
    (ONE + "DIST a PROB 1.5", "4:13", "between 0 and 1"),
    (ONE + "DIST a GEN 1,0,0 \\;-3,0,-2 \\;2,0,-1", "4:8", "it falls at t = "),
    (ONE + "DIST a WEIBULL 2, 3", "4:16", "write WEIBULL shape=…, scale=…"),
    (ONE + "DIST a WEIBULL shape=2, rate=3", "4:25", "has no parameter rate"),
    (ONE + "DIST a UNIFORM 3, 2", "4:8", "low"),
    (ONE + 'DIST a SAMPLES "absent.csv"', "4:8", "there is no file"),
    (ONE + "DIST a SUBGRAPH io", "4:17", "there is no SUBGRAPH io"),
    (ONE + "DIST a ZERO;DIST a INF", "5:1", "a already has its DIST on line 4"),
    ("GRAPH;ARC a;DIST a ZERO;END;DIST a INF", "5:1", "a already has its DIST on line 3"),
    (ONE + "DIST a ZERO;DIST ENTRANCE ZERO", "5:6", "dummy node"),
    (ONE + "DIST a ZERO;EVAL 1 0 1", "5:1", "above its end"),
    (ONE + "DIST a ZERO;EVAL 0 1 0", "5:1", "a step above 0"),
    (ONE + "DIST a ZERO;EVAL 0 2*3 1", "5:9", "with commas"),
    (ONE + "DIST a ZERO;EVAL -1, 1, 1", "5:1", "is negative"),
    ("GRAPH;ARC load cache;END;DIST load ZERO", "2:10", "cache has no DIST; add DIST cache"),
    ("GRAPH;ARC load save;END;DIST * ZERO;DIST saev INF", "5:6", "no node saev; did you mean save?"),
    ("GRAPH;ARC s a;ARC a b;ARC b a;END;DIST * ZERO", "4:1", "cycle, a → b → a"),
    ("SUBGRAPH s;ARC x;END;" + ONE + "DIST * SUBGRAPH s", "7:17", "cycle, s → s"),
    ("GRAPH;ARC a;ARC b;END;DIST * ZERO", "3:5", "add EXIT ENTRANCE MAX"),
    (FORK, "3:1", "a forks to b and c but has no EXIT"),
    (FORK + "EXIT a MXA", "6:8", "did you mean MAX?"),
    (FORK + "EXIT a KOFN 2, 3", "6:8", "n = 3, but 2 arcs leave a"),
    (FORK + "EXIT a KOFN 3, 2", "6:8", "write k first"),
    (FORK + "EXIT a KOFN .5, 2", "6:13", "must be a whole number"),
    (FORK + "EXIT a MAX;EXIT b KOFN 1, 2", "7:8", "no arc leaves b"),
    (FORK + "EXIT a PROB", "6:8", "to b and c have no probability"),
    (FORK + "EXIT a PROB;PROB a b .5;PROB a c .6", "6:8", "sum to 1.1"),
    (FORK + "EXIT a PROB;PROB a b 1/3;PROB a c .6666666666666666", "6:8", "sum to 1 - 6.7e-17"),
    (FORK + "EXIT a PROB;PROB a b -.5", "7:10", "between 0 and 1"),
    (FORK + "EXIT a PROB;PROB a b .5;PROB b c .5", "8:1", "no arc from b to c"),
    (FORK + "EXIT a MAX;PROB a b .5", "7:1", "only under EXIT a PROB"),
    ("GRAPH;ARC s a;ARC s b;ARC s d;ARC a c;ARC b c;END;DIST * ZERO;EXIT s KOFN 2, 3", "9:8", "separate branches"),
    ("GRAPH;ARC a c;ARC b c;END;DIST * ZERO;EXIT * MAX;EXIT a KOFN 1, 2", "7:8", "other arcs lead to c"),
    ("GRAPH;ARC p q;ARC r q;ARC r s;END;EXIT r MIN;EXIT * MAX;DIST * ZERO", "3:1", "r leads to both q and s, while p"),
    ("SYSTEM;OR t l x;AND l r y;OR r l z;END;DIST * INF", "4:1", "cycle, l → r → l"),
    ("SYSTEM;OR top lfet x;AND left y z;END;DIST * INF", "3:1", "top and left are all unused"),
    ("SYSTEM;OR t a;TOP u;END;DIST * INF", "3:5", "there is no gate u"),
    ("SYSTEM;ATLEAST t 3 a b;END;DIST * INF", "2:11", "only 2 members"),
    ("SYSTEM;NEEDS t 0 a b;END;DIST * INF", "2:9", "1 or more"),
    ("SYSTEM;NEEDS t 2 a a b;END;DIST * INF", "2:13", "name it once"),
    ("SYSTEM;PATH a;CUT a;END;DIST * INF", "3:1", "keeps to one style"),
    ("SYSTEM;OR t a;END;DIST * INF;DIST t INF", "5:6", "t is a gate, not a component"),
    ("SYSTEM;LINK a s t;END;DIST * INF", "1:1", "needs one CONNECT"),
    ("SYSTEM;LINK a s t;LINK b u v;CONNECT s v;END;DIST * INF", "4:11", "no links lead from s to v"),
    ("SYSTEM;PATH a b;END;DATA a FIXED 1;DATA b LIKE c", "5:13", "there is no component c"),
    (CHAIN + "DOWN b;END", "1:1", "has no START"),
    (CHAIN + "START a;DOWN c;END", "4:6", "never reached"),
    (CHAIN + "START a .5;DOWN b;END", "1:1", "sum to 0.5"),
    (CHAIN + "RATE b a -1;START a;DOWN b;END", "3:10", "the rate is -1"),
]

WARNINGS = [
    (ONE + "DIST a ZERO;BIND x 1", "5:8", "nothing uses the variable x"),
    (ONE + "DIST * ZERO;SUBGRAPH s;ARC b;END", "5:1", "nothing uses the block s"),
    (ONE + "DIST a ZERO;FUNC f(x) x", "5:6", "nothing uses the FUNC f"),
    (ONE + "DIST A ZERO", "4:6", "A is taken to mean a"),
    (ONE + "DIST a TRIANGULAR 1,5, 7", "4:19", "1,5 is read as two numbers"),
    ("GRAPH;ARC a b;ARC a b;END;DIST * ZERO", "3:1", "repeats that of line 2"),
    ("SYSTEM;PATH a b c;PATH c a;END;DIST * INF", "2:1", "not minimal: it holds that of line 3"),
    (CHAIN + "RATE c a 1;START a;DOWN b c;END", "5:8", "DOWN state c is never reached"),
]


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(("text", "place", "words"), ERRORS, ids=[words for _, _, words in ERRORS])
def test_an_error(ask, command, text, place, words):
    result = ask(text, command)
    errors = [line for line in result.err.splitlines() if ": error: " in line]
    assert (result.status, result.out, len(errors)) == (1, "", 1), result.err
    assert f"model.spade:{place}: error: " in errors[0]
    assert words in errors[0]
    if text:
        line, column = map(int, place.split(":"))
        assert f"    {text.split(';')[line - 1]}\n    {' ' * (column - 1)}^\n" in result.err


@pytest.mark.parametrize(("text", "place", "words"), WARNINGS, ids=[words for _, _, words in WARNINGS])
def test_a_warning(ask, text, place, words):
    result = ask(text, "check")
    assert result.status == 0
    assert re.findall(r"model\.spade:(\d+:\d+): warning: ", result.err) == [place]
    assert words in result.err


@pytest.mark.parametrize(("message", "statement"), [mistake[1:] for mistake in MISTAKES])
def test_each_common_mistake_earns_its_message(cli, tmp_path, message, statement):
    (tmp_path / "m.spade").write_text(statement, encoding="utf-8")
    assert message in cli("check", tmp_path / "m.spade").err


def test_check_reports_every_fault_in_one_pass(ask):
    text = "GRAPH;ARC a b;ARC a c;ARC c d;ARC d e;END;DIST a EXP -1;DSIT b EXP 1;"
    text += "DIST c EXP rat;DIST dd ZERO;DIST e PROB 2;BIND rate 1"
    result = ask(text, "check")
    assert re.findall(r":(\d+):\d+: error", result.err) == ["3", "4", "7", "8", "9", "10", "11"]
    assert "did you mean rate?" in result.err
