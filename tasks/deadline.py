"""How long the running task may still take, so that a solver can stop in time and keep its best plan and bound."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Deadline:
    at: float
    """On the clock `time.monotonic`."""
    cut_short: bool = False
    """Whether a search stopped for it, so that more time could give a better result."""


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def within(seconds: float | None, *, is_asked_for: bool = False) -> Iterator[Deadline]:
    """Searches inside stop after this long, or at the deadline around it if that comes first.

    A limit that the study asks for is part of the task's key, so ending at it does not cut the task short.
    """
    outer = _current.get()
    end = math.inf if seconds is None else time.monotonic() + seconds
    deadline = Deadline(min(end, outer.at if outer else math.inf))
    token = _current.set(deadline)
    try:
        yield deadline
    finally:
        _current.reset(token)
        if outer and deadline.cut_short and not (is_asked_for and end < outer.at):
            outer.cut_short = True


def seconds_left() -> float:
    deadline = _current.get()
    return math.inf if deadline is None else max(0.0, deadline.at - time.monotonic())


def note_cut_short() -> None:
    if deadline := _current.get():
        deadline.cut_short = True


def must_stop() -> bool:
    """Whether time is up. Ask only where the search then stops."""
    if is_up := seconds_left() == 0:
        note_cut_short()
    return is_up
