"""OxiDD aborts the process when it is denied memory, so it must never be."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")

SCRIPT = """
import random, resource, sys
from pathlib import Path
import spade, spade.bdd.function

chosen = random.Random(1)
size = int(sys.argv[1])
cuts = [" ".join(f"c{i}" for i in chosen.sample(range(size), 3)) for _ in range(3 * size)]
Path("model.spade").write_text("SYSTEM\\n" + "".join(f"CUT {cut}\\n" for cut in cuts) + "END\\nDIST * PROB 0.01\\n")
system = spade.load("model.spade")
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[2]) << 20),) * 2)
try:
    print(len(system.structure().components) if sys.argv[3] == "structure" else system.solve().cdf(1))
except spade.SpadeError as refusal:
    print(refusal)
"""


def printed(folder, *arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.mark.parametrize("megabytes", [30, 330])
def test_a_diagram_that_does_not_fit_is_refused(tmp_path, megabytes):
    assert "too little memory" in printed(tmp_path, 150, megabytes, "run")


def test_a_small_diagram_needs_no_room_for_the_largest(tmp_path):
    assert printed(tmp_path, 20, 500, "structure").strip() == "20"
