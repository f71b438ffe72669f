"""The bar that long work shows on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, cast

from spade.context import watched_by

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BEFORE_A_BAR = 0.5


@contextmanager
def progress_shown() -> Iterator[None]:
    with ExitStack() as stack:
        if sys.stderr.isatty():
            bar = _ProgressBar()
            stack.enter_context(watched_by(bar))
            stack.callback(bar.close)
        yield


class _ProgressBar:
    """Appears only once the work has taken long enough to need one."""

    def __init__(self) -> None:
        self._start, self._bar = time.monotonic(), cast("Progress | None", None)

    def __call__(self, what: str, done: int, expected: int | None) -> None:
        if not what:
            self.close()
        elif self._bar or time.monotonic() - self._start > _SECONDS_BEFORE_A_BAR:
            bar = self._bar = self._bar or self._opened()
            bar.tasks[0].total = expected
            bar.update(bar.task_ids[0], completed=done, description=f"{done:,} {what}")

    def _opened(self) -> Progress:
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
        bar.add_task("")
        bar.start()
        return bar

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None
