"""What a server is started with."""

import os
from dataclasses import dataclass, field

from heatsweep.service.compute.engine import Options
from heatsweep.service.http.protocol import READ_TOKEN, TOKEN
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store


@dataclass(frozen=True)
class Config:
    store: Store
    limits: Limits
    """For each query."""
    query_workers: int
    upload_mb: int
    data_folders: tuple[str, ...]
    """What a submitted study may read besides its upload."""
    engine: Options
    token: str = field(repr=False)
    read_token: str = field(repr=False)


def take_tokens() -> tuple[str, str]:
    """Both tokens. They leave the environment, so that no process started later inherits them."""
    token, read_token = (os.environ.pop(name, "").strip() for name in (TOKEN, READ_TOKEN))
    if read_token and token in ("", read_token):
        raise HeatsweepError(f"{READ_TOKEN} needs a different {TOKEN} beside it")
    if not all(text.isascii() and text.isprintable() for text in (token, read_token)):
        raise HeatsweepError("a token travels in an HTTP header, so it may hold only printable ASCII")
    return token, read_token
