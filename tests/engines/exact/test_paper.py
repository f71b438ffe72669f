"""The examples against the figures that Sahner and Trivedi print."""

import re

import pytest
from support import EXAMPLES

# What the paper prints, in the order of the classic layout.
PRINTED = {
    "producer-consumer": """9.7500e-02 9.0250e-01 9.0250e-01 -3.0083e+00 -9.0250e-01 3.0083e+00 -9.0250e-01 9.0250e-01
        1.2571e+00 5.1878e-01 3.8824e-01 8.7789e-01 9.0178e-01 9.0248e-01 9.0250e-01""",
    "cpu-io": """-1.3347e+00 -6.6689e+00 -1.0011e+00 -8.0000e+00 1.5609e+00 -1.4669e+01 -2.2512e-01 -2.6596e+01
        2.2733e-01 2.5755e-02 9.9192e-01 9.9595e-01""",
    "cpu-io-three-stage": """-1.4178e+00 -6.0884e+00 7.2026e+00 1.0119e+01 -1.4319e+01 5.1714e+00 -1.9595e+01 1.0076e+01
        2.9553e+01 -4.1718e+01 2.0147e+01 -1.3064e-01 2.1611e-01 1.1814e-02 5.1780e-01 8.1418e-01 9.3659e-01
        9.7915e-01 9.9318e-01 9.9775e-01 9.9925e-01 9.9975e-01""",
    "program-failures": """2.5590e-01 7.4410e-01 1.8211e+00 6.3466e-01 2.8319e-02 9.7168e-01 -9.4129e-01 -3.2794e+00
        -4.3726e+00 -4.3726e+00 -2.9150e+00 -9.7168e-01 1.8261e+00 6.3643e-01""",
    "unavailability": """9.9943e-01 5.7430e-04 5.5847e-05 1.5948e-04 2.6177e-04 3.4674e-04 4.1198e-04 4.5996e-04
        4.9438e-04 5.1868e-04 5.3568e-04 5.4750e-04 8.2537e-05 3.4181e-04 7.9804e-04 1.4741e-03 2.3941e-03 3.5830e-03
        5.0651e-03 6.8641e-03 9.0021e-03 1.1499e-02""",
    "aircraft": """-9.7200e+02 6.4800e+02 6.4800e+02 1.2960e+03 2.1600e+02 4.3200e+02 -1.2960e+03 -1.7820e+03 7.2000e+01
        8.6446e+02 2.4563e+05 1.1431e-04 4.5834e-04 1.0335e-03 1.8410e-03 2.8814e-03 4.1553e-03 5.6628e-03 7.4037e-03
        9.3775e-03 1.1583e-02""",
    "fault-handling": """0.800 -1.2500e+00 2.5000e-01 1.2000e+00 1.0400e+00 0.180 -1.1338e+00 1.3889e-01 -5.1020e-03
        1.1200e+01 1.0104e+02 0.020 -1.1338e+00 1.1200e+01 -2.2676e-01 -9.7222e-01 1.9898e-01 3.2000e+00 3.7040e+01""",
}


@pytest.mark.parametrize("name", PRINTED)
def test_the_classic_layout_has_the_papers_figures(cli, name):
    paths = ["--paths"] if name == "fault-handling" else []
    result = cli("run", EXAMPLES / f"{name}.spade", "--format", "classic", *paths)
    ours = iter(re.findall(r"-?\d\.\d+(?:e[-+]\d+)?", result.out))
    assert [figure for figure in PRINTED[name].split() if figure not in ours] == []


def test_the_speedup_of_overlapping_cpu_and_io(cli):
    (run,) = cli("run", EXAMPLES / "cpu-io.spade", "--format", "json").runs
    assert round(0.27505 / run["mean"], 2) == 1.21


def test_the_1985_spelling_runs(ask):
    """COMM, tabs, small letters, EXPO, a space before a POLY's arguments, tight backslashes, and spare ENDs."""
    listing = (
        "comm a listing;graph;arc\te1\te2;end;expo F(f, u) 1-f, 0, 0\\;\t-(1-f), 0, -u;"
        "dist\te1\tF (f1,u);dist e2 gen \\;1, 0, 0\\;-1, 0, -u;end;bind f1 .02;bind u 3;end;end;"
        "comm 2nd;bind f1 .002;end;end;end"
    )
    runs = ask(listing, "run", "--format", "json").runs
    assert [run["p_infinite"] for run in runs] == [0.02, 0.002]
    assert [run["mean"] for run in runs] == [pytest.approx(2 / 3, rel=1e-15, abs=0)] * 2
    assert "------REBIND------" in ask(listing, "run", "--format", "classic").out


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.spade")), ids=lambda path: path.stem)
def test_every_example_is_sound_and_commented(cli, path):
    result = cli("check", path)
    assert (result.status, result.err) == (0, "")
    assert path.read_text(encoding="utf-8").startswith("#")
