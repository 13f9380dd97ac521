"""The keys that say how to read a file."""

from typing import Literal

from heatsweep.storage.settings import Settings


class ReadOptions(Settings):
    """Each key is needed only where the file leaves the matter open; the message then names it."""

    sheet: str | None = None
    """The worksheet."""
    encoding: str | None = None
    """The encoding."""
    separator: str | None = None
    """The separator."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
