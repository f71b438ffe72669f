"""Confidence bounds beside the time that numpy takes just to draw the variates; and the growth of the Beta fit."""

from functools import cache

from harness import EXAMPLES, Row, main, timed


def lunar_module():
    import spade

    model = spade.load(EXAMPLES / "lunar-module.spade")
    return lambda samples: model.confidence(samples=samples).bounds[0].reliability


def bare_draws():
    import numpy as np

    def work(samples):
        """The lunar module has 29 pass/fail components and 54 with test times."""
        generator = np.random.default_rng(1)
        for _ in range(samples // 10_000):
            for _ in range(29):
                generator.beta(200, 2, 10_000)
            for _ in range(54):
                np.exp(-generator.gamma(2, 0.005, 10_000))
        return 0

    return work


def beta_fit():
    import spade

    def work(components, samples):
        """Pairs in series, each component with its own data."""
        pairs = range(components // 2)
        lines = ["MISSION 1", "SYSTEM", "SERIES top " + " ".join(f"g{i}" for i in pairs)]
        for i in pairs:
            lines += [f"PARALLEL g{i} a{i} b{i}", f"DATA a{i} TRIALS {100 + i} FAILURES 1"]
            lines += [f"DATA b{i} TIME {100 + i} FAILURES 2"]
        return spade.loads("\n".join([*lines, "END"])).confidence(method="beta", samples=samples).beta.r

    return work


@cache
def _lunar_timing():
    return timed(lunar_module, 10**6, warm_up=(10_000,))


def beside_numpy():
    return _lunar_timing().seconds, timed(bare_draws, 10**6, warm_up=(10_000,)).seconds


def growth(samples):
    """By default a larger system gets a smaller sample for the gap."""
    return tuple(timed(beta_fit, components, samples, warm_up=(10, 2000)).seconds for components in (10_000, 1_000))


ROWS = [
    Row("confidence, 10^6 draws of the lunar module / numpy's draws alone", 1.5, beside_numpy),
    Row("confidence, memory for those draws / 300 MB", 1, lambda: (_lunar_timing().megabytes, 300), "MB"),
    Row("confidence, Beta fit of 10,000 components / of 1,000", 12, lambda: growth(None)),
    Row("confidence, the same Beta fits with 2,000 draws each", None, lambda: growth(2000)),
]

if __name__ == "__main__":
    main(ROWS)
