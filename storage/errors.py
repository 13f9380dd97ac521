"""Errors that a user can act on."""

import difflib
import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

DECIMAL_POINT = "write the number with a decimal point and without thousands marks"

_USER = re.compile(r"(?<=://)[^\s?]*@")
_QUERY = re.compile(r"""(://[^\s?]*)\?\S*?(?=(?::\d+)?[:"',]?(?:\s|$))""")


def without_secrets(text: str) -> str:
    """The text without the user, password and query of any URL in it."""
    return _QUERY.sub(r"\1", _USER.sub("", text))


class HeatsweepError(Exception):
    """Bad input or usage. The command line prints the message and exits with 2."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: the cause, and as much of file, line and key or column as is known."""

    cause: str
    file: str = ""
    line: int | None = None
    place: str = ""

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.line else self.file
        where = f"{where} {self.place}".strip()
        return without_secrets(f"{where}: {self.cause}" if where else self.cause)


class InputError(HeatsweepError):
    """One or more faults in a study or the files that it names."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Faults:
    """Collects faults, so that a user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, *faults: Fault) -> None:
        self.found.extend(fault for fault in faults if fault not in self.found)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an `InputError` raised in the block, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.add(*error.faults)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def suggest(wrong: str, valid: Iterable[str], most: int = 12) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else a list of them."""
    names = list(valid)
    if close := difflib.get_close_matches(wrong, names, n=1, cutoff=0.7):
        return f'did you mean "{close[0]}"?'
    if not names:
        return "there are none"
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"choose from {', '.join(names[:most])}{more}"


def require(module: str, extra: str) -> Any:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise HeatsweepError(f'this needs {error.name or module}; run pip install "heatsweep[{extra}]"') from None
