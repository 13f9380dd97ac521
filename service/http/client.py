"""Talks to a `heatsweep serve`."""

import os
import posixpath
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import quote

import httpx

from heatsweep.service.http.protocol import INCOMPLETE_HEADER, RUN_HEADER, TOKEN, is_loopback
from heatsweep.storage.document import Document, parse_assignments
from heatsweep.storage.errors import HeatsweepError, InputError
from heatsweep.storage.manifest import State
from heatsweep.storage.store import without_credentials

_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 300


class Unreachable(HeatsweepError):
    """The server, or its store, does not answer for now."""


class Client:
    """`warn` hears of each answer that comes from an incomplete run."""

    def __init__(self, url: str, warn: Callable[[str], None] = lambda text: None) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/").removesuffix("/v1")
        self.warn = warn
        self.name = without_credentials(self.url)

    def query(self, run: str | None, sql: str, format: str) -> bytes:
        return self._ask("POST", _on_run(run, "query"), json={"sql": sql, "format": format}).content

    def psi(self, run: str | None, prices: Mapping[str, Any], **choice: Any) -> list[dict[str, Any]]:
        return self._json("POST", _on_run(run, "psi"), json=[{"prices": prices, **choice}])

    def read(self, run: str, part: str = "") -> dict[str, Any]:
        return self._json("GET", _on_run(run, part))

    def submit(self, study: str, changes: list[str]) -> str:
        """Upload the study with the files that it reads, and return the job's id."""
        from heatsweep.storage.readers.source import fetch

        document = Document.read(study)
        files = _files_of(replace(document, runs=_ServedRuns(self)), parse_assignments(changes))
        parts = [("study", (posixpath.basename(document.name), fetch(document.name, document.name)))]
        parts += [("files", ("file", content)) for content in files.values()]
        return self._json("POST", "jobs", files=parts, data={"names": list(files), "set": changes})["job_id"]

    def follow(self, job_id: str, watch: Callable[[State], None]) -> tuple[dict[str, Any], State | None]:
        """The job once it has ended, and the state of its run. It outlasts a restart of the server."""
        heard = time.monotonic()
        while True:
            try:
                job = self._json("GET", f"jobs/{job_id}")
                heard = time.monotonic()
            except Unreachable as error:
                if time.monotonic() - heard > _PATIENCE_SECONDS:
                    raise Unreachable(f"{error}; job {job_id} stays in its queue") from None
            else:
                state = job["run"] and State.from_json(job["run"])
                if job["ended"]:
                    return job, state
                if state and state.state == "running":
                    watch(state)
            time.sleep(_POLL_SECONDS)

    def cancel(self, job_id: str) -> None:
        self._ask("DELETE", f"jobs/{job_id}")

    def _json(self, method: str, path: str, **content: Any) -> Any:
        try:
            return self._ask(method, path, **content).json()
        except ValueError:
            raise HeatsweepError(f"{self.name} does not answer like a heatsweep server") from None

    def _ask(self, method: str, path: str, **content: Any) -> httpx.Response:
        token = os.environ.get(TOKEN, "").strip()
        try:
            response = httpx.request(
                method,
                f"{self.url}/v1/{path}",
                headers={"Authorization": f"Bearer {token}"} if token else None,
                timeout=httpx.Timeout(600, connect=10),
                trust_env=not is_loopback(httpx.URL(self.url).host),  # no proxy leads there
                **content,
            )
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Unreachable(f"the server {self.name} cannot be reached: {error}") from None
        except ValueError as error:
            raise HeatsweepError(f"this cannot be sent to {self.name}: {error}") from None
        if not response.is_success:
            detail = f"{self.name} answered {response.status_code} {response.reason_phrase}"
            with suppress(ValueError, KeyError, TypeError):
                detail = response.json()["detail"]
            if response.status_code == 413:
                detail = f"this is more than {self.name} takes in one request; see --upload-mb of `heatsweep serve`"
            raise (Unreachable if response.status_code in (502, 503, 504) else HeatsweepError)(detail)
        if state := response.headers.get(INCOMPLETE_HEADER):
            self.warn(f"warning: run {response.headers[RUN_HEADER]} is incomplete: {state}")
        return response


def _on_run(run: str | None, part: str) -> str:
    return f"runs/{quote(run or 'latest', safe='')}/{part}".rstrip("/")


@dataclass(frozen=True)
class _Watched(Document):
    asked: dict[str, str] = field(default_factory=dict)

    def locate(self, file: str) -> str:
        return self.asked.setdefault(file, super().locate(file))


@dataclass
class _ServedRuns:
    """The server's runs. Planning needs their rows here to get to the files that the study reads after them."""

    client: Client
    notes: list[str] = field(default_factory=list)

    def read(self, run: str, sql: str) -> bytes:
        return self.client.query(run, sql, "parquet")


def _files_of(document: Document, changes: Mapping[str, Any]) -> dict[str, bytes]:
    """Those that can be read here. Faults are left to the server, which may have the others in its data folders."""
    from heatsweep.service.studies.planning import kind_of, read_study
    from heatsweep.storage.readers.folders import fetch_input
    from heatsweep.storage.shapes import walk
    from heatsweep.tasks.inputs import Inputs, names_file
    from heatsweep.tasks.sweep.merging import plan_all

    watched = _Watched(**vars(document))
    try:
        study = read_study(watched, changes)
    except InputError:  # with a base that only the server has, all that can be sent is what this file names
        with suppress(InputError):
            study = watched.setting(changes)
            schema = kind_of(study).schema() if "kind" in study.data else None
            for path, value in walk(study.data):
                if isinstance(value, str) and (names_file(schema, path) if schema else path[-1] == "file"):
                    watched.locate(value)
    else:
        with suppress(InputError):
            if not (kind := kind_of(study)).runs_code:
                plan_all(kind, Inputs(study))
    files = {}
    for name, url in watched.asked.items():
        with suppress(InputError):
            files[name] = fetch_input(url, name)
    return files
