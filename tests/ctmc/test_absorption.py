"""The time to the first DOWN state, against formulas and a matrix exponential in ball arithmetic."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from ctmc.chains import chain, chains, down_states, generator, mirror, probabilities_at, queues, units
from flint import arb, ctx, fmpq, fmpq_mat
from hypothesis import given

from spade.algebra.dual import Dual
from spade.algebra.ratio import symbol
from spade.distributions.phase_type import absorption_time
from spade.engines.exact.engine import ExactEngine
from spade.engines.exact.moments import exact_moments
from spade.engines.masses import masses
from spade.errors import Unanswerable
from spade.figures import Figure
from spade.times import tree


def assert_curves(bound, times, like=None):
    law = absorption_time(bound).law
    like = like or bound
    for t, *found in zip(times, *law.curves(np.array(times)), strict=True):
        with ctx.workprec(1200):
            probabilities = probabilities_at(like, t, absorbing=True)
            cdf = sum(probabilities[i] for i in down_states(like))
            pdf = sum(
                probabilities[i] * rate
                for i, j, rate in like.arcs.tolist()
                if j in down_states(like) and i not in down_states(like)
            )
            expected = [float(value) for value in (cdf, 1 - cdf, pdf)]
        assert found == pytest.approx(expected, rel=law.relative_error, abs=1e-200)


def test_a_chain_without_cycles_has_a_closed_form():
    fault = chain([(0, 1, 1), (1, 2, 4), (1, 3, 1), (3, 2, "9/100"), (3, 4, "1/100"), (2, 0, 7)], down={2, 4})
    assert exact_moments(absorption_time(fault)) == (fmpq(16, 5), fmpq(926, 25))


def test_cycles_that_cannot_reach_down_are_never():
    root = absorption_time(chain([(0, 1, 1), (0, 2, 3), (2, 3, 1), (3, 2, 1)], down={1}))
    assert masses(root).finite == fmpq(1, 4)
    assert exact_moments(root) == (fmpq(1, 4), fmpq(1, 16))
    assert absorption_time(chain([(0, 1, 1), (1, 0, 1), (2, 0, 1)], down={2})) is tree.NEVER


def test_mean_time_to_data_loss_in_symbols_and_its_derivative():
    fail, repair = symbol("lambda"), symbol("mu")
    mean, _ = absorption_time(mirror(fail, repair)).law.exact_moments()
    assert mean == (3 * fail + repair) / (2 * fail * fail)
    mean, _ = absorption_time(mirror(fmpq(1, 10), Dual(fmpq(1), fmpq(1)))).law.exact_moments()
    assert mean == Dual(fmpq(65), fmpq(50))
    with pytest.raises(Unanswerable, match="give every variable a value"):
        absorption_time(mirror(fail, repair)).law.curves(np.ones(1))


@given(chains())
def test_random_chains(bound):
    root = absorption_time(bound)
    with ctx.workprec(1200):
        finite = sum((probabilities_at(bound, 1e90, absorbing=True)[i] for i in down_states(bound)), arb(0))
    assert float(masses(root).finite) == pytest.approx(float(finite), rel=1e-14, abs=1e-100)
    if isinstance(root, tree.General):
        assert_curves(bound, [0.0, 1e-7, 0.3, 77.7, 3.3e9, 1e20])
    else:
        expected = sum(float(probabilities_at(bound, 0.5, absorbing=True)[i]) for i in down_states(bound))
        assert ExactEngine(root).points([fmpq(1, 2)], 15)[0].cdf == pytest.approx(expected, rel=1e-13, abs=1e-200)


def test_moments_agree_with_a_matrix_inverse():
    bound = units(3, fmpq(1, 7), 3)
    minus = fmpq_mat([row[:7] for row in (-generator(bound, absorbing=True)).tolist()[:7]]).inv()
    mean, square = sum(minus.tolist()[0]), 2 * sum((minus * minus).tolist()[0])
    assert absorption_time(bound).law.exact_moments() == (mean, square - mean * mean)


def test_stiff_rates_keep_both_tails():
    bound = mirror(fmpq(1, 10**9), fmpq(1))
    assert absorption_time(bound).law.relative_error < 1e-13
    assert_curves(bound, [1e-30, 1e-3, 1.0, 1e9, 5e17, 1e19, 1e20, 2e20])
    late = absorption_time(bound).law.curves(np.array([1e300]))
    assert [late.cdf[0], late.survival[0]] == pytest.approx([1, 0], abs=1e-13)


@pytest.mark.parametrize("fail", [fmpq(1, 10**6), fmpq(1, 2)])
def test_a_large_chain_agrees_with_its_lumped_form(fail):
    large, small = units(10, fail, 7), units(10, fail, 7, lumped=True)
    law, moments = absorption_time(large).law, absorption_time(small).law.exact_moments()
    assert law.exact_moments() is None
    for figure, exact in zip(map(Figure.ball, law.ball_moments()), moments, strict=True):
        assert abs(figure - float(exact)) <= figure.error + 2e-16 * figure < 1e-10 * figure
    mean = float(moments[0])
    assert_curves(large, [1e-4, 1.0, 30.0, mean / 1e3, mean, 100 * mean], like=small)


def test_a_large_chain_that_may_never_fail():
    large, small = (absorption_time(units(10, fmpq(1, 50), 7, lumped, retire=fmpq(1, 10**7))).law for lumped in (0, 1))
    assert 0 < large.mass_error < 1e-11
    assert abs(large.p_infinite - small.p_infinite) <= fmpq(*large.mass_error.as_integer_ratio()) * small.p_infinite


def test_a_long_narrow_chain_in_balls_and_in_doubles(monkeypatch):
    """The second queue does not touch the first, whose time to fill is a sum."""
    expected = sum(sum(fmpq(11, 10) ** j for j in range(k + 1)) for k in range(20))
    for work in ("1e8", "1e5"):
        monkeypatch.setenv("SPADE_MAX_ELIMINATION_WORK", work)
        mean = Figure.ball(absorption_time(queues(20, name=work)).law.ball_moments()[0])
        assert abs(mean - float(expected)) <= mean.error + 2e-16 * mean < 1e-9 * mean


def two_speeds(size):
    """A ring that is left for the next part only rarely, so that the chain settles only after 10^9 jumps."""
    ring = [(i, (i + 1) % size, 1) for i in range(size)]
    return chain([*ring, (0, size, fmpq(1, 10**9)), (size, size + 1, fmpq(1, 10**11))], down={size + 1})


@pytest.mark.parametrize("size", [65, 400])
def test_a_chain_that_does_not_settle_is_squared(size):
    slow, slower = 1e-9 / size, 1e-11
    survival = (slow * np.exp(-slower * 1e11) - slower * np.exp(-slow * 1e11)) / (slow - slower)
    found = absorption_time(two_speeds(size)).law.curves(np.array([1e11])).survival
    assert found == pytest.approx([survival], rel=1e-7, abs=0)


def test_too_many_states(monkeypatch):
    monkeypatch.setenv("SPADE_MAX_STATES", "2")
    with pytest.raises(Unanswerable, match="SPADE_MAX_STATES"):
        absorption_time(mirror(fmpq(1), fmpq(1)))


@pytest.mark.parametrize(
    "bound",
    [
        mirror(fmpq(1, 10**9), fmpq(1)),
        chain([(0, 1, 2), (1, 0, 5), (1, 2, 1), (0, 3, "1/3")], down={2}, start={0: "3/4", 2: "1/8", 3: "1/8"}),
        units(7, fmpq(1, 1000), 6),
    ],
)
def test_draws_follow_the_curves(bound):
    law = absorption_time(bound).law
    times = np.sort(law.draw(np.random.default_rng(3), 200_000))
    probes = np.array([0, *times[np.isfinite(times)][::5000]])
    assert np.searchsorted(times, probes, "right") / len(times) == pytest.approx(law.curves(probes).cdf, abs=0.005)
    assert np.isinf(times).mean() == pytest.approx(float(law.p_infinite), abs=0.005)
    assert np.array_equal(np.sort(pickle.loads(pickle.dumps(law)).draw(np.random.default_rng(3), 200_000)), times)


def test_exact_answers_need_no_numpy():
    modules = "spade.ctmc, spade.engines.networks, spade.sampling.plan, spade.sampling.executors"
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'numpy' not in sys.modules"], check=True)


def test_a_chain_without_cycles_that_is_too_large_for_its_closed_form(monkeypatch):
    """Seven units that fail at the rates 1 to 7, until all have."""
    rates = [(s, s | 1 << u, u + 1) for s in range(128) for u in range(7) if not s >> u & 1]
    monkeypatch.setenv("SPADE_MAX_FORM_WORK", "1e6")
    law = absorption_time(chain(rates, down={127})).law
    with pytest.raises(Unanswerable, match="SPADE_MAX_FORM_WORK"):
        law.require_closed_form()
    times = np.array([0.01, 1, 30])
    expected = np.prod(-np.expm1(-np.outer(range(1, 8), times)), axis=0)
    assert law.curves(times).cdf == pytest.approx(expected, rel=law.relative_error, abs=0)
    stiff = [(i, j, fmpq(1, 10**9) if rate == 1 else rate) for i, j, rate in rates]
    assert not isinstance(absorption_time(chain(stiff, down={127})), tree.General)


def test_a_chain_with_too_many_symbols_names_some(monkeypatch):
    monkeypatch.setenv("SPADE_MAX_ELIMINATION_WORK", "1000")
    with pytest.raises(Unanswerable, match="give some of lambda"):
        absorption_time(mirror(symbol("lambda"), symbol("mu"))).law.exact_moments()
