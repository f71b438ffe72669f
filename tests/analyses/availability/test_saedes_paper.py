"""The two cases of the SAEDES paper."""

import math

import pytest
from analyses.availability.plants import assert_covers, example

# At t = 0.5, 1, … 5: the paper's A1 and A2 from 500,000 histories (its tables 2 and 5), and an independent solution of
# the renewal equations, good to 1e-8.
TABLES = {
    "saedes-1": [
        (0.955832, 0.955432, 0.9556128289),
        (0.813418, 0.813012, 0.8125083495),
        (0.673722, 0.673488, 0.673254421),
        (0.579418, 0.579358, 0.5796216302),
        (0.527408, 0.528978, 0.5274368079),
        (0.503436, 0.504208, 0.5031336031),
        (0.495714, 0.495476, 0.4949606386),
        (0.49599, 0.49489, 0.4948283626),
        (0.497032, 0.498684, 0.4978320814),
        (0.501598, 0.50137, 0.5013625486),
    ],
    "saedes-2": [
        (0.823024, 0.823692, 0.8232825538),
        (0.57435, 0.57535, 0.5749039145),
        (0.364964, 0.363652, 0.3646461249),
        (0.22746, 0.226412, 0.2276044746),
        (0.15093, 0.150318, 0.1515350561),
        (0.114048, 0.113234, 0.1139754852),
        (0.098376, 0.09779, 0.09862537328),
        (0.096234, 0.096566, 0.09603166571),
        (0.100306, 0.100426, 0.1005859377),
        (0.107916, 0.108572, 0.1084076597),
    ],
}
# From the same solution: the share of the time up, failures, up time per failure, down time per repair; and the limit.
FIGURES = {
    "saedes-1": (0.6290348067, 2.447242419, 1.285191042, 0.951873775, 65 / 128),
    "saedes-2": (0.30983556, 1.600419998, 0.967982031, 4.868351514, 1 / 8),
}


@pytest.mark.parametrize("case", TABLES)
def test_renewal_gives_the_reference_and_agrees_with_the_tables(case):
    result = example(case).availability()
    assert result.method == "renewal" and result.error < 1e-7
    for value, (*printed, reference) in zip(result.values, TABLES[case], strict=True):
        assert value.availability == pytest.approx(reference, abs=2e-8)
        assert printed == pytest.approx(
            [value.availability] * 2, abs=2.5 * math.sqrt(reference * (1 - reference) / 5e5)
        )
    mission = result.mission
    figures = [each.value for each in (mission.uptime_fraction, *mission[3:])] + [result.steady_state.availability]
    assert figures == pytest.approx(FIGURES[case], rel=2e-7, abs=0)


@pytest.mark.parametrize("case", TABLES)
@pytest.mark.parametrize("method", ["components", "events"])
def test_the_simulations_cover_the_solution(case, method):
    model = example(case)
    sampled = model.availability(method=method, samples=100_000, level=0.999)
    assert sampled.method == method and (sampled.mission is None) == (method == "components")
    assert_covers(sampled, model.availability())


def test_the_papers_own_counts_and_intervals():
    result = example("saedes-1").availability(saedes=True)
    assert (result.sampling.samples, result.sampling.level) == (500_000, 0.99)
    assert result.saedes == pytest.approx((2.568800, 1.322968, 0.804332), abs=0.006)  # its figure 9
    assert result.mission.failures.high < 2.46
    for value in result.values:
        wald = 2.5758 * math.sqrt(value.availability * value.unavailability / 500_000)
        assert (value.low, value.high) == pytest.approx(
            (value.availability - wald, value.availability + wald), abs=7e-6
        )
