from pathlib import Path

import pytest

import spade

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"


def model(text):
    """`;` stands for a line end."""
    return spade.loads(text.replace(";", "\n"))


def near(expected, rel=1e-13):
    """By relative error alone, so that a small tail is really compared."""
    return pytest.approx(expected, rel=rel, abs=0)
