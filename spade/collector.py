"""Python's cycle collector rescans a growing model again and again, which makes building it more than linear."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY_OBJECTS = 100_000


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                # Moves them to the oldest generation unscanned, where they would end up after two scans anyway.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
