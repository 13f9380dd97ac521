"""Immutable Parquet files, named by their content."""

import hashlib
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from heatsweep.storage.store import Store, StoreError

CACHE_BYTES = 10 * 2**30


class DamagedError(StoreError):
    def __init__(self, store: Store, path: str, cause: str) -> None:
        super().__init__(f"{store}/{path} {cause}; run `heatsweep verify --repair`, then the study again")


@dataclass(frozen=True)
class File:
    path: str
    size: int
    rows: int
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256


def encode(folder: str, name: str, table: pa.Table) -> tuple[File, bytes]:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd")
    content = sink.getvalue().to_pybytes()
    digest = hashlib.sha256(content).hexdigest()
    return File(f"{folder}/{name}-{digest[:16]}.parquet", len(content), len(table), digest), content


def write_table(store: Store, folder: str, name: str, table: pa.Table) -> File:
    file, content = encode(folder, name, table)
    store.write(file.path, content)
    return file


def read_bytes(store: Store, file: File) -> bytes:
    try:
        content = store.read(file.path)
    except FileNotFoundError:
        raise DamagedError(store, file.path, "is missing") from None
    if not file.matches(content):
        raise DamagedError(store, file.path, "is damaged")
    return content


def decode(source: bytes | str, columns: Sequence[str] | None = None) -> pa.Table:
    with pq.ParquetFile(pa.BufferReader(source) if isinstance(source, bytes) else source) as file:
        return file.read(columns, use_threads=False)


def local_paths(store: Store, files: Sequence[File]) -> list[str]:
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
    for start in range(0, len(missing), 32):
        cache.mkdir(parents=True, exist_ok=True, mode=0o700)
        contents = store.read_many(file.path for file in missing[start : start + 32])
        for file in missing[start : start + 32]:
            if not file.matches(contents.get(file.path, b"")):
                raise DamagedError(store, file.path, "is damaged" if file.path in contents else "is missing")
            temporary = cache / f"{secrets.token_hex(8)}.part"
            temporary.write_bytes(contents[file.path])
            temporary.replace(copies[file])
    if missing:
        _trim(cache, set(copies.values()))
    return [str(copies[file]) for file in files]


def _is_cached(file: File, copy: Path) -> bool:
    try:
        os.utime(copy)
        return copy.stat().st_size == file.size
    except FileNotFoundError:
        return False


def _trim(cache: Path, in_use: set[Path]) -> None:
    """Drop the copies that were used longest ago."""
    with suppress(FileNotFoundError):  # another process is trimming
        total = 0
        copies = {copy: copy.stat() for copy in cache.glob("*.parquet")}
        for copy in sorted(copies, key=lambda copy: -copies[copy].st_mtime):
            total += copies[copy].st_size
            if total > CACHE_BYTES and copy not in in_use:
                copy.unlink()
