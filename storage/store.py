"""A store: a folder at any fsspec URL, whose files appear whole or not at all."""

import json
import os
import posixpath
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import fsspec
from fsspec.implementations.local import LocalFileSystem

from heatsweep.storage.errors import HeatsweepError

FORMAT = 1
DEFAULT_URL = "./heatsweep-store"
MARKER = "heatsweep-store.json"

Location = str | os.PathLike[str] | None


class StoreError(HeatsweepError):
    """The store is missing, damaged, out of reach or of another format."""


def without_credentials(url: str) -> str:
    """The URL as it may be logged or stored: without a user, a password or a query."""
    if "://" not in url:
        return url
    parts = urlsplit(url)
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))


class Store:
    """Paths are relative to its root and use forward slashes."""

    def __init__(self, url: Location = None) -> None:
        self.url = os.fspath(url or os.environ.get("HEATSWEEP_STORE") or DEFAULT_URL)
        is_s3 = self.url.startswith(("s3://", "s3a://"))
        if is_s3 and re.match(r"\w+://[^/]*[:@]", self.url):
            raise StoreError(
                "an S3 store is named s3://BUCKET/FOLDER; give its server in AWS_ENDPOINT_URL, "
                "and credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        options = {"max_concurrency": 1} if is_s3 else {}  # or s3fs asks for each file's size before it reads it
        try:
            self.fs, root = fsspec.url_to_fs(self.url, use_listings_cache=False, **options)
        except Exception as error:  # some file systems connect at once, and each has errors of its own
            hint = '; run pip install "heatsweep[s3]"' if is_s3 and isinstance(error, ImportError) else ""
            raise StoreError(f"the store {self} cannot be opened: {self.cause(error)}{hint}") from None
        self.root: str = root.rstrip("/")
        self.is_local = isinstance(self.fs, LocalFileSystem)
        if self.is_local:
            self.url = self.root

    def __str__(self) -> str:
        return without_credentials(self.url)

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.url,)

    def cause(self, error: BaseException) -> str:
        """What a file system's error says, without the credentials that it may quote from the URL."""
        text = str(error) or type(error).__name__
        if "://" in self.url:
            parts = urlsplit(self.url)
            for secret in filter(None, (parts.password, parts.query)):
                text = text.replace(secret, "…")
        return text

    def exists(self) -> bool:
        """Whether there is a store here; one of another format is refused."""
        try:
            found = json.loads(self.read(MARKER))["format"]
        except (FileNotFoundError, NotADirectoryError):
            return False
        except (ValueError, KeyError, TypeError):
            raise StoreError(f'{self}/{MARKER} is damaged; it should hold {{"format": {FORMAT}}}') from None
        except Exception as error:
            raise StoreError(f"the store {self} cannot be reached: {self.cause(error)}") from None
        if found != FORMAT:
            raise StoreError(
                f"the store {self} has format {found}, and this heatsweep reads format {FORMAT}; "
                "run pip install --upgrade heatsweep"
            )
        return True

    def require(self) -> "Store":
        if not self.exists():
            raise StoreError(f"there is no store at {self}; run a study first, or name the store with --store")
        return self

    def prepare(self) -> "Store":
        """Make the store if it is not there."""
        if not self.exists():
            try:
                self.create(MARKER, json.dumps({"format": FORMAT}).encode())
            except Exception as error:
                raise StoreError(f"no store can be made at {self}: {self.cause(error)}") from None
        return self

    def full(self, path: str) -> str:
        return f"{self.root}/{path}"

    def read(self, path: str) -> bytes:
        return self.fs.cat_file(self.full(path))

    def read_many(self, paths: Iterable[str]) -> dict[str, bytes]:
        """The content of those that exist, fetched side by side where the file system can."""
        paths = list(paths)
        if not paths:
            return {}
        ends = [None] * len(paths)
        contents = self.fs.cat_ranges([self.full(path) for path in paths], ends, ends, on_error="return")
        for content in contents:
            if isinstance(content, Exception) and not isinstance(content, FileNotFoundError):
                raise content
        return {path: content for path, content in zip(paths, contents, strict=True) if isinstance(content, bytes)}

    def write(self, path: str, content: bytes) -> None:
        if self.is_local:
            self._publish(path, content, os.replace)
        else:
            self._pipe(path, content, "overwrite")

    def create(self, path: str, content: bytes) -> bool:
        """Write a file unless it exists. Of several writers at once, exactly one gets True."""
        try:
            if self.is_local:
                self._publish(path, content, _link)
            else:
                self._pipe(path, content, "create")
        except OSError:  # S3 servers differ in what they tell the loser
            if self.fs.isfile(self.full(path)):
                return False
            raise
        return True

    def listing(self, folder: str) -> dict[str, dict[str, Any]]:
        """Every file below the folder with its details, from one listing."""
        found = self.fs.find(self.full(folder), detail=True)
        return {folder + name.rpartition(self.full(folder).lstrip("/"))[2]: entry for name, entry in found.items()}

    def remove(self, paths: Iterable[str]) -> None:
        for path in paths:
            with suppress(FileNotFoundError):
                self.fs.rm_file(self.full(path))
            if self.is_local:
                with suppress(OSError):
                    os.rmdir(posixpath.dirname(self.full(path)))

    def _pipe(self, path: str, content: bytes, mode: str) -> None:
        if not self.fs.async_impl:  # object stores have no folders
            self.fs.makedirs(posixpath.dirname(self.full(path)), exist_ok=True)
        self.fs.pipe_file(self.full(path), content, mode=mode)

    def _publish(self, path: str, content: bytes, rename: Any) -> None:
        target = self.full(path)
        temporary = f"{target}.{secrets.token_hex(6)}.part"
        os.makedirs(os.path.dirname(target), exist_ok=True)
        try:
            with open(temporary, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            rename(temporary, target)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(temporary)


def _link(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links, such as exFAT: claim the name, then fill it
        os.close(os.open(target, os.O_CREAT | os.O_EXCL))
        os.replace(source, target)
