import numpy as np
import pytest
from scipy import stats

from spade.sampling.beta import BetaCells


@pytest.mark.parametrize("a", [1, 1.01, 1.7, 3, 4.93, 5])
def test_draws_follow_the_law(a):
    draws = BetaCells(a, 6 - a).draw(np.random.default_rng(3), 400_000)
    # Unequal bins, far finer than the strips, with both tails among them.
    shares = np.concatenate([[0, 1e-4, 1e-3], np.linspace(0.002, 0.998, 500), [0.999, 0.9999, 1]])
    counts, _ = np.histogram(draws, stats.beta.ppf(shares, a, 6 - a))
    assert stats.chisquare(counts, np.diff(shares) * len(draws)).pvalue > 1e-3
