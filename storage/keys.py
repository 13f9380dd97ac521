"""Content hashes: equal values give equal keys, in any process and on any machine."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def fingerprint(*values: Any) -> str:
    """32 hex digits for numbers, text, dense and sparse arrays, and sequences, mappings and dataclasses of them."""
    digest = hashlib.sha256()
    _feed(digest, values)
    return digest.hexdigest()[:32]


def _feed(digest: Any, value: Any) -> None:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str | bytes):
        text = repr(value + 0.0 if isinstance(value, float) else value).encode()
        digest.update(b"v%d:%s" % (len(text), text))
    elif isinstance(value, np.ndarray):
        digest.update(b"a%r" % (value.shape,))
        digest.update((np.ascontiguousarray(value, "<f8") + 0.0).tobytes())
    elif hasattr(value, "tocsr"):
        matrix = value.tocsr().sorted_indices()
        _feed(digest, (matrix.shape, matrix.indptr, matrix.indices, matrix.data))
    elif isinstance(value, Mapping):
        digest.update(b"m")
        _feed(digest, sorted(value.items(), key=lambda item: item[0]))
    elif isinstance(value, list | tuple):
        digest.update(b"l%d:" % len(value))
        for item in value:
            _feed(digest, item)
    elif dataclasses.is_dataclass(value):
        # A field at its default is left out, so that adding an optional field keeps stored results valid.
        fields = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        _feed(digest, {field.name: content for field, content in fields if not _is_default(field, content)})
    else:
        raise TypeError(f"no fingerprint is defined for {type(value).__name__}")


def _is_default(field: dataclasses.Field, value: Any) -> bool:
    default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    return type(value) is type(default) and not isinstance(value, np.ndarray) and bool(value == default)
