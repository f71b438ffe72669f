"""scipy's distributions, old and new, and arrays of measured times, as parts of a model."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

import spade
from spade.distributions.frozen import frozen_time

newer = pytest.mark.skipif(not hasattr(stats, "truncate"), reason="needs scipy 1.15")


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("family", "shapes", "index"),
    [
        *(("weibull_min", (shape,), math.inf) for shape in (0.1, 1, 3, 8, 60, 2000)),
        *(("gompertz", (shape,), math.inf) for shape in (1e-9, 0.1, 3)),
        *(("truncnorm", (cut, math.inf), math.inf) for cut in (-400, -5, 0, 7)),
        *(("gengamma", shapes, math.inf) for shapes in ((0.01, 20), (4, 9))),
        *((name, (shape,), math.inf) for name in ("gamma", "lognorm", "invgauss", "exponpow") for shape in (0.01, 9)),
        *((name, (a,), a) for name in ("pareto", "lomax", "fisk", "invgamma", "invweibull") for a in (0.3, 1, 2, 8)),
        ("burr12", (8, 0.25), 2),
        ("mielke", (10.4, 1.5), 1.5),
        ("ncf", (27, 3, 0.4), 1.5),
        ("alpha", (60,), 1),
        ("levy", (), 0.5),
    ],
)
def test_the_tail_index_of_a_family_at_any_scale(family, shapes, index):
    for scale in (1e-9, 1, 100, 3e12):
        law = frozen_time(getattr(stats, family)(*shapes, loc=500 * scale * (family == "truncnorm"), scale=scale)).law
        assert law.tail_index == close(index, 1e-5)


@pytest.mark.parametrize(
    ("peer", "mean"),
    [
        (stats.weibull_min(8, scale=100), 100 * math.gamma(9 / 8)),
        (stats.gompertz(0.1), math.exp(0.1) * special.exp1(0.1)),
        (stats.truncnorm(-10, math.inf, 100, 10), 100),
    ],
)
def test_a_light_tail_has_a_finite_mean(peer, mean):
    assert spade.from_scipy(peer).mean() == close(mean)


def test_a_support_that_starts_at_a_rounded_zero():
    rounded = stats.uniform(0.3 - 0.1 - 0.2, 2)
    assert rounded.support()[0] < 0
    time = spade.from_scipy(rounded)
    assert (time.cdf(0), time.mean()) == (0, close(1))
    for negative in (stats.uniform(-1e-16, 1e-15), stats.gamma(0.01, loc=-1e-16), stats.norm(100, 1)):
        with pytest.raises(spade.SpadeError, match="can be negative"):
            spade.from_scipy(negative)


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs scipy 1.15")
def test_a_family_whose_parameter_is_a_list():
    time = spade.from_scipy(stats.poisson_binom([0.1, 0.5, 0.8]))
    assert (time.mean(), time.var(), time.cdf(0.5), time.sf(2)) == close((1.4, 0.5, 0.09, 0.04))


@newer
@pytest.mark.parametrize(
    ("make", "peer"),
    [
        (lambda: stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), stats.truncnorm(-0.5, math.inf, 1, 2)),
        (lambda: 3 * stats.make_distribution(stats.gamma)(a=2.5) + 1, stats.gamma(2.5, 1, 3)),
        (lambda: stats.abs(stats.Normal()), stats.halfnorm()),
        (lambda: stats.exp(stats.Normal()), stats.lognorm(1)),
        (lambda: stats.make_distribution(stats.pareto)(b=1.5), stats.pareto(1.5)),
    ],
)
def test_the_newer_objects_are_their_frozen_peers(make, peer):
    time = spade.from_scipy(make())
    assert (time.mean(), time.var(), time.sf(4), time.pdf(2)) == close((*peer.stats(), peer.sf(4), peer.pdf(2)), 1e-6)
    assert stats.kstest(frozen_time(make()).law.draw(np.random.default_rng(1), 500), peer.cdf).pvalue > 0.001


@newer
def test_a_truncated_law_keeps_the_digits_that_scipys_quadrature_loses():
    times = np.linspace(0, 24, 1500)
    found = frozen_time(stats.truncate(stats.Normal(mu=1, sigma=2), lb=0)).law.curves(times)
    assert found.survival == close(special.ndtr((1 - times) / 2) / special.ndtr(0.5), 1e-12)


@newer
def test_a_truncated_law_of_a_classic_family():
    time = spade.from_scipy(stats.truncate(stats.make_distribution(stats.gamma)(a=2.0), lb=1))
    assert (time.mean(), time.sf(30)) == close((2.5, 15.5 * math.exp(-29)))


@newer
def test_a_mixture_and_what_the_newer_objects_may_not_be():
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=4)], weights=[0.3, 0.7])
    time = spade.from_scipy(mixture) + 1
    assert (time.mean(), time.cdf(2.5)) == close((3.25, 0.3))
    copy = pickle.loads(pickle.dumps(frozen_time(stats.Uniform(a=0, b=4)).law))
    assert copy.curves(np.array([1.0])).cdf[0] == 0.25
    for bad, message in [
        (stats.Normal(), "can be negative"),
        (stats.Uniform(a=0, b=[1, 2]), "arrays for parameters"),
        (stats.Uniform(a=2, b=1), "out of range"),
        (stats.Uniform, "call one with its parameters"),
    ]:
        with pytest.raises(spade.SpadeError, match=message):
            spade.from_scipy(bad)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
def test_a_newer_discrete_object():
    time = spade.from_scipy(stats.Binomial(n=5, p=0.3))
    assert (time.mean(), time.var(), time.cdf(0.5)) == close((1.5, 1.05, 0.7**5))


@pytest.mark.parametrize("kind", [float, np.float32, int])
def test_an_array_is_measured_times(kind):
    measured = np.array([1, 2, 2, 7], kind)
    graph = nx.DiGraph()
    graph.add_node("a", dist=measured)
    for time in (spade.from_scipy(measured), spade.maximum(measured, 0), spade.from_networkx(graph).solve()):
        assert (time.mean(), time.cdf(2)) == (3, 0.75)
    assert (spade.exp(1) + measured).mean() == 4


@pytest.mark.parametrize(
    ("values", "message"),
    [([], "no measured times"), ([1, -1], "0 or more"), ([1, math.nan], "finite number"), ([[1, 2]], "one dimension")],
)
def test_a_bad_array_is_refused(values, message):
    with pytest.raises(spade.SpadeError, match=message):
        spade.from_scipy(np.array(values))
