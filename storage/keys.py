"""Content hashes: equal values give equal keys, in any process and on any machine."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def fingerprint(*values: Any) -> str:
    """32 hex digits for numbers, text, arrays, and any nesting of sequences, mappings and dataclasses of them."""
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
    elif isinstance(value, Mapping):
        digest.update(b"m")
        _feed(digest, sorted(value.items(), key=lambda item: item[0]))
    elif isinstance(value, list | tuple):
        digest.update(b"l%d:" % len(value))
        for item in value:
            _feed(digest, item)
    elif dataclasses.is_dataclass(value):
        _feed(digest, {field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    else:
        raise TypeError(f"no fingerprint is defined for {type(value).__name__}")
