"""What people type before they have read the manual."""

import pytest

ONE = "ARC a ; DIST a EXP 1"


@pytest.mark.parametrize(
    ("typed", "spelt_out"),
    [
        ("plot pdf", "plot --function density"),
        ("plot Hazard", "plot --function hazard"),
        ("quantile 50% 99.9 %", "quantile .5 .999"),
    ],
)
def test_a_short_form(session, typed, spelt_out):
    reply = session.pipe(f"{ONE} ; {typed}")
    assert reply.status == 0 and reply.out == session.pipe(f"{ONE} ; {spelt_out}").out


def test_the_example_of_a_timeout_is_one(session):
    example = session.pipe("help timeout").out.partition("Example:")[2]
    assert "0.864665" in session.pipe(example).out  # E min(X, 2) = 1 - exp(-2)


def test_help_points_to_the_topics_that_mention_a_word(session):
    assert "try help EXP or ERLANG" in session.pipe("help exponential").err


@pytest.mark.parametrize("command", ["save", "latex", "export", "run -o"])
def test_a_name_that_promises_another_format_is_refused(session, tmp_path, command):
    assert "makes no .pdf" in session.pipe(f'CUT a ; DIST a EXP 1 ; {command} "{tmp_path / "out.pdf"}"').err
    assert not (tmp_path / "out.pdf").exists()


def test_a_table_is_not_loaded_as_a_model(session, tmp_path):
    (tmp_path / "t.csv").write_text("ms\n1\n2\n")
    assert "not a model" in session.pipe(f'load "{tmp_path / "t.csv"}"').err
