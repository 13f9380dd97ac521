"""Fetching and posting, with time-outs and retries."""

import base64
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from http import HTTPStatus
from typing import TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

import fsspec

from heatsweep.service.schedules.credentials import require_plain
from heatsweep.storage.errors import HeatsweepError, InputError
from heatsweep.storage.readers import grid
from heatsweep.storage.readers.folders import fetch_input

Value = TypeVar("Value")

FIRST_PAUSE_SECONDS = 1.0
QUIET_SECONDS = 1.0
"""A file that is not on a web server must stay the same for this long."""

_UNFINISHED = re.compile(r"(^|/)[.~][^/]*$|\.(part|partial|tmp|crdownload|filepart)$")
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def retrying(action: Callable[[], Value], timeout_seconds: float, retries: int) -> Value:
    """A `HeatsweepError` is final; anything else is tried again after a pause that doubles."""
    for attempt in range(retries + 1):
        time.sleep(min(FIRST_PAUSE_SECONDS * 2 ** (attempt - 1), 60) if attempt else 0)
        try:
            return _within(action, timeout_seconds)
        except HeatsweepError:
            raise
        except Exception as error:  # every file system has errors of its own
            cause = str(error.reason if isinstance(error, URLError) else error)
    raise HeatsweepError(f"{cause} (tried {retries + 1} times)" if retries else cause)


def _within(action: Callable[[], Value], seconds: float) -> Value:
    """In a thread that can be left behind, since neither a hung mount nor a dripping server times out."""
    result: Future[Value] = Future()

    def work() -> None:
        try:
            result.set_result(action())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    if not wait([result], seconds).done:
        raise TimeoutError(f"timed out after {seconds:g} s")
    return result.result()


def download(url: str, timeout_seconds: float) -> bytes:
    """One try at a path, a glob or a URL."""
    if url.lower().startswith(("http://", "https://")):
        return request(url, timeout_seconds)
    url = _last_match(url)
    filesystem, path = fsspec.url_to_fs(url)
    try:
        content = fetch_input(url, "")
        if filesystem.async_impl:  # an object appears whole
            return content
        if time.time() - filesystem.info(path).get("mtime", 0) < QUIET_SECONDS:
            time.sleep(QUIET_SECONDS)
        if fetch_input(url, "") != content:
            raise OSError("the file is still being written")
    except InputError as error:
        raise OSError(str(error)) from None
    return content


def _last_match(url: str) -> str:
    filesystem, path = fsspec.url_to_fs(url)
    if not re.search(r"[*?\[]", path) or filesystem.isfile(path):
        return url
    found = filesystem.glob(path, detail=True)
    files = [name for name, entry in found.items() if entry["type"] != "directory" and not _UNFINISHED.search(name)]
    if not files:
        raise OSError("no file matches")
    last = max(files, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    return url.removesuffix(path) + last if url.endswith(path) else filesystem.unstrip_protocol(last)


def request(url: str, timeout_seconds: float, json_body: bytes | None = None) -> bytes:
    """GET, or POST if there is a body. A user and password in the URL are sent to its own host alone."""
    require_plain(url)
    parts = urlsplit(url)
    user, _, host = parts.netloc.rpartition("@")
    asked = Request(parts._replace(netloc=host).geturl(), json_body, {"User-Agent": "heatsweep"})
    if json_body:
        asked.add_header("Content-Type", "application/json")
    if user:
        pair = f"{unquote(parts.username or '')}:{unquote(parts.password or '')}"
        asked.add_unredirected_header("Authorization", f"Basic {base64.b64encode(pair.encode()).decode()}")
    try:
        with urlopen(asked, timeout=timeout_seconds) as response:
            content = response.read(grid.MAX_BYTES + 1)
            grid.check_bytes("", len(content))
            if response.length:
                raise OSError(f"the download broke off after {len(content):,} bytes")
            return content
    except HTTPError as error:
        error.close()
        may_pass = error.code >= HTTPStatus.INTERNAL_SERVER_ERROR or error.code in _PASSING
        raise (OSError if may_pass else HeatsweepError)(f"the server answered {error.code}") from None
