"""A part that is faint beside a jump still makes the moments."""

import math

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from times.trees import assert_bounded, earliest, either, exact, exp, latest, law, measured, series

from spade.engines.numeric import NumericEngine
from spade.times import tree

# Each test holds the bound itself to a limit.
pytestmark = pytest.mark.filterwarnings("ignore:.*misses its tolerance")


def const(time):
    return law("CONST", time)


def moments(root):
    return NumericEngine(root).moments(17)


def clipped_moments(branches, low, high):
    """Of a mixture of fixed and exponential times, each moved into [low, high]. By formula, to 400 digits."""
    with mpmath.workdps(400):
        low, high, sums = mpmath.mpf(low), mpmath.mpf(high), [0, 0, 0]
        for probability, is_fixed, scale in branches:
            weight, scale = mpmath.mpf(int(probability.p)) / int(probability.q), mpmath.mpf(str(scale))
            if is_fixed:
                raw = [1, min(max(scale, low), high), min(max(scale, low), high) ** 2]
            else:
                ends = [
                    (end, sign * mpmath.exp(-end / scale)) for end, sign in ((low, 1), (high, -1)) if end < math.inf
                ]
                raw = [
                    1,
                    low + sum(scale * e for _, e in ends),
                    low**2 + sum(2 * scale * (t + scale) * e for t, e in ends),
                ]
            sums = [total + weight * each for total, each in zip(sums, raw, strict=True)]
        return sums[1] / sums[0], sums[2] / sums[0] - (sums[1] / sums[0]) ** 2


scales = st.builds("{}e{}".format, st.integers(1, 9), st.integers(-2, 20))
faint_branches = st.tuples(st.integers(3, 40).map(lambda n: exact(f"1e-{n}")), st.booleans(), scales)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(faint_branches, min_size=1, max_size=3),
    st.tuples(st.booleans(), st.sampled_from(["0.25", "1", "8", "64"])),
    st.integers(1, 60),
    st.sampled_from([math.inf, math.inf, 100, 10**12]),
    st.sampled_from([0, 0, 0.5]),
)
def test_faint_parts_beside_jumps(faint, main, low, high, never):
    branches = [*faint, (1 - sum(probability for probability, _, _ in faint), *main)]
    mixture = tree.choice((p, const(scale) if fixed else exp(1 / exact(scale))) for p, fixed, scale in branches)
    clipped = mixture if high == math.inf else earliest(mixture, const(high))
    root = latest(either(never, tree.NEVER, clipped), const(low))
    (mean, variance), found = clipped_moments(branches, low, high), moments(root)
    assert_bounded(found.mean, mean, 1e-6 * mean)
    assert_bounded(found.variance, variance, 1e-6 * variance + 1e-9 * mean**2)


@pytest.mark.parametrize("wait", [5, 20, 30, 33, 34, 36, 50, 200, 600])
def test_a_wait_beside_a_short_task(wait):
    root, late = latest(const(wait), exp(1)), math.exp(-wait)
    assert_bounded(moments(root).variance, late * (2 - late), 1e-7 * late)
    assert_bounded(moments(series(root, law("UNIFORM", 5, 15))).variance, 100 / 12 + late * (2 - late), 1e-8)


def test_a_part_too_faint_for_doubles_is_not_called_nothing():
    variance = moments(latest(const(1000), exp(1))).variance
    assert variance == 0 < variance.error < 1e-290


def test_a_faint_and_far_part_outlasts_a_convolution():
    faint = latest(const(1), either("1e-16", exp("1e-18"), tree.INSTANT))
    assert_bounded(moments(faint).mean, 101, 1e-6)
    assert_bounded(moments(latest(series(faint, law("UNIFORM", 0, 2)), const(0.5))).mean, 102, 1e-5)


def test_a_faint_part_before_a_timeout():
    assert_bounded(moments(earliest(const(30), exp("1e-16"))).variance, 1e-16 * 30**3 / 3, 1e-17)


def test_a_faint_part_after_several_jumps():
    root = latest(measured([1, 2, 3]), either("1e-20", exp("1e-22"), tree.INSTANT))
    assert_bounded(moments(root).mean, 102, 1e-6)


def test_faint_and_far_jumps_in_series():
    rare = either("1e-16", const("1e18"), tree.INSTANT)
    assert_bounded(moments(latest(const(1), series(rare, rare))).mean, 201, 1e-6)
