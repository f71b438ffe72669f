"""Past a limit comes a refusal that names it, under a cap on memory and on processor time."""

import json
import subprocess
import sys

import pytest
from support import ROOT

from spade import limits

resource = pytest.importorskip("resource")

ONE = "GRAPH;ARC a;END;DIST a "
MANY_RATES = ";".join(f"ARC s n{i};ARC n{i} e;DIST n{i} EXP 1.{pow(7, i + 20, 10**9):09}" for i in range(60))
DOUBLING = ";".join(f"SUBGRAPH g{i};ARC x y;DIST * SUBGRAPH g{i + 1};END" for i in range(60))
DEEP = ";".join(f"SUBGRAPH g{i};ARC a;DIST a SUBGRAPH g{i + 1};END" for i in range(300))
CALLS = ";".join(f"FUNC f{i}(x) f{i + 1}(2*x) + f{i + 1}(2*x + 1)" for i in range(60))
SQUARES = ";".join(f"BIND x{i + 1} x{i}*x{i}" for i in range(60))
CHOICES = ";".join(f"ARC {i} a{i};ARC {i} b{i};ARC a{i} {i + 1};ARC b{i} {i + 1};PROB {i} a{i} .5" for i in range(60))
SYMBOLS = ";".join(f"ARC s n{i};ARC n{i} e;DIST n{i} EXP x{i}" for i in range(8))
COPIES = ";".join(
    f"SUBGRAPH g{i};ARC z a;EXIT z KOFN 9000, 9000;DIST z ZERO;DIST a SUBGRAPH g{i + 1};END" for i in range(4)
)
COPIES += ";SUBGRAPH g4;ARC a;DIST a PROB .3;END;" + ONE + "SUBGRAPH g0"
LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12)).replace(";", "\0")
BLOCKS = "SUBGRAPH g(n);ARC a;DIST a EXP n;END;SYSTEM;OR g a[1..4];END;DIST a[i] SUBGRAPH g(i) FOR i IN 1..4"
REPAIRED = "SYSTEM;PATH a;END;DIST a EXP 1;REPAIR a EXP 1"

# The words of the refusal, the model, and the command.
PAST = {
    "an exponent": ("DIGITS", ONE + "EXP 1e999999999", "run"),
    "a tower": ("DIGITS", ONE + "EXP 9^9^9", "run"),
    "a root's power": ("DIGITS", ONE + "EXP 2^(1e9 + .5)", "run"),
    "exp": ("DIGITS", ONE + "EXP exp(1e400)", "run"),
    "repeated squares": ("DIGITS", f"{ONE}EXP x60;BIND x0 3;{SQUARES}", "run"),
    "digits asked for": ("DIGITS", ONE + "EXP 1", "run --digits 1000000000"),
    "brackets": ("NESTING", ONE + "EXP " + "(" * 10**6, "run"),
    "signs": ("NESTING", ONE + "EXP " + "-" * 5000 + "1", "run"),
    "subgraphs in depth": ("NESTING", f"{DEEP};SUBGRAPH g300;ARC a;DIST a ZERO;END;{ONE}SUBGRAPH g0", "run"),
    "subgraphs that double": ("NODES", f"{DOUBLING};SUBGRAPH g60;ARC x;DIST x EXP 1;END;{ONE}SUBGRAPH g0", "run"),
    "copies of copies": ("FORM_WORK", COPIES, "run"),
    "copies as components": ("NODES", COPIES, "structure"),
    "functions that double": ("STEPS", f"{ONE}EXP f0(1);{CALLS};FUNC f60(x) x", "run"),
    "a FOR": ("EXPANSION", "GRAPH;ARC a[i] FOR i IN 1..1e12;END", "run"),
    "nested FORs": ("EXPANSION", "GRAPH;ARC a[i, j] FOR i IN 1..1e5, j IN 1..1e5;END", "run"),
    "a range": ("EXPANSION", "SYSTEM;OR g a[1..1e40];END", "run"),
    "a block in itself": ("NESTING", f"SUBGRAPH g(n);ARC a;DIST a SUBGRAPH g(n + 1);END;{ONE}SUBGRAPH g(0)", "run"),
    "endless states": ("STATES", "MARKOV m;STATE n IN 0..1e15 = 0;EVENT e RATE 1 DO n = n + 1;END", "rewards"),
    "ERLANG k": ("POWER", ONE + "ERLANG 1e9, 1", "run"),
    "a power of t": ("POWER", ONE + "GEN 1, 1e9, -1", "run"),
    "KOFN n": ("COPIES", "GRAPH;ARC a b;END;EXIT a KOFN 2, 1e9;DIST * EXP 1", "run"),
    "EVAL": ("ROWS", ONE + "EXP 1;EVAL 0 1 1e-12", "run"),
    "--at": ("ROWS", ONE + "EXP 1", "run --at 0:1e400:1"),
    "a sweep": ("SWEEP_POINTS", ONE + "EXP x + y", "sweep --vary x=1:1000:1 --vary y=1:1000:1"),
    "terms": ("TERMS", f"GRAPH;{MANY_RATES};END;EXIT s MAX;DIST * EXP 1", "run --method exact"),
    "work": ("FORM_WORK", "GRAPH;ARC a b;END;EXIT a KOFN 20000, 40000;DIST * EXP 1", "run --method exact"),
    "symbols": ("SYMBOLIC_SIZE", f"GRAPH;{SYMBOLS};END;EXIT s MAX;DIST * EXP y", "run --symbolic"),
    "paths": ("PATHS", f"GRAPH;{CHOICES};END;EXIT * PROB;DIST * ZERO", "run --paths"),
    "samples": ("SAMPLES", ONE + "EXP 1", "run --method simulate --samples 1e15"),
    "events": ("EVENTS", REPAIRED, "availability --method events --at 1e4 --samples 1e9"),
    "events in a history": ("HISTORY_EVENTS", REPAIRED, "availability --method events --at 1e15"),
    "workers": ("JOBS", ONE + "EXP 1", "run --method simulate --jobs 100000"),
    "XML entities": ("entit", f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><opsa-mef>&e12\0</opsa-mef>', "run"),
    "an endless file": ("FILE_BYTES", None, "run"),
    "an endless data file": ("not a regular file", ONE + 'SAMPLES "/dev/zero"', "run"),
}

# One process for all, so that start-up is paid once. The caps stop a runaway; they measure nothing.
_CHILD = """
import contextlib, io, json, resource, sys, time
from spade.cli.main import run_command
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
for name, arguments in json.load(sys.stdin).items():
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10, resource.RLIM_INFINITY))
    with contextlib.redirect_stderr(io.StringIO()) as errors, contextlib.redirect_stdout(io.StringIO()):
        status = run_command(arguments)
    print(json.dumps([name, status, errors.getvalue()]), flush=True)
"""


def refusals_in(folder):
    """For each case its exit status and its messages."""
    commands = {}
    for number, (name, (_, text, command)) in enumerate(PAST.items()):
        path = folder / f"{number}.spade"
        path.write_text((text or "").replace(";", "\n").replace("\0", ";"))
        commands[name] = [*command.split(), str(path) if text else "/dev/zero"]
    done = subprocess.run(
        [sys.executable, "-c", _CHILD], input=json.dumps(commands), capture_output=True, text=True, cwd=folder
    )
    return {name: rest for name, *rest in map(json.loads, done.stdout.splitlines())}


def test_each_limit_refuses_within_the_caps(tmp_path):
    refusals = refusals_in(tmp_path)
    for name, (words, _, _) in PAST.items():
        assert name in refusals, f"{name} ran into a cap"
        status, messages = refusals[name]
        assert status == 1, name
        assert (f"SPADE_MAX_{words}" if words.isupper() else words) in messages, name


@pytest.mark.parametrize(
    ("limit", "text", "command"),
    [
        (limits.FILE_BYTES, ONE + "EXP 1", "run"),
        (limits.STATEMENTS, ONE + "EXP 1", "run"),
        (limits.NODES, "GRAPH;ARC a b;ARC b c;END;DIST * ZERO", "run"),
        (limits.POWER, ONE + "ERLANG 3, 1", "run"),
        (limits.DATA_ROWS, ONE + 'SAMPLES "t.csv"', "run"),
        (limits.STATES, "MARKOV m;RATE a b 1;RATE b c 1;START a;DOWN c;END", "run"),
        (limits.TRANSITIONS, "MARKOV m;STATE n IN 0..5 = 0;EVENT e WHEN n < 5 RATE 1 DO n = n + 1;END", "rewards"),
        (limits.INSTANCES, BLOCKS, "run"),
        (limits.DRAWN_NODES, "GRAPH;ARC a b;ARC b c;END", "draw"),
        (limits.DIAGRAM_NODES, "SYSTEM;PATH p q;PATH q r;PATH r s;PATH s u;PATH u p;END;DIST * PROB .125", "structure"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_limit_follows_its_variable(ask, monkeypatch, tmp_path, limit, text, command):
    (tmp_path / "t.csv").write_text("1\n2\n3\n")
    monkeypatch.setenv(limit.variable, "2")
    assert f"raise it with {limit.variable}" in ask(text, command).err
    monkeypatch.setenv(limit.variable, "1e6")
    assert ask(text, command).status == 0


def test_the_docs_state_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = {line.split("`")[1]: line for line in page.splitlines() if line.startswith("| `SPADE_MAX_")}
    assert set(rows) == {limit.variable for limit in limits.ALL}
    assert [limit.name for limit in limits.ALL if f"| {limit.default:,} |" not in rows[limit.variable]] == []
