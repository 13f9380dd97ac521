"""Shows a run's progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from heatsweep.service.compute.engine import Watcher
from heatsweep.storage.manifest import State

_LINE_SECONDS = 10


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class TimeLeft:
    """The time left, from the effort done since this process began: what was reused does not count as speed."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None
        self._latest = (0.0, 0.0)

    def describe(self, state: State) -> str:
        now = time.monotonic()
        self._start = self._start or (now, state.progress)
        if state.progress != self._latest[1]:
            self._latest = now, state.progress
        stages = ", ".join(
            f"{name} {stage.done}/{stage.tasks}" + (f" ({stage.failed} failed)" if stage.failed else "")
            for name, stage in state.stages.items()
        )
        if state.progress <= self._start[1] or state.progress > 0.99999:
            return stages
        whole = (self._latest[0] - self._start[0]) / (state.progress - self._start[1]) * (1 - state.progress)
        return f"{stages}; about {duration(max(1, whole - (now - self._latest[0])))} left"


@contextmanager
def showing_progress() -> Iterator[Watcher]:
    estimate = TimeLeft()
    if not sys.stderr.isatty():
        printed = -float("inf")

        def print_line(state: State) -> None:
            nonlocal printed
            text = estimate.describe(state)
            if time.monotonic() - printed > _LINE_SECONDS:
                print(f"{state.progress:4.0%}  {text}", file=sys.stderr, flush=True)
                printed = time.monotonic()

        yield print_line
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn

    columns = SpinnerColumn(), BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task("starting", total=1)
        yield lambda state: progress.update(bar, completed=state.progress, description=estimate.describe(state))
