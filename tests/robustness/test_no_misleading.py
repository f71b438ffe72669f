"""A file's name, a suggestion and a rounded number each say only what is so."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES, model

import spade
from spade.figures import Figure, figure_text

PAIR = "SYSTEM;CUT a b;END;DIST * EXP r;BIND r 1"


@pytest.mark.parametrize("name", ["out.pdf", "out.XLS", "out.html", "out.json.gz"])
@pytest.mark.parametrize("command", ["run", "sensitivity", "structure", "availability", "confidence", "export"])
def test_a_suffix_that_cannot_be_written_is_refused(ask, tmp_path, command, name):
    result = ask(PAIR, command, "-o", tmp_path / name)
    assert result.status == 1 and "this command makes no" in result.err
    assert not (tmp_path / name).exists()


def test_by_fit_and_the_api_too(cli, tmp_path):
    assert "makes no .pdf" in cli("fit", EXAMPLES / "response-times.csv", "-o", tmp_path / "out.pdf").err
    with pytest.raises(spade.SpadeError, match=r"makes no \.html"):
        model(PAIR).draw(tmp_path / "out.html", format="svg")
    with pytest.raises(spade.SpadeError, match=r"makes no \.json"):
        model(PAIR).export(tmp_path / "out.json")
    assert not list(tmp_path.iterdir())


def test_other_names_are_written(ask, tmp_path):
    for name in ("out.txt", "out.log", "out", "out.v2"):
        assert ask(PAIR, "run", "-o", tmp_path / name) == (0, "", "")
    result = ask(PAIR, "run", "--format", "json", "-o", tmp_path / "out.csv")
    assert result.status == 0 and "its name says csv" in result.err


@pytest.mark.parametrize(
    "line",
    [
        *(f"{gate} g a b" for gate in ("SAND", "WSP", "NAND", "NOR", "XOR", "ATMOST", "ANY", "GATE")),
        *(f"DIST a {law} 1" for law in ("LOGUNIFORM", "INVGAMMA", "HYPEREXP", "PARETO", "GEV", "LOGLOGISTIC")),
        *(f"DIST a EXP {function}(1)" for function in ("sin", "log2", "expm1", "mean")),
        "EXIT a MIX",
        "EXIT a MAN",
    ],
)
def test_no_word_of_another_meaning_is_suggested(ask, line):
    result = ask(f"SYSTEM;CUT a b;{line};END;DIST * EXP 1")
    assert result.status == 1 and "did you mean" not in result.err


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("FDEP g a b", "write TRIGGER"),
        ("xor g a b", "Open-PSA"),
        ("PARALELL g a b", "did you mean PARALLEL?"),
        ("ANDD g a b", "did you mean AND?"),
        ("DIST a WEIBUL 1", "did you mean WEIBULL?"),
        ("DIST a LOGNORM 1", "did you mean LOGNORMAL?"),
    ],
)
def test_the_cure_for_an_unknown_word(ask, line, cure):
    assert cure in ask(f"SYSTEM;CUT a b;{line};END;DIST * EXP 1").err


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("host,ms" + ";a,1.5" * 300, "table"),
        ("ms;1;2", "table"),
        ('{;"a": [],;"b": {};}', "keywords"),
        ("import os;import sys;print(os, sys)", "keywords"),
    ],
)
def test_a_file_that_is_no_model_gets_one_error(ask, text, cure):
    for command in ("run", "check"):
        (line,) = ask(text, command).err.splitlines()
        assert "not a model" in line and cure in line


def test_a_model_with_many_faults_still_gets_each(ask):
    assert ask("GRAPH" + ";a -> b" * 20 + ";END").err.count("is not a statement") == 20


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (195.53, 0.064, "195.53 ± 0.064"),
        (195.98, 0.064, "196"),
        (195.53, 1e-9, "195.530"),
        (5, float("inf"), "unknown"),
    ],
)
def test_a_value_shows_its_error_where_rounding_would_add_more(value, error, text):
    assert figure_text(Figure.within(value, error)) == text


@given(st.floats(1, 10), st.floats(1e-6, 0.04), st.integers(-30, 30))
def test_the_error_shown_covers_the_true_one(size, share, power):
    value, error = size * 10.0**power, share * 10.0**power
    middle, _, bound = figure_text(Figure.within(value, error)).partition(" ± ")
    if bound:
        assert abs(float(middle) - value) + error <= float(bound) * (1 + 2e-6) <= 3 * error


@pytest.mark.parametrize("format", ["text", "classic", "latex"])
def test_paths_without_choices_do_not_repeat_the_report(ask, format):
    assert ask("GRAPH;ARC a b;END;DIST * EXP 1", "run", "--paths", "--format", format).out.count("variance") == 1
