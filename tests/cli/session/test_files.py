"""No work is dropped, and no file is overwritten, without a word."""

import gzip
from pathlib import Path

import pytest
from support import ROOT, near

import spade

MODEL = "GRAPH\nARC a\nEND\nDIST a EXP 2\n"
TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="g"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
</define-fault-tree><model-data>
<define-basic-event name="a"><float value="0.5"/></define-basic-event>
<define-basic-event name="b"><float value="0.25"/></define-basic-event>
</model-data></opsa-mef>"""


@pytest.fixture
def file():
    Path("m.spade").write_text(MODEL)
    return Path("m.spade")


def test_a_block_that_is_still_open_is_saved_closed(session):
    assert session.pipe("GRAPH ; ARC a b ; DIST * EXP 4 ; save m.spade").err == "saved m.spade\n"
    assert spade.load("m.spade").solve().mean() == 0.5


def test_an_incomplete_model_is_saved_with_a_warning(session):
    reply = session.pipe("ARC a b ; save m.spade")
    assert ("warning" in reply.err, reply.status) == (True, 0)
    assert Path("m.spade").read_text() == "GRAPH\nARC a b\nEND\n"


def test_samples_are_still_found_from_another_folder(session):
    for folder in ("here", "far/away"):
        Path(folder).mkdir(parents=True)
    Path("here/t.csv").write_text("1\n2\n6\n")
    Path("here/m.spade").write_text('GRAPH\nARC a\nEND\nDIST a SAMPLES "t.csv"  # kept\n')
    assert session.means("MISSION 1 ; save far/away/m.spade ; undo ; save", "here/m.spade") == [3]
    assert Path("far/away/m.spade").read_text().endswith('"../../here/t.csv"  # kept\n')
    assert spade.load("far/away/m.spade").solve().mean() == 3


def test_line_ends_are_kept(session, file):
    file.write_bytes(MODEL.replace("\n", "\r\n").encode())
    session.pipe("DIST a EXP 3 ; save", file)
    assert file.read_bytes() == b"GRAPH\r\nARC a\r\nEND\r\nDIST a EXP 3\r\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_may_come_from_windows(session, encoding):
    assert "0.5" in session.pipe(f"{MODEL}mean\n".replace("\n", "\r\n").encode(encoding)).out


def test_a_script_overwrites_a_strange_file_only_by_force(session, file):
    assert session.pipe("ARC z ; save m.spade").status == 1
    assert file.read_text() == MODEL
    assert session.pipe("ARC z ; save m.spade --force").status == 0
    assert "ARC z" in file.read_text()


@pytest.mark.parametrize("answer", ["", "n", "y"])
def test_save_asks_if_the_file_has_changed_on_disk(session, file, answer):
    session.type("DIST a EXP 3", lambda: file.write_text("# theirs"), "save", answer, "quit", "n", file=file)
    assert "changed on disk" in session.typist.questions[0]
    assert (file.read_text() == "# theirs") == (answer != "y")


def test_only_save_writes_the_loaded_file(session, file):
    reply = session.pipe('DIST a EXP 3 ; run -o m.spade ; latex m.spade ; fit --dist "EXP 1" -o m.spade', file)
    assert reply.err.count("never overwritten") == 3
    assert "the changes to m.spade are not saved" in reply.err
    assert file.read_text() == MODEL


def test_undoing_a_load_also_forgets_its_file(session, file):
    assert "no file yet" in session.pipe("ARC z ; load m.spade ; undo ; save").err
    assert file.read_text() == MODEL


def test_an_open_psa_file_is_asked_but_never_written(session):
    Path("tree.psa").write_text(TREE)
    reply = session.pipe("cdf 1 ; save ; BIND x 1 ; new ; ARC a ; save tree.psa --force", "tree.psa")
    assert "0.125" in reply.out
    assert reply.err.count("error:") == 3
    assert Path("tree.psa").read_text() == TREE


@pytest.mark.parametrize("leaving", ["quit", "exit", "new", "load m.spade"])
def test_unsaved_work_is_offered_for_saving(session, file, leaving):
    session.type("ARC z", leaving, "what?", "c", "ARC z y", leaving, "y", "kept.spade")
    assert Path("kept.spade").read_text() == "GRAPH\nARC z\nARC z y\nEND\n"


def test_a_save_that_fails_does_not_quit(session):
    session.type("ARC z", "quit", "y", "no/such/folder.spade", "save kept.spade")
    assert Path("kept.spade").exists()


def test_nothing_is_asked_when_nothing_would_be_lost(session, file):
    session.type("DIST a EXP 3", "undo", "mean", "quit", file=file)
    assert session.typist.questions == []


def test_work_is_recovered_where_nobody_answers_and_the_next_session_says_so(session):
    reply = session.type("ARC z")
    (kept,) = Path("state/spade").resolve().glob("*.spade")
    assert kept.read_text() == "GRAPH\nARC z\nEND\n"
    assert str(kept) in reply.err
    assert str(kept) in session.type().err


def test_a_card_deck_is_asked_and_listed_as_a_model_but_never_written(session):
    deck = (ROOT / "examples/sparcs-table-1.deck").read_bytes()
    Path("cards").write_bytes(deck)
    reply = session.pipe("load cards ; show ; confidence ; save ; new ; ARC a ; save cards --force")
    assert "SUBSYSTEM" in reply.out
    assert "Bounds" in reply.out
    assert reply.err.count("error:") == 2
    assert Path("cards").read_bytes() == deck


def test_an_example_is_copied_and_loaded_with_no_model_before_it(session):
    assert session.means("examples triple-redundancy ; load examples/triple-redundancy.spade") == [near(2500 / 3)]


@pytest.mark.parametrize("text", [TREE, MODEL])
def test_a_gzip_file_is_asked_and_never_overwritten(session, text):
    Path("packed.gz").write_bytes(gzip.compress(text.encode()))
    reply = session.pipe("load packed.gz ; check ; new ; ARC a ; DIST a ZERO ; save packed.gz --force")
    assert reply.out == "packed.gz: no faults\n"
    assert gzip.decompress(Path("packed.gz").read_bytes()).decode() == text


def test_a_model_is_not_saved_under_the_name_of_another_format(session):
    assert "which is no .dft file" in session.pipe("ARC a ; DIST a ZERO ; save tree.dft").err
    assert not Path("tree.dft").exists()


def test_paths_of_a_system_in_another_format(session):
    Path("tree.xml").write_text(TREE)
    assert "minimal paths   2" in session.pipe("load tree.xml ; paths").out
