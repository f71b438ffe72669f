"""Through a real pseudo-terminal."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pexpect = pytest.importorskip("pexpect")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")

# prompt_toolkit switches bracketed paste on as each prompt starts, and off as it ends.
READY, TAKEN = "\x1b[?2004h", "\x1b[?2004l"
UP = "\x1b[A"


class Screen:
    def __init__(self):
        environment = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        self.child = pexpect.spawn(sys.executable, ["-m", "spade"], env=environment, encoding="utf-8", timeout=120)
        self.child.expect_exact(READY)

    def send(self, keys):
        self.child.send(keys)
        self.child.expect_exact(TAKEN)

    def enter(self, keys):
        """What is printed before the next prompt."""
        self.send(keys + "\r")
        self.child.expect_exact(READY)
        return self.child.before

    def wait(self):
        self.child.expect(pexpect.EOF)
        self.child.wait()
        return self.child.exitstatus


@pytest.fixture
def screens():
    opened = []
    yield lambda: opened.append(Screen()) or opened[-1]
    for screen in opened:
        screen.child.close(force=True)


def test_a_whole_sitting_and_the_history_of_the_next(screens):
    screen = screens()
    screen.enter("\x1b[200~GRAPH\rARC first second\rEND\x1b[201~")
    screen.child.send("DIST fi\t")
    screen.child.expect_exact("rst")
    screen.enter(" GEN 1, 0, 0 \\\r-1, 0, -2")
    assert "type guide" in screen.enter("mean")
    for line in ("guide", "EXP mu"):
        screen.enter(line)
    assert "complete" in screen.enter("4")
    screen.send("half a line\x03")
    screen.child.expect_exact(READY)
    assert "0.75" in screen.enter("mean")

    screen.send("run --method simulate --samples 1e10\r")
    screen.child.expect_exact("done")  # the progress bar
    screen.child.sendintr()
    screen.child.expect_exact(READY)
    assert "0.75" in screen.enter("mean")

    screen.send("\x04")
    screen.child.expect_exact("Save")
    screen.enter("y")
    screen.send("m.spade\r")
    assert screen.wait() == 0
    assert "DIST first GEN 1, 0, 0 \\\n-1, 0, -2\nDIST second EXP mu\n" in Path("m.spade").read_text()

    screen = screens()
    assert "no model yet" in screen.enter(UP)  # mean
    screen.enter("ARC kept")
    screen.child.kill(signal.SIGTERM)
    screen.child.expect_exact("is kept in")
    assert screen.wait() == 128 + signal.SIGTERM
    assert [path.read_text() for path in Path("state/spade").glob("*.spade")] == ["GRAPH\nARC kept\nEND\n"]


def test_a_closed_terminal_leaves_the_work_even_with_no_state_folder(screens):
    Path("state").write_text("a file, so that nothing can be written under it")
    screen = screens()
    assert "rror" not in screen.enter("ARC kept")
    screen.child.ptyproc.fileobj.close()
    screen.child.wait()
    assert {path.read_text() for path in Path().glob("recovered-*.spade")} == {"GRAPH\nARC kept\nEND\n"}


def test_piped_input_has_no_prompt_and_does_not_import_prompt_toolkit():
    script = "ARC a\nDIST a EXP 4\nnonsense\nquantile 0\n"
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "spade"], input=script, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout.split()) == (1, ["quantile", "t", "0", "0"])
    assert "prompt_toolkit" not in done.stderr
    assert "\x1b" not in done.stderr
