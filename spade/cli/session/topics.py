"""What `help` says of each command and keyword."""

from __future__ import annotations

from typing import NamedTuple


class Topic(NamedTuple):
    usage: str
    summary: str
    example: str  # lines to type, separated by " ; ". A keyword's is a whole model; a command's needs one
    details: str = ""


_AT = "With no times, the formula and the table of the model's EVAL. Times are 1 2 5 or low:high:step."

COMMANDS = {
    "show": Topic("show [LINES | WORDS]", "list the model, with line numbers", "show ; show 2-4 ; show DIST ; show a"),
    "delete": Topic(
        "delete LINES | STATEMENT",
        "remove statements",
        "delete 3 ; delete DIST a",
        "The start of a statement is enough, if only one starts so. A block's first line stands for all of it.",
    ),
    "replace": Topic(
        "replace LINE [STATEMENT] | replace OLD with NEW",
        "change one statement",
        "replace 2 PATH a c ; replace PATH a c with PATH a b",
        "With only a line number, you edit that line in place. A second DIST, EXIT, PROB, BIND, gate or POLY for the"
        " same thing replaces the first without this command.",
    ),
    "undo": Topic("undo", "take back the last change, even load or new", "BIND mu 5 ; undo"),
    "redo": Topic("redo", "make the undone change again", "BIND mu 5 ; undo ; redo"),
    "guide": Topic(
        "guide [repair | data]",
        "be asked for whatever the model lacks",
        "guide",
        "It asks for each missing exit, probability, distribution and value; with no model, for the arcs first."
        " An empty answer skips a question, help explains it, and quit or Ctrl-C stops.",
    ),
    "load": Topic(
        "load FILE",
        "read a model, an Open-PSA file or a card deck",
        "save mine.spade ; load mine.spade",
        "Only save ever writes to the file. Open-PSA files and card decks can be asked, but not edited.",
    ),
    "save": Topic(
        "save [FILE] [--force]",
        "write the model to a file that spade run reads",
        "save mine.spade ; BIND mu 5 ; save",
        "It asks before it overwrites a file that it did not load, or that has changed since. --force does not ask.",
    ),
    "new": Topic("new", "start again with an empty model", "new"),
    "help": Topic("help [COMMAND | KEYWORD]", "explain, with an example", "help cdf ; help DIST"),
    "quit": Topic("quit", "leave; so do exit and Ctrl-D", "quit", "Unsaved work is first offered for saving."),
    "check": Topic("check", "list every fault, without solving", "check"),
    "run": Topic("run", "the whole report", "run ; run --symbolic ; run --at 1,2 --quantile .5 --bind mu=3"),
    "cdf": Topic("cdf [TIMES]", "the probability of being done, or failed, by a time", "cdf ; cdf 1 2 5", _AT),
    "survival": Topic("survival [TIMES]", "the probability of lasting past a time", "survival ; survival 0:2:.5", _AT),
    "pdf": Topic("pdf [TIMES]", "the density", "pdf ; pdf 1", _AT),
    "mean": Topic("mean", "the mean, the variance and the masses", "mean ; mean --symbol mu"),
    "quantile": Topic("quantile [LEVELS]", "the time by which it is done with a given probability", "quantile .5 99%"),
    "paths": Topic("paths", "each combination of PROB choices; a system's minimal paths", "paths"),
    "plot": Topic(
        "plot [cdf | survival | pdf | hazard] [FILE]",
        "plot in the terminal, or to .png, .svg or .pdf",
        "plot ; plot pdf ; plot survival life.svg",
    ),
    "latex": Topic("latex [FILE]", "the report in LaTeX", "latex --symbolic ; latex life.tex --standalone"),
    "draw": Topic("draw [FILE]", "a picture of the model", "draw model.svg"),
    "sweep": Topic("sweep NAME=VALUES …", "one run for each value", "sweep mu=1:3:1 --at 1"),
    "sensitivity": Topic("sensitivity [TIMES]", "which variable matters most", "sensitivity ; sensitivity 1"),
    "structure": Topic("structure [TIME]", "minimal paths and cuts, and importance", "structure 1"),
    "availability": Topic("availability [TIMES]", "availability with REPAIR", "availability --at 1:5:1"),
    "confidence": Topic("confidence", "confidence bounds from DATA", "confidence --samples 1000 --seed 1"),
    "fit": Topic("fit FILE.csv", "a DIST line that fits measured times", 'fit --dist "ERLANG 2, 3" --branches 1'),
    "export": Topic("export [FILE]", "a system as an Open-PSA fault tree", "export tree.xml"),
}

_FORK = "ARC a b ; ARC a c ; DIST * EXP 1"
_CHAIN = "MARKOV pair ; RATE two one 2 ; RATE one two 10 ; RATE one none 1 ; START two ; DOWN none ; END ; mean"
_LINKS = "LINK a s u ; LINK b u t ; LINK c s t ; CONNECT s t ; DIST * EXP 1 ; mean"
_POLY = "sticky(p, r) p, 0, 0 \\ -p, 0, -r ; ARC a ; DIST a sticky(.9, 2) ; cdf"


def _gate(line: str) -> str:
    return f"{line} ; DIST * EXP 1 ; mean"


# The summary, the example and any details. The usage is the language's own.
KEYWORDS: dict[str, tuple[str, ...]] = {
    "GRAPH": ("starts the task graph, or reopens it", "GRAPH ; ARC a b ; END ; DIST * EXP 1 ; mean"),
    "SUBGRAPH": (
        "starts or reopens a graph that nodes use as their time, each an independent copy",
        "SUBGRAPH job ; ARC x y ; DIST * EXP 1 ; END ; ARC a b ; DIST * SUBGRAPH job ; mean",
    ),
    "SYSTEM": ("starts or reopens a system of components", "SYSTEM ; PATH a b ; PATH c ; END ; DIST * EXP 1 ; mean"),
    "SUBSYSTEM": (
        "starts or reopens a module, which a system names as a member",
        "SUBSYSTEM pair ; CUT a b ; END ; SERIES all pair c ; DIST * EXP 1 ; mean",
    ),
    "MARKOV": ("starts or reopens a Markov chain; its time is that until the first DOWN state", _CHAIN),
    "END": (
        "closes a block; after BIND or EVAL, ends a run",
        "ARC a ; END ; DIST a EXP mu ; BIND mu 1 ; END ; BIND mu 2 ; mean",
        "A BIND after the END of a run starts another run, unless a question comes between them.",
    ),
    "ARC": ("one task precedes another; with one name, a task by itself", "ARC a b ; DIST * EXP 1 ; mean"),
    "EXIT": (
        "how the branches after a fork end",
        f"{_FORK} ; EXIT a MAX ; mean ; EXIT a KOFN 1, 2 ; mean",
        "MAX: all must finish. MIN: the first wins. PROB: exactly one is taken. KOFN: k of n must finish; with one arc"
        " out, of n copies of the next node. The fork before several entrances is called ENTRANCE.",
    ),
    "PROB": (
        "the probability of an arc; one may be left to get the rest",
        f"{_FORK} ; EXIT a PROB ; PROB a b .3 ; paths",
    ),
    "DIST": (
        "a task's time, or a component's time to failure; * is every one that has none",
        "ARC a b ; DIST a ERLANG 2, 3 ; DIST * EXP 1 ; cdf",
    ),
    "REPAIR": ("a component's time to repair", "CUT a b ; DIST * EXP 1 ; REPAIR * EXP 9 ; availability 1"),
    "DATA": (
        "what tests have shown of a component",
        "PATH a b ; DATA a TRIALS 50 FAILURES 1 ; DATA b FIXED .99 ; confidence --samples 1000 --seed 1",
    ),
    "PATH": ("the system works if all of some PATH work", _gate("PATH a b ; PATH a c")),
    "CUT": ("the system fails if all of some CUT have failed", _gate("CUT a ; CUT b c")),
    "SERIES": ("a gate that works while all its members work", _gate("SERIES all a b")),
    "PARALLEL": ("a gate that works while one member works", _gate("PARALLEL any a b")),
    "NEEDS": ("a gate that works while at least k members work", _gate("NEEDS vote 2 a b c")),
    "OR": ("a gate that fails when one member has failed", _gate("OR loss a b")),
    "AND": ("a gate that fails when all its members have failed", _gate("AND loss a b")),
    "ATLEAST": ("a gate that fails when at least k members have failed", _gate("ATLEAST loss 2 a b c")),
    "LINK": ("a component that joins two places, both ways", _LINKS),
    "CONNECT": ("the system works while LINKs connect these places", _LINKS),
    "TOP": ("the gate that is the system, where several are unused", _gate("AND both a b ; OR loss both c ; TOP loss")),
    "RATE": ("the rate from one state of a chain to another", _CHAIN),
    "START": ("a state in which a chain starts", _CHAIN),
    "DOWN": ("the states in which a chain has failed", _CHAIN),
    "POLY": ("names a CDF: the sum of a*t^k*exp(b*t) over its triples", f"POLY {_POLY}"),
    "EXPO": ("the same as POLY", f"EXPO {_POLY}"),
    "FUNC": ("names an expression", "FUNC yearly(n) n / 8760 ; ARC a ; DIST a EXP yearly(2) ; mean"),
    "BIND": ("gives a variable its value, or a new one", "ARC a ; DIST a EXP mu ; BIND mu 2 ; mean ; BIND mu 4 ; mean"),
    "EVAL": (
        "the times of the table",
        "ARC a ; DIST a EXP 1 ; EVAL 0 2 .5 ; cdf ; EVAL 1 3 1 ; cdf",
        "It replaces the EVALs that were loaded, or that a question has used.",
    ),
    "MISSION": ("the mission time", "CUT a b ; DIST * EXP .01 ; MISSION 10 ; structure"),
    "COMM": ("a comment line; # starts a comment anywhere", "COMM one task ; ARC a  # by itself ; show"),
}

# What can follow DIST and a node: how it is written, what it is, and an instance.
LAWS = {
    "EXP": ("EXP rate", "exponential, with the mean 1/rate", "EXP 2"),
    "ERLANG": ("ERLANG k, rate", "k exponential stages", "ERLANG 3, 2"),
    "ZERO": ("ZERO", "takes no time", "ZERO"),
    "INF": ("INF", "never ends", "INF"),
    "PROB": ("PROB p", "0 with probability p, else never", "PROB .1"),
    "GEN": ("GEN a, k, b \\ a, k, b …", "the CDF as the sum of a*t^k*exp(b*t)", "GEN 1, 0, 0 \\ -1, 0, -2"),
    "CONST": ("CONST d", "exactly d", "CONST 5"),
    "UNIFORM": ("UNIFORM low, high", "any time between the two", "UNIFORM 1, 3"),
    "TRIANGULAR": ("TRIANGULAR low, mode, high", "a three-point estimate", "TRIANGULAR 1, 2, 6"),
    "PERT": ("PERT low, mode, high", "the Beta with weight 4 on the mode", "PERT 1, 2, 6"),
    "WEIBULL": ("WEIBULL shape=…, scale=…", "wears out if shape > 1", "WEIBULL shape=2, scale=100"),
    "GAMMA": ("GAMMA shape=…, scale=…", "with the mean shape*scale", "GAMMA shape=2.5, scale=4"),
    "LOGNORMAL": ("LOGNORMAL mu=…, sigma=…", "its logarithm is normal", "LOGNORMAL mu=0, sigma=.5"),
    "NORMAL": ("NORMAL mean=…, sd=…", "conditioned on being 0 or more", "NORMAL mean=10, sd=2"),
    "SAMPLES": ('SAMPLES "file.csv" [column]', "measured times; the path is from the model", 'SAMPLES "times.csv"'),
}
# What people ask for by a name that is no keyword.
IDIOMS = {
    "timeout": Topic(
        "EXIT node MIN, with DIST limit CONST d",
        "a timeout is a race between the work and a fixed time",
        "ARC go work ; ARC go limit ; EXIT go MIN ; DIST go ZERO ; DIST work EXP 1 ; DIST limit CONST 2 ; mean",
    ),
}
EXIT_KINDS = ("MAX", "MIN", "PROB", "KOFN")
DATA_FORMS = ("TRIALS", "TIME", "BETA", "FIXED", "LIKE")
