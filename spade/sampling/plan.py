"""What a user may say about any random job."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass(frozen=True)
class Sampling:
    samples: int | None = None  # None: the job's own default; with `precision`, the most to draw
    seed: int | None = None  # None: a fixed default, so that every result can be had again
    level: float = 0.99  # of every interval
    precision: float | None = None  # draw until the intervals' half-width is this
    executor: Executor | None = None  # None: in this process
    progress: Callable[[int, int | None], None] | None = None  # (samples done, samples expected)
