from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy import stats

from spade.sampling.intervals import Tally, binomial_bounds, proportion
from spade.sampling.sketch import MOST_BINS, Sketch


def merged(kind, values, pieces):
    return reduce(add, map(kind.of, np.array_split(values, pieces)))


@pytest.mark.parametrize("p", [0, 1e-4, 0.01, 0.3, 0.5, 0.999, 1])
def test_binomial_coverage_is_at_least_the_level(p):
    hits = np.arange(201)
    low, high = binomial_bounds(hits, 200, 0.9)
    assert stats.binom.pmf(hits, 200, p)[(low <= p) & (p <= high)].sum() >= 0.9


def test_no_hits():
    assert proportion(0, 10**10, 0.99) == pytest.approx((0, 0, -np.log(0.005) / 1e10), rel=1e-6, abs=0)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-200), (0, 1e200)])
def test_merged_moments(shift, scale):
    values = np.sort(np.random.default_rng(1).gamma(2, size=5000))
    tally = merged(Tally, shift + scale * values, 7) + Tally.of(np.empty(0))
    expected = shift + scale * values.mean(), scale * values.std(ddof=1), stats.skew(values), stats.kurtosis(values) + 3
    assert (tally.mean, tally.sd, tally.skewness, tally.kurtosis) == pytest.approx(expected, rel=1e-6, abs=0)


def test_equal_values_have_no_spread():
    assert merged(Tally, np.full(1000, 0.1), 3).mean_estimate(0.99) == (0.1, 0.1, 0.1)


def test_coverage_of_mean_variance_and_quantile():
    covered = np.zeros(3)
    for values in np.random.default_rng(2).standard_exponential((400, 3000)):
        tally = Tally.of(values)
        estimates = tally.mean_estimate(0.9), tally.variance_estimate(0.9), Sketch.of(values).quantile(0.9, 0.9)
        covered += [e.low <= truth <= e.high for e, truth in zip(estimates, (1, 1, np.log(10)), strict=True)]
    assert covered / 400 == pytest.approx([0.9] * 3, abs=0.045)


@pytest.mark.parametrize("spread", [lambda x: 1e-30 * x, lambda x: 1e9 + x, lambda x: x**20])
def test_the_sketch_brackets_every_rank_in_fixed_memory(spread):
    values = spread(np.random.default_rng(3).standard_exponential(200_000))
    sketch, ordered = merged(Sketch, values, 9), np.sort(values)
    assert len(sketch.bins.counts) <= MOST_BINS
    for rank in [1, *range(777, 200_000, 4999), 200_000]:
        value, low, high = sketch.ranked(rank)
        assert low <= min(value, ordered[rank - 1]) <= max(value, ordered[rank - 1]) <= high
        assert np.searchsorted(ordered, high) - np.searchsorted(ordered, low) < 400
    assert sketch.cdf(ordered[::1000]) == pytest.approx(np.arange(1, 200_000, 1000) / 200_000, abs=1e-4)


def test_atoms_come_out_exactly():
    generator = np.random.default_rng(4)
    values = np.choose(generator.integers(4, size=100_000), [0.0, 0.3, np.inf, generator.random(100_000)])
    sketch = merged(Sketch, values, 5)
    assert [sketch.quantile(q, 0.99) for q in (0.1, 0.45, 0.9)] == [(x, x, x) for x in (0, 0.3, np.inf)]
    assert sketch.density(np.array([0.001, 0.3, 0.9, 1.5])) == pytest.approx([0.25, 0.25, 0.25, 0], abs=0.02)


def test_a_quantile_beyond_the_samples_has_an_open_interval():
    assert Sketch.of(np.arange(1.0, 11)).quantile(0.999, 0.99).high == np.inf
