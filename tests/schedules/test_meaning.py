"""Each expected value is worked out by hand."""

import math
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
import sympy
from support import EXAMPLES, model, near

import spade
from spade.sampling.executors import open_executor

THREE = "GRAPH;ARC a;ARC b;ARC c;END;EXIT ENTRANCE MAX"
TIMEOUT = "GRAPH;ARC s work;ARC s timer;ARC work z;ARC timer z;ARC other;END;EXIT s RACE;EXIT ENTRANCE MAX;DIST * ZERO"


def within(figure, expected):
    return abs(figure - expected) <= 1.5 * figure.error


def test_two_workers_have_a_closed_form_in_symbols():
    solved = model(f"{THREE};DIST * EXP mu;WORKERS 2").solve(symbolic=True)
    # Two stages at the rate 2 mu, and one at mu.
    assert sympy.simplify(solved.mean() * next(iter(solved.mean().free_symbols))) == 2


def test_utilisation_and_the_time_without_limits_are_exact():
    result = model(f"{THREE};DIST * EXP 2;WORKERS 2").summary()
    assert (result.mean, result.unlimited.mean, result.sampling) == (1, near(11 / 12), None)
    assert result.resources["workers"] == (2, 0.75, None)


def test_simulated_utilisation():
    result = model(f"{THREE};DIST * UNIFORM 0, 1;WORKERS 2;RESOURCE r 8;USES a r 2").summary(samples=20_000)
    # With m the first of a and b to end, the end is m + max(the rest of the other, c).
    assert within(result.mean, 11 / 12)
    assert within(result.resources["workers"].utilisation, 1.5 / 2 / (11 / 12))
    assert within(result.resources["r"].utilisation, 0.5 * 2 / 8 / (11 / 12))


def test_a_limit_that_cannot_bind_leaves_any_law_exact():
    result = model(f"{THREE};DIST * UNIFORM 0, 1;WORKERS 3").summary()
    assert (result.method, result.mean, result.resources["workers"].utilisation) == ("exact", 0.75, near(2 / 3))


@pytest.mark.parametrize(("timer_needs", "end", "stopped"), [(0, 5, 2), (1, 13, 10)])
def test_the_loser_of_a_race_releases_its_worker(timer_needs, end, stopped):
    text = (
        f"{TIMEOUT};DIST work CONST 10;DIST timer CONST 2;DIST other CONST 3;WORKERS 1;USES timer workers {timer_needs}"
    )
    result = model(text).summary(tasks=True)
    assert (result.mean, result.tasks["work"].finish, result.tasks["other"].start) == (end, stopped, stopped)
    assert (result.tasks["timer"].runs, result.resources["workers"].utilisation) == (1 - timer_needs, 1)


def test_the_first_racer_wins_a_tie_that_doubles_would_break():
    text = "GRAPH;ARC s a;ARC s b;ARC a x;ARC b y;END;EXIT s RACE;DIST a SUBGRAPH g;DIST b CONST .3;DIST x CONST 1"
    text += ";DIST * ZERO;WORKERS 2;SUBGRAPH g;ARC p q;DIST p CONST .1;DIST q CONST .2;END"
    assert model(text).summary().mean == 1.3


def test_priority():
    text = f"{THREE.replace('ARC c', 'ARC c d')};DIST * CONST 1;DIST d CONST 5;WORKERS 2"
    assert model(text).solve().mean() == 7
    assert model(text).scheduled(priority="longest-path").solve().mean() == 6


def test_a_task_that_waited_is_held_up_by_the_one_that_freed_its_worker():
    result = model(f"{THREE};DIST a CONST 1;DIST b CONST 2;DIST c CONST 5;WORKERS 2").summary(tasks=True)
    assert [row.probability for row in result.criticality] == [1, 0, 1]


@pytest.mark.parametrize("workers", ["", ";WORKERS 2"])
def test_only_what_a_task_lacked_holds_it_up(workers):
    """As b starts, c gives back a worker and another resource, and the milestone m is reached."""
    text = f"{THREE.replace('ARC a', 'ARC a m')};DIST * CONST 5;DIST m ZERO;RESOURCE r 1;RESOURCE s 1;USES a r;USES b r"
    result = model(f"{text};USES c s{workers}".replace("ARC b;ARC c", "ARC c;ARC b")).summary(tasks=True)
    critical = {row.node for row in result.criticality if row.probability}
    assert critical == ({"a", "b", "c"} if workers else {"a", "b"})
    roomy = model(f"{text};USES c s;WORKERS 3").summary(tasks=True)
    assert {row.node for row in roomy.criticality if row.probability} == {"a", "b"}


def test_a_milestone_needs_no_worker():
    text = "GRAPH;ARC a b;ARC b c FF;ARC c m;END;DIST a CONST 5;DIST b CONST 1;DIST c CONST 4;DIST m ZERO;WORKERS 3"
    assert model(text).solve().mean() == 6


def test_the_last_quantile_of_a_drawn_schedule_is_not_called_infinite():
    result = model(f"{THREE};DIST * CONST 5;CHANCE c .1;WORKERS 1").summary(quantiles=[1], samples=500)
    assert not math.isinf(result.quantiles[0].t)


def test_a_count_is_optimized_in_whole_numbers():
    # The means on one, two and three workers are 3, 2 and 11/6.
    found = model(f"{THREE};DIST * EXP 1;WORKERS n;BIND n 1").optimize(minimize="mean + n/2", over={"n": "1:20"})
    assert (found.best["n"], found.value) == (2, 3)


def test_the_slope_in_a_lag_of_zero_is_taken_from_the_exact_side():
    found = model("GRAPH;ARC a b LAG d;END;DIST * EXP 1;BIND d 0").sensitivity(of="mean", samples=500)
    assert found.figures[0].variables["d"].derivative == near(1)


def test_a_plain_lag_keeps_the_closed_form():
    text = "GRAPH;ARC a b LAG d;ARC a c;END;EXIT a PROB;PROB a b .25;DIST * EXP 1"
    assert str(model(text).solve(symbolic=True).mean().expand()) == "d/4 + 2"
    assert [path.nodes for path in model(text).summary({"d": 4}, paths=True).paths] == [("b",), ("c",)]


def test_overlap_of_random_tasks():
    # The end is max(a, 1 + b), and b is critical unless a outlasts it.
    result = model("GRAPH;ARC a b SS LAG 1;END;DIST * EXP 1").summary(samples=40_000, at=0)
    assert within(result.mean, 2 + math.exp(-1) / 2)
    assert within(result.criticality[1].probability, 1 - math.exp(-1) / 2)
    assert (result.p_zero, result.p_infinite) == (0, 0)


@pytest.mark.parametrize("rho", ["-1", "-.4", ".6", "1"])
def test_rank_correlation(rho):
    """That of uniform times is their ordinary one."""
    result = model(f"GRAPH;ARC a b;END;DIST * UNIFORM 0, 1;CORRELATE {rho} a b").summary(samples=40_000)
    assert result.variance == pytest.approx((1 + float(rho)) / 6, abs=0.004)


@pytest.mark.parametrize("law", ["EXP 2", "PERT 1, 2, 9", "LOGNORMAL mu=0, sigma=.5", "TRIANGULAR 0, 0, 3"])
def test_correlation_keeps_each_law(law):
    together = model(f"GRAPH;ARC a;ARC b;END;EXIT * MIN;DIST * {law};CORRELATE 1 a b").summary(samples=20_000)
    assert within(together.mean, model(f"GRAPH;ARC a;END;DIST a {law}").solve().mean())


NETWORK = "GRAPH;ARC a c;ARC b c;ARC b d;{};END;EXIT * MAX;DIST rework CONST 10;DIST * CONST 1"


@pytest.mark.parametrize(
    ("piece", "mean"),
    [
        ("ARC d rework;ARC d ok;EXIT d PROB;PROB d rework .1", 3 + 0.9),
        ("ARC d rework;ARC d ok;EXIT d MIN", 3),
        ("ARC d rework;ARC rework d;ARC d ok;EXIT d PROB;PROB d rework .5", 3 + 11),
        ("ARC d rework;ARC d ok;ARC rework x;ARC rework y;ARC ok x;ARC ok y;ARC c y;EXIT d PROB;PROB d ok .5", 4 + 4.5),
        ("ARC d rework;ARC d ok;ARC rework x;ARC rework y;ARC ok x;ARC ok y;ARC c y;EXIT d RACE", 4),
        ("ARC d p;ARC d q;ARC p ok;ARC q ok;ARC q rework;EXIT d PROB;EXIT q PROB;PROB d p .5;PROB q ok .5", 4 + 9 / 4),
    ],
)
def test_a_piece_counts_as_one_task(piece, mean):
    network = model(NETWORK.format(piece))
    assert network.summary(samples=20_000).mean == near(mean, 0.03)
    assert within(network.summary(tasks=True, method="simulate", samples=20_000).mean, mean)


def test_exact_tasks_of_a_fork():
    text = "GRAPH;ARC a z;ARC b z;END;EXIT ENTRANCE MAX;DIST a EXP 1;DIST b EXP 3;DIST z CONST 1;CHANCE z .5"
    result = model(text).summary(tasks=True)
    assert result.sampling is None
    assert [row.probability for row in result.criticality] == [0.75, 0.5, 0.25]
    assert result.tasks["z"][:3] == (0.5, near(13 / 12), near(25 / 12))


def test_criticality_to_a_precision():
    fork = model("GRAPH;ARC a z;ARC b z;END;EXIT * MAX;DIST a WEIBULL shape=2, scale=1;DIST * WEIBULL shape=2, scale=2")
    first = fork.summary(tasks=True, precision=0.004).criticality[0]
    # The squares of these times are exponential, with the rates 1 and 1/4.
    assert first.low <= 0.2 <= first.high <= first.low + 0.008


@pytest.mark.parametrize(
    ("laws", "expected"),
    [
        (["CONST .1", "CONST .3", "CONST .2", "CONST .01"], [1, 1, 1, 0]),
        (["CONST 1", "INF", "CONST 1", "CONST 1"], [0, 1, 0, 0]),
        (["CONST 1", "CONST 1", "INF", "CONST 1"], [1, 0, 1, 0]),
    ],
)
def test_ties_are_all_critical(laws, expected):
    text = "GRAPH;ARC a;ARC b;ARC a c;ARC a d;END;EXIT * MAX;" + ";".join(map("DIST {} {}".format, "abcd", laws))
    result = model(text).summary(tasks=True, method="simulate", samples=10)
    assert [row.probability for row in result.criticality] == expected


def test_how_often_a_retry_fires():
    text = "GRAPH;ARC s work;ARC s timer;ARC timer s;ARC work z;END;EXIT s RACE"
    text += ";DIST work EXP 1;DIST timer EXP 2;DIST * ZERO"
    tasks = model(text).summary(tasks=True, samples=20_000).tasks
    assert [(each.runs, each.runs_error) for each in tasks.values()] == [(3, None)] * 3 + [(1, None)]
    assert within(tasks["work"].finish, 1)
    assert tasks["work"].start == 0


def test_a_task_that_never_ends_holds_up_the_rest():
    result = model(f"{THREE};DIST a PROB .75;DIST * UNIFORM 0, 1;WORKERS 1").summary(tasks=True, samples=5000)
    assert result.p_infinite == 0.25
    assert within(result.tasks["c"].runs, 0.75)
    assert within(result.mean, 1)


def test_one_simulation_serves_the_values_the_tasks_and_the_plot(cli, tmp_path, monkeypatch):
    from spade.schedules.durations import Durations

    drawn, fill = [], Durations.fill
    monkeypatch.setattr(
        Durations, "fill", lambda self, rng, table: drawn.append(table.shape[1]) or fill(self, rng, table)
    )
    options = "--tasks", "--samples", 3000, "--at", 30, "--plot", tmp_path / "a.svg"
    assert cli("run", EXAMPLES / "project.spade", *options).status == 0
    assert sum(drawn) == 3000


def test_the_digits_depend_neither_on_workers_nor_on_tasks():
    limited = model(f"{THREE};DIST * PERT 1, 2, 4;WORKERS 2;CORRELATE .5 a b")
    alone = limited.summary(tasks=True, samples=70_000)
    with open_executor(2, None) as pool:
        assert limited.summary(tasks=True, samples=70_000, executor=pool).tasks == alone.tasks
    with ThreadPoolExecutor(2) as threads:
        assert limited.solve(samples=70_000, executor=threads).mean() == alone.mean


def test_a_sweep_of_workers():
    means = [each.mean for each in model(f"{THREE};DIST * EXP 1").sweep({"workers": "1:4:1"})]
    assert means == [3, 2, near(11 / 6), near(11 / 6)]


def test_spread_and_limits_reach_a_model_that_is_resized():
    sized = model("GRAPH;ARC t[i] FOR i IN 1..n;END;EXIT * MAX;DIST * CONST 6;BIND n 2")
    assert within(sized.scheduled(workers=1, spread=(0.5, 2.5)).summary({"n": 3}, samples=5000).mean, 3 * 7)


def test_a_schedule_is_a_time_like_any_other():
    inner = "SUBGRAPH g;ARC a;ARC b;EXIT * MAX;DIST * UNIFORM 0, 1;WORKERS 1;END"
    assert within(model(f"{inner};GRAPH;ARC x y;END;DIST * SUBGRAPH g").summary(samples=5000).mean, 2)
    repaired = model(f"{inner};SYSTEM;PATH unit;END;DIST unit EXP 1/3;REPAIR unit SUBGRAPH g")
    assert repaired.availability(at=50, samples=4000).values[0].availability == pytest.approx(0.75, abs=0.03)


def test_sensitivity_of_a_schedule():
    result = model(f"{THREE};DIST * EXP mu;WORKERS 2;BIND mu 2").sensitivity()
    assert result.variables["mu"].mean.derivative == near(-0.5)


@pytest.mark.parametrize(
    ("days", "start", "end"),
    [(1, "2027-01-04", "2027-01-04"), (5, "2027-01-04", "2027-01-11"), (2.01, "2027-01-02", "2027-01-07")],
)
def test_dates(days, start, end):
    result = model(f"GRAPH;ARC a;END;DIST a CONST {days}").summary(start=start, holidays=[date(2027, 1, 6)], at=end)
    assert [each.date for each in result.quantiles] == [end, end]
    assert (result.values[0].t, result.values[0].cdf, result.values[0].date) == (math.ceil(days), 1, end)


def test_a_day_in_doubt_is_said_to_be():
    uniform = model("GRAPH;ARC a;END;DIST a UNIFORM 0, 4")
    (median,) = uniform.summary(start="2027-01-04", quantiles=0.5, method="simulate", samples=1000).quantiles
    assert (median.earliest, median.latest) == ("2027-01-05", "2027-01-06")


@pytest.mark.parametrize(
    ("statements", "options", "line", "words"),
    [
        ("WORKERS 0", "", 8, "whole number"),
        ("WORKERS 2;WORKERS 3", "", 9, "keep one"),
        ("RESOURCE r 2;USES a r 3", "", 9, "a needs 3 of r, but there are only 2"),
        ("USES a crane", "", 8, "add RESOURCE crane"),
        ("RESOURCE crane 1;USES * cranes", "", 9, "did you mean crane"),
        ("CORRELATE 1.5 a b", "", 8, "between -1 and 1"),
        ("CORRELATE .5 a d", "", 8, "no task d"),
        ("CORRELATE .5 a", "", 8, "two tasks"),
        ("CORRELATE .9 a b;CORRELATE .9 b c", "", 9, "lines 8 and 9"),
        ("CORRELATE -.6 a b c", "", 8, "no Gaussian copula"),
        ("CORRELATE .9 a b;CORRELATE .8 b a", "", 9, "already have"),
        ("CHANCE a 2", "", 8, "between 0 and 1"),
        ("WORKERS 2", "--paths", 1, "--tasks"),
        ("", "--resource crane=1", 1, "no resource crane"),
        ("", "--workers 2 --unlimited", None, "leave it out"),
        ("", "--spread 2,3", None, "two factors"),
        ("", "--at 2027-01-04", None, "--start"),
        ("", "--start 04/01/2027", None, "2027-01-04"),
        ("", "--start 2027-01-04 --at 1/2/2027", None, "year, month and day"),
        ("", "--start 2027-01-04 --at 2026-12-31", None, "before the start"),
        ("", "--start 2027-02-30", None, "no day"),
        ("", "--tasks --format classic", None, "no place"),
    ],
)
def test_bad_input(ask, statements, options, line, words):
    status, out, err = ask(f"{THREE};DIST * EXP 1;{statements}", "run", *options.split())
    assert (status, out) == (1, "")
    assert words in err
    assert line is None or f"model.spade:{line}:" in err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("GRAPH;ARC s a LAG 1;ARC s b;END;EXIT s RACE;DIST * EXP 1", "takes no lag"),
        ("GRAPH;ARC s a SS;ARC s b;END;EXIT s MIN;DIST * EXP 1", "SUBGRAPH"),
        ("GRAPH;ARC a a;ARC a b;END;EXIT a PROB;PROB a a .5;DIST * EXP 1;CORRELATE .5 a b", "more than once"),
        ("GRAPH;ARC s a;ARC s b;END;EXIT s MIN;DIST a INF;DIST * EXP 1;WORKERS 1", "may never end"),
        ("SYSTEM;PATH a b;END;DIST * EXP 1;WORKERS 1", "graph of tasks"),
        ("SYSTEM;PATH a b;END;DIST * EXP 1;CHANCE * .5", "tasks of a GRAPH"),
        ("GRAPH;ARC a c;ARC b c;ARC b d;END;EXIT ENTRANCE MAX;EXIT b MIN;DIST * EXP 1", "not series-parallel"),
    ],
)
def test_what_has_no_meaning_is_refused(text, words):
    with pytest.raises(spade.SpadeError, match=words) as caught:
        model(text).solve()
    assert caught.value.line


def test_a_schedule_is_no_block_diagram():
    with pytest.raises(spade.SpadeError, match="a limit"):
        model(f"{THREE};DIST * EXP 1;WORKERS 1").structure()
