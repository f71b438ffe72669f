"""A Boolean circuit over failures: the one form that paths, cuts, gates, links and block diagrams all take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Threshold(NamedTuple):
    """Failed when at least k inputs have: 1 is OR, all is AND, 0 is always and more than all is never."""

    k: int
    inputs: tuple[int, ...]  # an input that stands twice counts twice


class Negation(NamedTuple):
    inputs: tuple[int]


class Parity(NamedTuple):
    """Failed when an odd number of inputs have."""

    inputs: tuple[int, ...]


class Disconnection(NamedTuple):
    """Input i joins the places `ends[i]` while it works. Failed when the terminals are not all connected."""

    inputs: tuple[int, ...]
    ends: tuple[tuple[int, int], ...]
    terminals: tuple[int, ...]


LogicGate = Threshold | Negation | Parity | Disconnection


@dataclass(frozen=True)
class Logic:
    """Signals 0 to `size` - 1 are the components; signal `size` + i is gate i, whose inputs all come before it."""

    size: int
    gates: tuple[LogicGate, ...]
    top: int
