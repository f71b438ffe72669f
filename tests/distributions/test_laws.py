"""The general laws against scipy.stats, and what they refuse."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from scipy import stats
from times.trees import exact, law

from spade.distributions import closed as leaves
from spade.distributions.frozen import frozen_time
from spade.distributions.measured import measured_time
from spade.errors import SpadeError
from spade.times import tree

PEERS = [
    (("UNIFORM", 1, 3), stats.uniform(1, 2)),
    (("TRIANGULAR", 1, 2, 5), stats.triang(0.25, 1, 4)),
    (("TRIANGULAR", 0, 0, 2), stats.triang(0, 0, 2)),
    (("TRIANGULAR", 0, 2, 2), stats.triang(1, 0, 2)),
    (("PERT", 1, 2, 6), stats.beta(1.8, 4.2, 1, 5)),
    (("PERT", 1, 1, 6), stats.beta(1, 5, 1, 5)),
    (("WEIBULL", 0.5, 3), stats.weibull_min(0.5, scale=3)),
    (("WEIBULL", 2.5, 3), stats.weibull_min(2.5, scale=3)),
    (("GAMMA", 0.3, 2), stats.gamma(0.3, scale=2)),
    (("GAMMA", 250.5, 2), stats.gamma(250.5, scale=2)),
    (("LOGNORMAL", 1, 0.5), stats.lognorm(0.5, scale=np.e)),
    (("NORMAL", 1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (("NORMAL", -3, 2), stats.truncnorm(1.5, np.inf, -3, 2)),
]


@pytest.mark.parametrize(("statement", "peer"), PEERS, ids=[str(statement) for statement, _ in PEERS])
def test_a_family_is_scipys(statement, peer):
    ours = law(*statement).law
    times = peer.ppf([1e-4, 0.1, 0.5, 0.8, 1 - 1e-4])
    for found, expected in zip(ours.curves(times), (peer.cdf, peer.sf, peer.pdf), strict=True):
        assert found == pytest.approx(expected(times), rel=1e-9, abs=0)
    assert [float(x) for x in ours.exact_moments() or ours.ball_moments()] == pytest.approx(
        peer.stats(), rel=1e-9, abs=0
    )
    assert stats.kstest(ours.draw(np.random.default_rng(1), 5000), peer.cdf).pvalue > 0.001
    assert tree.general(pickle.loads(pickle.dumps(ours))) is law(*statement)


@pytest.mark.parametrize("mean", [-3, 0, 1, 9])
@pytest.mark.parametrize("t", [1e-12, 1e-3, 0.3, 2.0, 30.0])
def test_both_tails_of_a_normal_keep_their_digits(mean, t):
    with ctx.workprec(400):
        kept, left = (((arb(x) - mean) / arb(2).sqrt()).erfc() for x in (0, t))
        expected = float(1 - left / kept), float(left / kept)
    cdf, survival, _ = law("NORMAL", mean, 1).law.curves(np.array([t]))
    assert (cdf[0], survival[0]) == pytest.approx(expected, rel=3e-13, abs=0)


@pytest.mark.parametrize("shape", [150.5, 1000.5, 1e6 + 0.5])
@pytest.mark.parametrize("deviations", [-10, -5, -1])
def test_the_early_tail_of_a_gamma_with_a_large_shape(shape, deviations):
    t = float(round(shape + deviations * shape**0.5))
    with ctx.workprec(120):
        term, total = (shape * arb(t).log() - t - arb(shape + 1).lgamma()).exp(), arb(0)
        for k in range(1, int(10 * shape**0.5) + 50):
            total, term = total + term, term * t / (shape + k)
    assert law("GAMMA", shape, 1).law.curves(np.array([t])).cdf[0] == pytest.approx(float(total), rel=2e-12, abs=0)


def test_degenerate_parameters_have_their_plain_meaning():
    assert law("CONST", 0) is law("UNIFORM", 0, 0) is tree.INSTANT
    assert law("PERT", 2, 2, 2) is law("NORMAL", 2, 0) is measured_time([fmpq(2)] * 3) is law("CONST", 2)
    assert law("WEIBULL", 1, 4) is leaves.exponential(fmpq(1, 4))
    assert law("GAMMA", 3, 4) is leaves.erlang(3, fmpq(1, 4))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (("CONST", -1), "time is -1; make it 0 or more"),
        (("UNIFORM", 3, 2), "low, 3, is above its high, 2"),
        (("PERT", 1, 5, 2), "mode, 5, is not between"),
        (("WEIBULL", 0, 1), "shape is 0; make it greater than 0"),
        (("GAMMA", 2, -1), "scale is -1"),
        (("GAMMA", 2, "1e200"), "between 1e-100 and 1e100"),
        (("LOGNORMAL", 5000, 1), "mean of the time's logarithm"),
        (("NORMAL", -1, 0), "raise the mean"),
        (("NORMAL", "1e20", 1), "write it as a CONST"),
    ],
)
def test_parameters_out_of_range_are_refused_with_the_cure(statement, message):
    with pytest.raises(SpadeError, match=message):
        law(*statement)


def test_measured_times_are_their_empirical_distribution():
    ours = measured_time([exact(x) for x in (0.3, 0, 0.3, 2.25)]).law
    assert ours.atoms() == [(0, fmpq(1, 4)), (fmpq(3, 10), fmpq(1, 2)), (fmpq(9, 4), fmpq(1, 4))]
    assert ours.p_zero == fmpq(1, 4)
    assert [float(x) for x in ours.exact_moments()] == pytest.approx(
        [0.7125, np.var([0.3, 0, 0.3, 2.25])], rel=1e-6, abs=0
    )
    assert ours.curves(np.array([0.29, 0.3])).cdf.tolist() == [0.25, 0.75]
    assert (ours.draw(np.random.default_rng(1), 10_000) == 0.3).mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("values", "message"), [([], "no measured times"), ([fmpq(1), fmpq(-1, 2)], "is -0.5")])
def test_bad_measured_times_are_refused(values, message):
    with pytest.raises(SpadeError, match=message):
        measured_time(values)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.norm(5, 1), "can be negative"),
        (stats.gamma, "not a frozen"),
        (stats.gamma(-1), "out of range"),
        (stats.gamma([1, 2]), "arrays for parameters"),
        ("gamma", "not a frozen"),
    ],
)
def test_unfit_scipy_distributions_are_refused(distribution, message):
    with pytest.raises(SpadeError, match=message):
        frozen_time(distribution)


def test_equal_scipy_distributions_are_one_node():
    assert frozen_time(stats.gamma(2, scale=3)) is frozen_time(stats.gamma(2, scale=3))
    assert frozen_time(stats.gamma(2, scale=3)) is not frozen_time(stats.gamma(2, scale=4))


def test_making_a_law_imports_neither_numpy_nor_scipy():
    script = (
        "import sys, flint; from spade.distributions.pert import PERT;"
        "PERT.time(*[flint.fmpq(x) for x in (1, 2, 4)]); print({'numpy', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
