import math

import pytest
from support import EXAMPLES, model, near

import spade

ONE = "lambda=1 dorm=0"
PAIR = f"toplevel G; G and A B; A {ONE};"


def life(text, **options):
    return spade.loads(text).solve(**options)


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        (f'/* a\nremark */ toplevel "G-1"; // more\n"G-1" vot2 "A" B; A {ONE}; B lambda = 1.0E0;', 1.5),
        (f"toplevel G; G csp A B; A {ONE}; B {ONE} phases=2;", 3),
        (f"toplevel A; A {ONE};", 1),
        (f"toplevel T; T or F G; G 2of2 A B; F fdep A B; H fdep B A; A {ONE}; B {ONE};", 0.5),
        (f"{PAIR} B prob=1;", 1),
        ("toplevel A; A rate=2 shape=2;", math.sqrt(math.pi)),
        ("toplevel A; A mean=0 stddev=1;", math.exp(0.5)),
        (f"{PAIR} B {ONE}; S seq A B;", 2),
        # The first of B and C may fail before A does.
        (
            f"toplevel G; G and A H; H and B C; S seq A H; A {ONE}; B {ONE}; C {ONE};",
            2 / 3 * (1 / 3 + 2) + (1 / 3 + 1.5) / 3,
        ),
    ],
)
def test_the_mean(text, mean):
    assert life(text).mean() == near(mean)


@pytest.mark.parametrize(
    ("gate", "never"), [("pand", 0), ("pand<=", 0), ("pand-excl", 1), ("por<", 1), ("por-incl", 0)]
)
def test_failing_together(gate, never):
    assert life(f"toplevel G; G {gate} X Y; X or A; Y or A; A {ONE};").p_infinite == never


def test_parameters():
    tree = spade.loads("param x;\ntoplevel A; A lambda=100*x;")
    assert tree.solve({"x": 2}).mean() == near(1 / 200)
    assert str(tree.solve(symbolic=True).mean()) == "1/(100*x)"


@pytest.mark.parametrize(
    ("text", "message", "mean"),
    [
        (f"toplevel G; G csp A B; A {ONE}; B lambda=1;", "B has no dorm", 1.5),
        (f"toplevel G; G hsp A B; A {ONE}; B {ONE};", "its dorm is not 1", 2),
        (f"toplevel G; G wsp A H; H wsp B C; A {ONE}; B {ONE}; C {ONE};", "DFTCalc gives other figures", 3),
        ("toplevel A; A lambda=1 cov=0.9;", "cov= is not used", 1),
        (f"toplevel A; A {ONE}; B {ONE};", "nothing uses the event B", 1),
    ],
)
def test_where_tools_differ(text, message, mean):
    with pytest.warns(spade.SpadeWarning, match=message):
        assert life(text).mean() == mean


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (f"B {ONE}; I 2insp4 A B;", "an inspection"),
        (f"B {ONE}; I rdep=2 A B;", "a rate dependency"),
        ("B lambda=1 repair=2;", "repair= is not supported"),
        ("B lambda=1 repl=2;", "repl= is not supported"),
        ("B lambda=1 prob=0.5;", "lambda and prob is no distribution"),
        ("B lamda=1;", "did you mean lambda"),
        ("B lambda=;", "ends too soon"),
        ("B lambda=1", "add its ;"),
        ("", "B is not defined"),
        (f"A {ONE};", "defined twice"),
        ("B 2of3 A;", "has 1 inputs"),
        ("B or G;", "form a cycle"),
        (f"B {ONE}; F fdep A G;", "G is no component"),
        ("B seq A A;", "has no output"),
        ('B or "A;', "close the quotation"),
    ],
)
def test_what_is_refused(rest, message):
    with pytest.raises(spade.SpadeError, match=message) as caught:
        life(f"{PAIR}\n{rest}")
    assert caught.value.line in (1, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_people_save_it(tmp_path, encoding):
    path = tmp_path / "tree.DFT"
    path.write_bytes(f'"Pümpe" {ONE};\r\ntoplevel "Pümpe";\r\n'.encode(encoding))
    assert spade.load(path).solve().mean() == 1


def test_it_is_written_in_the_language():
    tree = spade.load(EXAMPLES / "two-servers.dft")
    assert spade.loads(tree._program.as_spade()).solve().mean() == tree.solve().mean()


@pytest.mark.parametrize("example", ["bridge.spade", "two-servers.dft", "cooling-switch.spade", "cooling.xml"])
def test_an_export_reads_back(tmp_path, example):
    tree = spade.load(EXAMPLES / example)
    tree.export(tmp_path / "tree.dft")
    assert spade.load(tmp_path / "tree.dft").solve().cdf(3) == near(tree.solve().cdf(3), 1e-12)


def test_names_and_laws_are_exported():
    text = model('SYSTEM;AND g "a b" a_b;END;DIST "a b" WEIBULL shape=2, scale=5;DIST a_b ERLANG 3, 2').export(
        format="dft"
    )
    assert text.splitlines()[2:] == ['"a_b" rate=5 shape=2 dorm=1;', '"a_b-2" lambda=2 phases=3 dorm=1;']
