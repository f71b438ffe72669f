"""Far out in each family's tails, a figure lies within its stated error of mpmath's value."""

import mpmath as mp
import pytest
from flint import fmpq
from scipy import stats
from times.trees import exact, law

from spade.engines.numeric.engine import NumericEngine
from spade.figures import figure_text


def lognormal(t, mu, sigma):
    z = (mp.log(t) - mu) / sigma
    return mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) / sigma / t


def weibull(t, shape, scale):
    hazard = (t / scale) ** shape
    return -mp.expm1(-hazard), mp.exp(-hazard), shape * hazard / t * mp.exp(-hazard)


def gamma(t, shape, scale):
    x = t / scale
    tails = (mp.gammainc(shape, *ends, regularized=True) for ends in ((0, x), (x, mp.inf)))
    return *tails, x**shape * mp.exp(-x) / mp.gamma(shape) / t


def normal(t, mean, sd):
    z, kept = (t - mean) / sd, mp.ncdf(mean / sd)
    below = mp.ncdf(z) - mp.ncdf(-mean / sd) if mean > 0 else kept - mp.ncdf(-z)
    return below / kept, mp.ncdf(-z) / kept, mp.npdf(z) / sd / kept


def pert(t, low, mode, high):
    x, a, b = (t - low) / (high - low), 1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low)
    density = x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b) / (high - low)
    return mp.betainc(a, b, 0, x, True), mp.betainc(b, a, 0, 1 - x, True), density


def triangular(t, low, mode, high):
    gap, side = (t - low, mode - low) if t < mode else (high - t, high - mode)
    tail = gap**2 / side / (high - low)
    return *((tail, 1 - tail) if t < mode else (1 - tail, tail)), 2 * tail / gap


def uniform(t, low, high):
    return (t - low) / (high - low), (high - t) / (high - low), 1 / (high - low)


# Each with a peer that only chooses the times.
CASES = [
    *((lognormal, (mu, s), stats.lognorm(s, scale=2.7183**mu)) for mu, s in [(2, 4), (-7.1, 0.013), (0.3, 11.7)]),
    *((weibull, (k, s), stats.weibull_min(k, scale=s)) for k, s in [(0.07, 3.3), (0.7, 0.1), (2.3, 70), (90.1, 7)]),
    *((gamma, (k, s), stats.gamma(k, scale=s)) for k, s in [(0.013, 3), (2.7, 0.3), (33.3, 7), (99.1, 1), (850.3, 3)]),
    *((normal, (m, s), stats.truncnorm(-m / s, 1e9, m, s)) for m, s in [(0.1, 3), (-30.1, 0.7), (26.3, 0.7)]),
    (pert, (0, 0.7, 1.1), stats.beta(3.5, 2.5, 0, 1.1)),
    (pert, (0.1, 0.3, 7), stats.beta(1.1, 4.9, 0.1, 6.9)),
    (triangular, (0, 0.7, 1.1), stats.triang(0.6, 0, 1.1)),
    (uniform, (0.1, 0.7), stats.uniform(0.1, 0.6)),
]


@pytest.mark.parametrize(("formula", "parameters", "peer"), CASES, ids=[f"{f.__name__}{p}" for f, p, _ in CASES])
def test_a_tail_is_within_its_error(formula, parameters, peer):
    tails = [10.0**-power for power in (1, 3, 8, 13, 40, 89, 150, 220, 280)]
    low, high = peer.support()
    texts = [
        f"{t:.14g}"
        for t in (*peer.ppf(tails), *peer.isf(tails))
        if max(low * (1 + 1e-12), 1e-290) < t < high * (1 - 1e-12)
    ]
    points = NumericEngine(law(formula.__name__.upper(), *parameters)).points([exact(t) for t in texts], 17)
    assert len(points) > 4
    with mp.workdps(330 if formula is normal else 50):
        for text, point in zip(texts, points, strict=True):
            truths = formula(mp.mpf(text), *(mp.mpf(str(each)) for each in parameters))
            for found, truth in zip((point.cdf, point.survival, point.pdf), truths, strict=True):
                assert abs(float(found) - truth) <= found.error + 2e-16 * truth, text


def test_a_far_tail_shows_only_right_digits():
    (point,) = NumericEngine(law("LOGNORMAL", 2, 4)).points([fmpq(409400924 * 10**27)], 17)
    assert figure_text(point.survival, 15) in ("2.7535827258e-89", "2.75358272575e-89")
