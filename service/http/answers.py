"""Bodies and status codes."""

import json
from dataclasses import asdict
from typing import Any

from starlette.responses import Response

from heatsweep.service.http.protocol import INCOMPLETE_HEADER, RUN_HEADER
from heatsweep.service.runs.formatting import finite
from heatsweep.storage.errors import HeatsweepError, InputError
from heatsweep.storage.manifest import NoSuchRun, State
from heatsweep.storage.sql import LimitError, NoRowsYet
from heatsweep.storage.store import StoreError

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}

_STATUSES = {NoSuchRun: 404, NoRowsYet: 409, LimitError: 422, StoreError: 503, HeatsweepError: 400}


class Refusal(Exception):
    """An answer other than success, in a form that can come from another process."""

    def __init__(self, status: int, detail: str, faults: list[dict[str, Any]] | None = None) -> None:
        super().__init__(status, detail, faults)
        self.status = status
        self.detail = detail
        self.faults = faults

    @classmethod
    def of(cls, error: HeatsweepError) -> "Refusal":
        status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
        return cls(status, str(error), list(map(asdict, error.faults)) if isinstance(error, InputError) else None)

    def response(self) -> Response:
        content = {"detail": self.detail} | ({"faults": self.faults} if self.faults else {})
        headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}.get(self.status)
        return Response(encode(content), self.status, headers, MEDIA_TYPES["json"])


def encode(content: Any) -> bytes:
    return json.dumps(finite(content), default=str).encode()


def answer(content: Any, state: State | None = None, format: str = "json", status: int = 200) -> Response:
    """`content` is bytes in the format, or anything that JSON holds. `state` is that of the run which it comes from."""
    headers = {}
    if state:
        headers = {RUN_HEADER: state.run_id} | ({} if state.is_complete else {INCOMPLETE_HEADER: state.state})
        if format != "json":
            headers["Content-Disposition"] = f'attachment; filename="{state.run_id}.{format}"'
    return Response(content if isinstance(content, bytes) else encode(content), status, headers, MEDIA_TYPES[format])
