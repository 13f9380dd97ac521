"""Results of tasks. A task's files count only once its receipt is there, and the first final receipt stands."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.storage.parquet import StoredFile, write_table
from heatsweep.storage.store import Store

FOLDER = "results"
RECEIPT = "receipt.json"
FAMILY = 16
"""Keys that share this many leading digits are relatives: results of one problem that can start each other off."""


@dataclass(frozen=True)
class Origin:
    """What had a bearing on a result, besides what its key covers."""

    seed: str | None = None
    """The key of the stored relative that the task started from."""
    cut_short: bool = False
    """Whether a search stopped for lack of time."""
    limit_seconds: float | None = None
    """If so, the limit for each task."""
    failed_points: int = 0
    untracked: list[str] = field(default_factory=list)
    """Code that it ran, and that its key does not cover."""
    rests_on: dict[str, str] = field(default_factory=dict)
    """By key, the digest of each provisional result that it needed."""

    @property
    def is_provisional(self) -> bool:
        """Whether a later run may replace the result."""
        return bool(self.cut_short or self.failed_points or self.untracked or self.rests_on)


@dataclass(frozen=True)
class Receipt:
    files: dict[str, StoredFile]
    """By table."""
    solves: int
    cpu_seconds: float
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> "Receipt":
        files = {name: StoredFile(**file) for name, file in written["files"].items()}
        return cls(files, written["solves"], written["cpu_seconds"], Origin(**written.get("origin", {})))

    def to_json(self) -> dict[str, Any]:
        origin = {name: value for name, value in asdict(self.origin).items() if value}
        return asdict(self) | {"origin": origin}

    @classmethod
    def parse(cls, content: bytes) -> "Receipt | None":
        try:
            return cls.from_json(json.loads(content))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files.values())

    @property
    def digest(self) -> str:
        return fingerprint({name: file.sha256 for name, file in self.files.items()})


def receipt_path(key: str) -> str:
    return f"{FOLDER}/{key}/{RECEIPT}"


def publish(
    store: Store,
    key: str,
    tables: Mapping[str, pa.Table],
    solves: int,
    cpu_seconds: float,
    origin: Origin | None = None,
    replaces: Receipt | None = None,
) -> Receipt:
    """Store a task's tables, each with a column `task`. If another writer was first, its receipt is returned.

    A provisional receipt, or the one in `replaces`, gives way in a single write. Its files stay, for the runs that
    show them.
    """
    files = {}
    for name, table in tables.items():
        task = pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int8), [key])
        files[name] = write_table(store, f"{FOLDER}/{key}", name, table.append_column("task", task))
    receipt = Receipt(files, solves, cpu_seconds, origin or Origin())
    content = json.dumps(receipt.to_json()).encode()
    if store.create(receipt_path(key), content):
        return receipt
    first = Receipt.parse(store.read(receipt_path(key)))
    if first and first != replaces and not first.origin.is_provisional:
        return first
    store.write(receipt_path(key), content)
    return receipt


class Index:
    """What the store holds, from one listing."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.entries = store.listing(FOLDER)
        self.keys = {path.split("/")[1] for path in self.entries if path.endswith(f"/{RECEIPT}")}

    def receipts(self, keys: Iterable[str], known: Mapping[str, Receipt] | None = None) -> dict[str, Receipt]:
        """Those of the keys whose files are all there, at their full size. A final `known` receipt saves a request."""
        final = {key: receipt for key, receipt in (known or {}).items() if not receipt.origin.is_provisional}
        stored = [key for key in keys if key in self.keys]
        found = {key: final[key] for key in stored if key in final and self._is_whole(final[key])}
        for path, content in self.store.read_many(receipt_path(key) for key in stored if key not in found).items():
            if (receipt := Receipt.parse(content)) and self._is_whole(receipt):
                found[path.split("/")[1]] = receipt
        return found

    def relatives(self, keys: Iterable[str]) -> dict[str, tuple[str, Receipt]]:
        """For each key that has any, the key and receipt of its largest stored relative that is final."""
        keys = list(keys)
        families = {key[:FAMILY] for key in keys}
        receipts = self.receipts(key for key in sorted(self.keys) if key[:FAMILY] in families)
        final = [key for key, receipt in receipts.items() if not receipt.origin.is_provisional]
        by_size = sorted(final, key=lambda key: (receipts[key].size, key))
        largest = {key[:FAMILY]: (key, receipts[key]) for key in by_size}
        return {key: largest[key[:FAMILY]] for key in keys if key[:FAMILY] in largest}

    def _is_whole(self, receipt: Receipt) -> bool:
        return all(self.entries.get(file.path, {}).get("size") == file.size for file in receipt.files.values())
