"""The two simulations: ties, intervals, limits and workers."""

import numpy as np
import pytest
from analyses.availability.plants import PAIR, assert_covers, example, mixture, plant

import spade

METHODS = pytest.mark.parametrize("method", ["components", "events"])


@METHODS
def test_a_handover_at_one_instant_is_no_outage(method):
    """a is down from 0.1 to 0.3 and from 0.4 to 0.6, and b from 0.3 to 0.4."""
    laws = "DIST a CONST .1\nREPAIR a CONST .2\nDIST b CONST .3\nREPAIR b CONST .1\n"
    pair, line = (spade.loads(f"SYSTEM\n{kind} top a b\nEND\n{laws}") for kind in ("PARALLEL", "SERIES"))
    up, down = (each.availability(at=[0.6, 0.3, 0.4, 0.3], method=method, samples=50) for each in (pair, line))
    assert [value.availability for value in up.values] == [1, 1, 1, 1]
    assert [value.availability for value in down.values] == [1, 0, 0, 0]
    if method == "events":
        assert (up.mission.failures.value, down.mission.failures.value) == (0, 1)
        assert down.mission.downtime_per_repair.value == pytest.approx(0.5, rel=1e-6, abs=0)


def test_a_repair_of_no_time_is_no_failure():
    model = plant("EXP 1", "SUBGRAPH r", more=mixture("r", 0.75, "ZERO", "EXP 2"))
    same = plant("EXP .25", "EXP 2").availability(at=5)
    assert_covers(model.availability(at=5, method="events", samples=30_000), same)


@METHODS
def test_many_cycles(method):
    model = plant("EXP 1", "EXP 3", PAIR)
    assert_covers(model.availability(at=[1, 150], method=method, samples=3000), model.availability(at=[1, 150]))


def test_intervals_are_open_where_nothing_was_seen():
    result = plant("EXP 1e-9", "EXP 1").availability(at=1, method="events", samples=1000)
    assert result.values[0][1:] == pytest.approx((1, 0, 0.005 ** (1 / 1000), 1), rel=1e-6, abs=0)
    assert result.mission.failures == pytest.approx((0, 0, -np.log(0.005) / 1000), rel=1e-6, abs=0)
    assert result.mission.uptime_fraction.low < 0.995 and result.mission.downtime_per_repair.value is None


@pytest.mark.parametrize("rate", [0.001, 0.5])
def test_the_missions_intervals_cover_as_often_as_they_say(rate):
    model = plant(f"EXP {rate}", "EXP 2")
    truth = model.availability(mission=3).mission
    runs = [model.availability(mission=3, method="events", samples=1000, level=0.9, seed=i).mission for i in range(120)]
    for field in range(1, 6):
        hits = [each.low <= truth[field].value <= each.high for run in runs if (each := run[field]).value is not None]
        assert 0.82 <= np.mean(hits) <= (0.98 if rate == 0.5 else 1)


@METHODS
def test_precision(method):
    result = example("saedes-2").availability(method=method, precision=0.006)
    assert 0.004 < max(value.high - value.availability for value in result.values) <= 0.006


@METHODS
def test_ctrl_c_gives_the_estimate_so_far(method):
    def progress(done, expected):
        if done > 20_000:
            raise KeyboardInterrupt

    model = example("saedes-2")
    stopped = model.availability(method=method, samples=10**8, progress=progress)
    assert stopped.sampling.interrupted
    assert stopped.values == model.availability(method=method, samples=stopped.sampling.samples).values


@METHODS
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": 1e12}, "events in one simulated history are too many.*earlier times"),
        ({"at": 1e4, "samples": 1e9}, "simulated events are too many.*fewer samples"),
        ({"at": 50, "precision": 1e-6}, "simulated events are too many.*wider precision"),
    ],
)
def test_too_many_events(method, options, message):
    with pytest.raises(spade.SpadeError, match=message):
        plant("EXP 1", "EXP 1").availability(method=method, **options)


def test_a_sample_history_is_that_of_its_components():
    history = plant("EXP 1", "EXP 1", PAIR).availability(mission=40, history=True, seed=3).history
    overlaps = [(max(a, c), min(b, d)) for a, b in history.components["a"] for c, d in history.components["b"]]
    assert len(history.system) > 5 and list(history.system) == [(a, b) for a, b in overlaps if a < b]


def test_many_kinds_each_draw_their_own_spells():
    laws = "".join(f"DIST c{i} EXP {i}/10\nREPAIR c{i} EXP {40 - 2 * i}/4\n" for i in range(1, 15))
    model = spade.loads(f"SYSTEM\nNEEDS top 12 {' '.join(f'c{i}' for i in range(1, 15))}\nEND\n{laws}")
    sampled = model.availability(at=[0.2, 3], method="events", samples=20_000, level=0.9999)
    assert_covers(sampled, model.availability(at=[0.2, 3]))
