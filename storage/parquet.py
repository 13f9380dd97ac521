"""Immutable Parquet files, named by their content."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from heatsweep.storage.store import Store, StoreError

CACHE_BYTES = 10 * 2**30
_SIDE_BY_SIDE = 32


class DamagedError(StoreError):
    def __init__(self, store: Store, path: str, cause: str) -> None:
        super().__init__(f"{store}/{path} {cause}; run `heatsweep verify --repair`, then the study again")


@dataclass(frozen=True)
class StoredFile:
    path: str
    size: int
    rows: int
    sha256: str

    def damage(self, content: bytes | None) -> str:
        """What is wrong with the content that was found at its path, or nothing."""
        if content is None:
            return "is missing"
        return "" if hashlib.sha256(content).hexdigest() == self.sha256 else "is damaged"


def encode(folder: str, name: str, table: pa.Table) -> tuple[StoredFile, bytes]:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    content = sink.getvalue().to_pybytes()
    digest = hashlib.sha256(content).hexdigest()
    return StoredFile(f"{folder}/{name}-{digest[:16]}.parquet", len(content), len(table), digest), content


def write_table(store: Store, folder: str, name: str, table: pa.Table) -> StoredFile:
    file, content = encode(folder, name, table)
    store.write(file.path, content)
    return file


def read_bytes(store: Store, file: StoredFile) -> bytes:
    try:
        content = store.read(file.path)
    except FileNotFoundError:
        raise DamagedError(store, file.path, "is missing") from None
    if damage := file.damage(content):
        raise DamagedError(store, file.path, damage)
    return content


def read_each(store: Store, files: Sequence[StoredFile]) -> Iterator[tuple[StoredFile, bytes | None]]:
    """The files with their unchecked content, a few at a time; None for one that is missing."""
    for start in range(0, len(files), _SIDE_BY_SIDE):
        batch = files[start : start + _SIDE_BY_SIDE]
        try:
            contents = store.read_many(file.path for file in batch)
        except Exception as error:
            raise StoreError(f"the store {store} cannot be read: {store.cause(error)}") from None
        yield from ((file, contents.get(file.path)) for file in batch)


def decode(source: bytes | str, columns: Sequence[str] | None = None) -> pa.Table:
    with pq.ParquetFile(pa.BufferReader(source) if isinstance(source, bytes) else source) as file:
        return file.read(columns, use_threads=False)


def local_paths(store: Store, files: Sequence[StoredFile]) -> list[str]:
    """Paths on this machine: the files themselves, or copies in the cache (`HEATSWEEP_CACHE`)."""
    if store.is_local:
        for file in files:
            try:
                whole = os.path.getsize(store.full(file.path)) == file.size
            except FileNotFoundError:
                raise DamagedError(store, file.path, "is missing") from None
            if not whole:
                raise DamagedError(store, file.path, "is damaged")
        return [store.full(file.path) for file in files]
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    cache = Path(os.environ.get("HEATSWEEP_CACHE") or Path(base, "heatsweep"))
    copies = {file: cache / f"{file.sha256}.parquet" for file in files}
    missing = [file for file, copy in copies.items() if not _is_cached(file, copy)]
    for file, content in read_each(store, missing):
        if damage := file.damage(content):
            raise DamagedError(store, file.path, damage)
        _keep(copies[file], content or b"")
    if missing:
        _trim(cache, set(copies.values()))
    return [str(copies[file]) for file in files]


def _keep(copy: Path, content: bytes) -> None:
    try:
        copy.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        Store(copy.parent).write(copy.name, content)
    except OSError as error:
        cause = f"the cache {copy.parent} cannot be written: {error.strerror}; name another in HEATSWEEP_CACHE"
        raise StoreError(cause) from None


def _is_cached(file: StoredFile, copy: Path) -> bool:
    try:
        os.utime(copy)
        return copy.stat().st_size == file.size
    except OSError:
        return False


def _trim(cache: Path, in_use: set[Path]) -> None:
    """Drop the copies that were used longest ago."""
    with suppress(FileNotFoundError):  # another process is trimming
        total = 0
        copies = {copy: copy.stat() for copy in cache.glob("[0-9a-f]" * 64 + ".parquet")}
        for copy in sorted(copies, key=lambda copy: -copies[copy].st_mtime):
            total += copies[copy].st_size
            if total > CACHE_BYTES and copy not in in_use:
                copy.unlink()
