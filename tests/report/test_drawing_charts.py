"""Charts as files, on a caller's axes and in a terminal."""

import io
import math
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest
import sympy
from matplotlib.figure import Figure
from support import EXAMPLES

import spade
from spade.report.chart import Band, Bar, Chart, Curve, Histogram, History, Mark
from spade.report.plots import plot_bytes
from spade.report.terminal_plot import terminal_plot

NAME = "_$\\nosuch{$ --><script>&日本\x1b[31m"
LINE = Chart("", "t", "y", [Curve([0, 1], [0, 1])], x_range=(0, 1), y_range=(0, 1))
EVERY_KIND = [
    Chart(
        NAME,
        NAME,
        NAME,
        [Curve([0, 1, 2], [1, math.nan, 3], NAME, "step"), Curve([0, 2], [5, 9], "b", "markers", right=True)],
        [Band([0, 2], [1, 2], [2, 4], "band")],
        [Histogram([0, 1, 2], [1, 2], "bars", 1)],
        [Mark(1, 2, NAME), Mark(1.5, None, "limit")],
        right_label=NAME,
    ),
    Chart(bars=[Bar(NAME, -1), Bar("b", 0.5)]),
    Chart(histories=[History(NAME, [(1, 2)], 5)]),
    Chart(curves=[Curve([0], [0])], log="xy"),
]


class Screen(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture
def drawn(monkeypatch):
    def draw(charts, encoding="utf-8", stream=io.TextIOWrapper, **environment):
        for name, value in ({"COLUMNS": "60", "LINES": "24", "TERM": "xterm", "NO_COLOR": ""} | environment).items():
            monkeypatch.setenv(name, value)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream(io.BytesIO(), encoding))
            return terminal_plot(charts)

    return draw


@pytest.mark.filterwarnings("error")
def test_names_are_text_in_a_picture():
    picture = plot_bytes(EVERY_KIND, ".svg")
    assert not [element for element in ElementTree.fromstring(picture).iter() if "script" in element.tag]
    # Matplotlib notes each text in a comment: the title, three labels, the legend, a mark, a bar and a history.
    assert picture.count(b"nosuch") == 8


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_files_are_reproducible(suffix, start, monkeypatch):
    first = plot_bytes([LINE], suffix)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"lines.solid_capstyle": "round", "text.usetex": True}):
        assert plot_bytes([LINE], suffix) == first
    assert first.startswith(start)


def test_a_file_needs_no_pyplot_and_a_terminal_no_matplotlib(tmp_path):
    script = (
        "import sys; from spade.cli.main import run_command as run\n"
        "assert run(['run', sys.argv[1], '--plot', '-']) == 0 and 'matplotlib' not in sys.modules\n"
        "assert run(['run', sys.argv[1], '--plot', sys.argv[2]]) == 0 and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, EXAMPLES / "aircraft.spade", tmp_path / "a.svg"], check=True)
    assert (tmp_path / "a.svg").stat().st_size > 1000


def test_symbols_are_refused(cli, tmp_path):
    outcome = cli("run", EXAMPLES / "triple-redundancy.spade", "--symbolic", "--plot", tmp_path / "a.png")
    assert outcome.status == 1 and "give lambda a value" in outcome.err and not list(tmp_path.iterdir())
    with pytest.raises(spade.SpadeError, match="give mu a value"):
        spade.exp(sympy.Symbol("mu")).plot()


def test_distributions_overlay_on_the_axes_given():
    axes = Figure().subplots()
    assert spade.exp(1).plot("survival", ax=axes, label="_slow $1$") is axes
    spade.exp(10).plot("survival", ax=axes, label="fast")
    slow, fast = axes.lines
    assert slow.get_color() != fast.get_color() and axes.get_xlim()[1] > 5
    assert list(slow.get_ydata()) == pytest.approx([math.exp(-t) for t in slow.get_xdata()], rel=1e-6, abs=0)
    assert len(axes.get_legend().get_texts()) == 2
    assert spade.exp(1).plot(at=[2, 3], log="y", ax=Figure().subplots()).get_xlim() == (2, 3)


@pytest.mark.parametrize("arguments", [{"function": "pdf"}, {"log": True}, {"at": [-1, 1]}, {"ax": "left"}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(spade.SpadeError):
        spade.exp(1).plot(**arguments)


def test_a_diagonal_runs_from_corner_to_corner(drawn):
    rows = [line[5:] for line in drawn([LINE], "ascii").splitlines()[1:17]]
    for height, row in enumerate(reversed(rows)):
        assert (row.index("*") + row.rindex("*")) / 2 == pytest.approx((height + 0.5) / 16 * 54, abs=1.5)


def test_a_terminal_gets_only_what_it_can_show(drawn):
    plain = drawn(EVERY_KIND)
    assert "\x1b" not in plain and max(map(len, plain.splitlines())) < 60
    assert drawn(EVERY_KIND, "ascii").isascii()
    assert "⠊" in drawn([LINE]) or "⠔" in drawn([LINE])
    assert "\x1b[38;5;" in drawn([LINE], stream=Screen)
    assert "\x1b" not in drawn([LINE], stream=Screen, NO_COLOR="1")
    assert drawn(EVERY_KIND, COLUMNS="1", LINES="1")
