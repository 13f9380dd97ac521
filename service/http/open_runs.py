"""Runs that stay open between requests."""

import threading
from collections import OrderedDict
from functools import lru_cache, partial
from typing import Any

from heatsweep.service.runs.run import Run
from heatsweep.storage import manifest
from heatsweep.storage.manifest import State
from heatsweep.storage.store import Store

_KEPT_RUNS = 4
_KEPT_POINTS = 4


class OpenRun(Run):
    def __init__(self, store: Store, state: State) -> None:
        super().__init__(store, state)
        self.responder = lru_cache(_KEPT_POINTS)(partial(self.kind.responder, self.stored))
        self.warm: set[tuple[int, int | None, Any]] = set()
        """Points, regulations and buildings whose surfaces are in memory."""
        self.pages: dict[Any, bytes] = {}
        """Summary and figures, once they are made."""


_open: OrderedDict[tuple[Any, ...], OpenRun] = OrderedDict()
_lock = threading.Lock()


def opened(store: Store, state: State) -> OpenRun:
    """The same object for as long as no more of the run's tasks are done."""
    key = store.url, state.run_id, state.started, state.state, sum(stage.done for stage in state.stages.values())
    with _lock:
        if key in _open:
            _open.move_to_end(key)
            return _open[key]
    run = OpenRun(store, state)
    with _lock:
        for earlier in [other for other in _open if other[:2] == key[:2] and other != key]:
            del _open[earlier]
        run = _open.setdefault(key, run)
        if len(_open) > _KEPT_RUNS:
            _open.popitem(last=False)
    return run


def to_read(store: Store, wanted: str) -> OpenRun:
    """`latest` and a study's name pass over runs that are still running, so that a re-run disturbs no reader."""
    state = manifest.find_run(store, wanted)
    if state.state == "running" and wanted in ("latest", state.name):
        others = (other for other in manifest.list_runs(store) if wanted in ("latest", other.name))
        state = next((other for other in others if other.is_complete), state)
    return opened(store, state)
