"""Systems, chains, networks and scipy's laws in the numeric engine, and where it stops."""

import math
import subprocess
import sys
import warnings

import numpy as np
import pytest
from flint import arb, fmpq
from scipy import linalg, stats
from times.trees import assert_bounded, earliest, either, exact, exp, latest, law, series

from spade.bdd.function import StructureFunction
from spade.bdd.logic import Logic, Parity, Threshold
from spade.ctmc.chain import BoundChain
from spade.distributions.frozen import frozen_time
from spade.distributions.phase_type import absorption_time
from spade.engines.exact.engine import ExactEngine
from spade.engines.numeric import NumericEngine
from spade.errors import SpadeWarning, Unanswerable
from spade.figures import figure_text
from spade.times import tree

pytestmark = pytest.mark.filterwarnings("error")

BRIDGE_CUTS = [(0, 1), (3, 4), (0, 2, 4), (1, 2, 3)]
BRIDGE = Logic(5, (*(Threshold(len(cut), cut) for cut in BRIDGE_CUTS), Threshold(1, (5, 6, 7, 8))), 9)
N_SHAPE = [(), (), (0, 1), (1,)]


def assert_as_exact(root):
    ours, oracle, times = NumericEngine(root), ExactEngine(root), [exact(t) for t in (0, 1e-6, 0.4, 3, 20)]
    for found, truth in zip(ours.points(times, 17), oracle.points(times, 17), strict=True):
        assert_bounded(found.cdf, truth.cdf, 1e-9)
        assert_bounded(found.survival, truth.survival, 1e-9)
        assert_bounded(found.pdf, truth.pdf, 1e-5)
    for found, truth in zip(ours.moments(17), oracle.moments(17), strict=True):
        assert_bounded(found, truth, 1e-7 * truth)
    assert_bounded(ours.quantile(fmpq(1, 10), 17), oracle.quantile(fmpq(1, 10), 17), 1e-7)


@pytest.mark.parametrize("odd", [exp(5), series(exp(1), exp(2)), either(0.3, tree.NEVER, exp(1))])
def test_a_bridge(odd):
    system = tree.system_time(StructureFunction(BRIDGE), [odd, exp(2), exp(3), odd, exp(1)])
    assert_as_exact(system)
    assert_as_exact(series(system, exp(3)))


def test_a_system_that_is_not_coherent_has_values_and_no_density():
    root = tree.system_time(StructureFunction(Logic(2, (Parity((0, 1)),), 2)), [law("WEIBULL", 2, 1), exp(2)])
    (found,) = NumericEngine(root).points([fmpq(1)], 17)
    assert_bounded(found.cdf, math.exp(-1) + math.exp(-2) - 2 * math.exp(-3), 1e-13)
    assert found.pdf is None


def test_constant_probabilities_need_no_scipy():
    script = """if True:
        import sys
        from flint import fmpq
        from spade.algebra.expoly import ExpPoly
        from spade.times import tree
        from spade.engines.numeric import NumericEngine
        root = tree.k_of_n(2, [tree.closed(ExpPoly.constant(fmpq(1, 4)))], 3)
        print(float(NumericEngine(root).points([fmpq(1)], 6)[0].cdf), "scipy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "0.15625 False\n"


@pytest.mark.parametrize("escape", [0, 1])
def test_a_chain_with_cycles_and_then_a_task(escape):
    rates = [(0, 1, 2), (1, 0, 50), (1, 2, 1), (0, 3, escape)]
    chain = BoundChain.listed("pair", tuple("abcd"), [(a, b, fmpq(r)) for a, b, r in rates], {0: fmpq(1)}, {2})
    generator = np.zeros((5, 5))
    for a, b, rate in [*rates, (2, 4, 3)]:
        generator[a, [a, b]] += -rate, rate
    total = series(absorption_time(chain), exp(3))
    for found in NumericEngine(total).points([fmpq(1, 2), fmpq(30)], 17):
        assert_bounded(found.cdf, linalg.expm(generator * found.t)[0, 4], 1e-9, slack=1e-12)
    tabulated = NumericEngine(latest(total, law("CONST", "1e-20"))).moments(17)
    for found, truth in zip(tabulated, NumericEngine(total).moments(17), strict=True):
        assert_bounded(found, truth, 1e-7 * truth)


def test_a_network_needs_exponential_phases():
    network = tree.network([exp(1), exp(2), exp(3), exp(4)], N_SHAPE)
    assert_bounded(NumericEngine(series(network, law("UNIFORM", 0, 1))).moments(17).mean, 1.55 + 0.5, 1e-8)
    with pytest.raises(Unanswerable, match="not series-parallel"):
        NumericEngine(tree.network([exp(1), exp(2), exp(3), law("CONST", 1)], N_SHAPE)).moments(17)


def test_infinite_moments_are_none():
    pareto = frozen_time(stats.pareto(1.5))
    assert NumericEngine(series(frozen_time(stats.halfcauchy()), exp(1))).moments(17) == (None, None)
    assert NumericEngine(latest(frozen_time(stats.pareto(2)), exp(1))).moments(17).variance is None
    mean, variance = NumericEngine(pareto).moments(17)
    assert_bounded(mean, 3, 1e-7)
    assert variance is None
    # The first of two is a Pareto with twice the index.
    for found, truth in zip(NumericEngine(earliest(pareto, pareto)).moments(17), (1.5, 0.75), strict=True):
        assert_bounded(found, truth, 1e-7)


@pytest.mark.parametrize("peer", [stats.hypergeom(20, 7, 12), stats.chi2(1), stats.betabinom(9, 2, 3)])
def test_the_moments_of_scipys_laws_are_scipys(peer):
    for found, truth in zip(NumericEngine(frozen_time(peer)).moments(17), peer.stats(), strict=True):
        assert_bounded(found, truth, 1e-7 * truth, slack=1e-14)


def test_a_heavy_tail_that_scipy_cuts_short_is_allowed_for():
    peer = stats.fisk(3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpadeWarning)  # whether it is cut short depends on the version of scipy
        assert_bounded(NumericEngine(frozen_time(peer)).moments(17).variance, peer.var(), 1e-2)


def test_discrete_laws_of_scipy():
    engine = NumericEngine(series(frozen_time(stats.poisson(3)), frozen_time(stats.poisson(2))))
    assert_bounded(engine.points([fmpq(3)], 17)[0].cdf, stats.poisson(5).cdf(3), 1e-9)
    assert_bounded(engine.moments(17).variance, 5, 1e-6)
    assert engine.quantile(fmpq(1, 2), 17).middle == 5
    listed = frozen_time(stats.rv_discrete(values=([0.1, 2], [0.25, 0.75])))
    assert_bounded(NumericEngine(series(listed, law("CONST", 0.2))).points([exact(0.3)], 17)[0].cdf, 0.25, 1e-9)


def test_depth_needs_no_recursion():
    attempt = root = law("UNIFORM", 0, 1)
    for _ in range(1500):
        root = either(0.5, attempt, series(law("CONST", 1), root))
    assert_bounded(NumericEngine(root).points([exact(2.5)], 17)[0].cdf, 0.5 + 0.25 + 0.125 / 2, 1e-12)


def test_too_much_work_is_refused_before_it_is_done(monkeypatch):
    monkeypatch.setenv("SPADE_MAX_NUMERIC_WORK", "1e8")
    engine = NumericEngine(series(*(law("WEIBULL", 2, scale) for scale in range(1, 101))))
    assert_bounded(engine.moments(17).mean, 5050 * math.sqrt(math.pi) / 2, 1e-11)
    with pytest.raises(Unanswerable, match="SPADE_MAX_NUMERIC_WORK"):
        engine.points([fmpq(1)], 17)


def test_moments_beyond_the_range_of_doubles_keep_their_digits():
    mean, variance = NumericEngine(law("WEIBULL", "1/200", 1)).moments(6)
    assert figure_text(mean) == "7.88658e+374"  # 200!
    assert figure_text(variance) == "6.40345e+868"  # 400! - 200!²
    with pytest.warns(SpadeWarning, match="is unknown"):
        assert all(map(math.isnan, NumericEngine(law("LOGNORMAL", 0, 10**100)).moments(6)))


@pytest.mark.parametrize("mu", [-200, 0, 200])
@pytest.mark.parametrize("sigma", [4, 7, 10, 12, 13, 16, 17, 20, 150])
def test_the_moments_of_a_tail_that_outruns_doubles_are_right_or_unknown(mu, sigma):
    part = law("LOGNORMAL", mu, sigma)
    first, second = (arb(n * mu + (n * sigma) ** 2 / 2).exp() * arb(-n * sigma / 2).erfc() for n in (1, 2))
    with warnings.catch_warnings(action="ignore", category=SpadeWarning):
        moments = NumericEngine(latest(part, part)).moments(6)
    for found, truth in zip(moments, (first, second - first**2), strict=True):
        assert (math.isnan(found) and sigma > 4) or found.as_ball().overlaps(truth)


def test_a_time_far_from_its_scale_is_not_lost():
    ends = [fmpq(1, 10**300), fmpq(10**300)]
    weibull = NumericEngine(law("WEIBULL", "1/1000", fmpq(1, 10**100)))
    assert weibull.points(ends, 6)[1].survival == pytest.approx(math.exp(-(10**0.4)), rel=1e-12, abs=0)
    lognormal = NumericEngine(law("LOGNORMAL", -230, 500)).points(ends, 6)[1]
    assert lognormal.cdf == pytest.approx(stats.norm.cdf((math.log(1e300) + 230) / 500), rel=1e-12, abs=0)
    gamma = NumericEngine(law("GAMMA", "1/1000", 10**100)).points(ends, 6)[0]
    assert gamma.cdf == pytest.approx(10**-0.4 / math.gamma(1.001), rel=1e-12, abs=0)
    assert figure_text(weibull.quantile(fmpq(1, 100), 6)).startswith("< 1")
    with pytest.warns(SpadeWarning, match="a quantile is unknown"):
        assert math.isnan(weibull.quantile(fmpq(999, 1000), 6))


@pytest.mark.parametrize("power", [6, 12, 30])
@pytest.mark.parametrize("delay", [0, 2])
def test_an_early_quantile_of_a_sum_keeps_its_digits(power, delay):
    root = series(law("UNIFORM", delay, delay + 1), law("UNIFORM", 0, 2))
    found = NumericEngine(root).quantile(fmpq(1, 10**power), 6)
    truth = delay + 2 * 10 ** (-power / 2)  # F(t) = (t - delay)²/4 at first
    assert abs(found - truth) <= found.error < 1e-6 * truth
