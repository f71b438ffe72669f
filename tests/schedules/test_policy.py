"""The machine and the passes, against plain versions that take one sample and one instant at a time."""

from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import model, near

pytestmark = pytest.mark.filterwarnings("ignore::spade.SpadeWarning")
TENTHS = st.sampled_from([0, 1, 1, 2, 3, 5]).map(lambda n: Fraction(n, 10))


@st.composite
def projects(draw, kinds=("FS",), lags=(0,), most=9):
    """Durations, links (tail, head, kind, lag) and demands. The order of priority is not that of the links."""
    order = draw(st.permutations(range(draw(st.integers(2, most)))))
    links = [
        (tail, head, draw(st.sampled_from(kinds)), Fraction(draw(st.sampled_from(lags)), 10))
        for i, head in enumerate(order[1:], 1)
        for tail in draw(st.lists(st.sampled_from(order[:i]), max_size=2, unique=True))
    ]
    demands = [(draw(st.integers(0, 1)), draw(st.integers(0, 3))) for _ in order]
    return [draw(TENTHS) for _ in order], links, demands, order


def text_of(durations, links, demands=None):
    lines = ["GRAPH", *(f"ARC t{i}" for i in range(len(durations)))]
    lines += [f"ARC t{a} t{b}" + f" {kind} LAG {lag}" * (kind != "FS" or lag != 0) for a, b, kind, lag in links]
    lines += ["END", "EXIT * MAX", *(f"DIST t{i} CONST {each}" for i, each in enumerate(durations))]
    if demands:
        lines += ["WORKERS 2", "RESOURCE r 3"]
        lines += [f"USES t{i} workers {w};USES t{i} r {r}" for i, (w, r) in enumerate(demands)]
    return ";".join(lines)


def earliest(link, starts, durations):
    tail, head, kind, lag = link
    return starts[tail] + durations[tail] * (kind[0] == "F") + lag - durations[head] * (kind[1] == "F")


def plain_schedule(durations, links, demands):
    starts, now = {}, Fraction(0)

    def is_ready(task):
        own = [link for link in links if link[1] == task]
        return task not in starts and all(
            link[0] in starts and earliest(link, starts, durations) <= now for link in own
        )

    def fits(task):
        running = [other for other in starts if starts[other] + durations[other] > now]
        return all(sum(demands[each][r] for each in (*running, task)) <= most for r, most in enumerate((2, 3)))

    while len(starts) < len(durations):
        ready = list(filter(is_ready, range(len(durations))))
        chosen = [task for task in ready if not durations[task] or not any(demands[task])] or list(filter(fits, ready))
        if chosen:
            starts[chosen[0]] = now
        else:
            now += Fraction(1, 10)
    return [starts[task] for task in range(len(durations))]


@settings(max_examples=120)
@given(projects(("FS", "FS", "FS", "SS", "FF", "SF"), (0, 0, 0, 2, -1)))
def test_limited_schedules(project):
    durations, links, demands, _ = project
    held = [each for each, duration in zip(demands, durations, strict=True) if duration]
    if sum(w for w, _ in held) <= 2 and sum(r for _, r in held) <= 3:
        return
    result, starts = model(text_of(durations, links, demands)).summary(tasks=True), plain_schedule(*project[:3])
    end = max(start + each for start, each in zip(starts, durations, strict=True))
    assert (result.method, result.mean) == ("exact", float(end))
    assert [each.start for each in result.tasks.values()] == list(map(float, starts))
    work = sum(each * r for each, (_, r) in zip(durations, demands, strict=True))
    assert result.resources["r"].utilisation == (float(work / 3 / end) if end else None)


@settings(max_examples=80)
@given(projects(("FS", "SS", "FF", "SF"), (0, 0, 2, -1, -3)))
def test_starts_and_floats_without_limits(project):
    durations, links, _, order = project
    starts, latest = {}, {}
    for task in order:
        starts[task] = max([0, *(earliest(link, starts, durations) for link in links if link[1] == task)])
    end = max(starts[task] + durations[task] for task in order)
    for task in reversed(order):
        gaps = (latest[link[1]] - earliest(link, {task: 0}, durations) for link in links if link[0] == task)
        latest[task] = min([end - durations[task], *gaps])
    result = model(text_of(durations, links)).summary(tasks=True)
    assert result.mean == float(end)
    assert {name: each.start for name, each in result.tasks.items()} == {f"t{i}": float(starts[i]) for i in order}
    critical = {row.node: row.probability for row in result.criticality}
    assert critical == {f"t{task}": float(latest[task] == starts[task]) for task in order}


def test_more_tasks_than_one_word_of_bits():
    durations = [Fraction(1 + 7 * i % 5, 10) for i in range(150)]
    links = [(i - 70, i, "FS", 0) for i in range(70, 150, 3)]
    demands = [(1, i % 4) for i in range(150)]
    result = model(text_of(durations, links, demands)).summary(tasks=True)
    assert [each.start for each in result.tasks.values()] == list(map(float, plain_schedule(durations, links, demands)))


@st.composite
def nested(draw):
    """Arcs and exits of any kind, between the nodes s and z."""
    lines, names = [], iter(range(1000))

    def part(depth):
        first, kind = (
            f"n{next(names)}",
            draw(st.sampled_from(["MAX", "MIN", "PROB", "RACE", "KOFN", "loop", "copies", ""])),
        )
        if not depth or not kind:
            return first, first
        last = f"n{next(names)}"
        if kind == "copies":
            lines.extend([f"ARC {first} {last}", f"EXIT {first} KOFN 2, 3", f"ARC {last} {last}e"])
            return first, f"{last}e"
        if kind == "loop":
            head, tail = part(depth - 1)
            lines.extend([f"ARC {first} {head};ARC {tail} {last};ARC {last} {first};ARC {last} {last}e"])
            lines.append(f"EXIT {last} PROB;PROB {last} {first} .3")
            return first, f"{last}e"
        branches = [part(depth - 1), *(part(0) for _ in range(1 + (kind == "KOFN")))]
        lines.extend(f"ARC {first} {head};ARC {tail} {last}" for head, tail in branches)
        lines.append(
            f"EXIT {first} {kind}"
            + " 2, 3" * (kind == "KOFN")
            + f";PROB {first} {branches[0][0]} .4" * (kind == "PROB")
        )
        return first, last

    head, tail = part(2)
    lines += [f"ARC s {head};ARC {tail} z", "DIST s ERLANG 2, 3;CHANCE z .5;DIST * EXP 2"]
    return ";".join(["GRAPH", *lines, "END"])


@settings(max_examples=25)
@example("GRAPH;ARC s a;ARC a b;ARC b c;ARC c a;ARC c z;END;EXIT a KOFN 2, 3;EXIT c PROB;PROB c z .7;DIST * EXP 2")
@given(nested())
def test_a_limit_that_never_bites_changes_nothing(text):
    """The first task and the last share a resource, so the machine runs, and must agree with the algebra."""
    free, limited = model(text).summary(tasks=True, samples=4000), model(f"{text};RESOURCE r 1;USES s r;USES z r")
    assert limited.solve().mean() == near(free.mean, 1e-9)
    drawn = limited.summary(tasks=True, method="simulate", samples=4000, seed=2, level=0.99999)
    assert abs(drawn.mean - free.mean) <= drawn.mean_error
    for (name, own), *critical in zip(drawn.tasks.items(), drawn.criticality, free.criticality, strict=True):
        assert abs(critical[0].probability - critical[1].probability) < 0.06
        for field in ("runs", "start", "finish"):
            errors = sum(getattr(each, f"{field}_error") or 0 for each in (own, free.tasks[name]))
            assert abs(getattr(own, field) - getattr(free.tasks[name], field)) <= 1.5 * errors + 1e-12, (name, field)


@settings(max_examples=20)
@given(nested(), st.integers(1, 2))
def test_the_chain_and_the_simulation_agree(text, workers):
    limited = model(f"{text};WORKERS {workers}")
    drawn = limited.summary(method="simulate", samples=4000, level=0.99999)
    solved = limited.solve()
    assert solved.method != "simulate"
    assert abs(drawn.mean - solved.mean()) <= drawn.mean_error
