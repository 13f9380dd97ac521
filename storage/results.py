"""Results of tasks. A task's files count only once its receipt is there, and the first receipt stands."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.parquet import File, write_table
from heatsweep.storage.store import Store

FOLDER = "results"
RECEIPT = "receipt.json"
FAMILY = 16
"""Keys that share this many leading digits are relatives: results of one problem that can start each other off."""


@dataclass(frozen=True)
class Receipt:
    files: dict[str, File]
    """By table."""
    solves: int
    cpu_seconds: float

    @classmethod
    def from_json(cls, written: Mapping[str, Any]) -> "Receipt":
        files = {name: File(**file) for name, file in written["files"].items()}
        return cls(files, written["solves"], written["cpu_seconds"])

    @classmethod
    def parse(cls, content: bytes) -> "Receipt | None":
        try:
            return cls.from_json(json.loads(content))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files.values())


def receipt_path(key: str) -> str:
    return f"{FOLDER}/{key}/{RECEIPT}"


def publish(store: Store, key: str, tables: Mapping[str, pa.Table], solves: int, cpu_seconds: float) -> Receipt:
    """Store a task's tables, each with a column `task`. If another writer was first, its receipt is returned."""
    files = {}
    for name, table in tables.items():
        task = pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int8), [key])
        files[name] = write_table(store, f"{FOLDER}/{key}", name, table.append_column("task", task))
    receipt = Receipt(files, solves, cpu_seconds)
    content = json.dumps(asdict(receipt)).encode()
    if store.create(receipt_path(key), content):
        return receipt
    if first := Receipt.parse(store.read(receipt_path(key))):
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
        """Those of the keys whose files are all there, at their full size. A `known` receipt saves a request."""
        stored = [key for key in keys if key in self.keys]
        found = {key: known[key] for key in stored if known and key in known and self._is_whole(known[key])}
        for path, content in self.store.read_many(receipt_path(key) for key in stored if key not in found).items():
            if (receipt := Receipt.parse(content)) and self._is_whole(receipt):
                found[path.split("/")[1]] = receipt
        return found

    def relatives(self, keys: Iterable[str]) -> dict[str, Receipt]:
        """For each key that has any, the receipt of its largest stored relative."""
        keys = list(keys)
        families = {key[:FAMILY] for key in keys}
        receipts = self.receipts(key for key in sorted(self.keys) if key[:FAMILY] in families)
        largest = {key[:FAMILY]: receipts[key] for key in sorted(receipts, key=lambda key: (receipts[key].size, key))}
        return {key: largest[key[:FAMILY]] for key in keys if key[:FAMILY] in largest}

    def _is_whole(self, receipt: Receipt) -> bool:
        return all(self.entries.get(file.path, {}).get("size") == file.size for file in receipt.files.values())
