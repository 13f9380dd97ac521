"""Keeping the secrets in URLs out of everything that is shown or recorded."""

import os
import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from heatsweep.storage.errors import HeatsweepError, without_secrets

_VARIABLE = re.compile(r"\$\{(\w+)\}")


def expand(written: str) -> str:
    """With each ${NAME} replaced by that environment variable."""
    if unset := [name for name in _VARIABLE.findall(written) if not os.environ.get(name)]:
        raise HeatsweepError(f"the environment variable {unset[0]} is not set")
    return _VARIABLE.sub(lambda found: os.environ[found[1]], written)


def scrub(text: str, sources: Iterable[str] = ()) -> str:
    """The text without the user, password and query of any URL in it.

    Libraries quote parts of a URL too, so the secrets of `sources` are taken out wherever they stand.
    """
    text = without_secrets(text)
    for source in sources:
        for name in _VARIABLE.findall(source):
            if value := os.environ.get(name):
                text = text.replace(value, f"${{{name}}}")
        if "://" in source and (query := source.partition("?")[2]):
            text = text.replace(f"?{query}", "")
    return text


def require_plain(url: str) -> None:
    """Refuse a URL in which a secret could not be told from the rest, without quoting it."""
    if not url.lower().startswith(("http://", "https://")):
        return
    try:
        parts = urlsplit(_VARIABLE.sub("0", url))
        is_plain = parts.hostname and parts.port != 0 and not re.search(r"\s", url)
    except ValueError:
        is_plain = False
    if not is_plain:
        raise HeatsweepError(
            "a URL has no valid host and port, or holds a blank; write blanks as %20, and "
            "/, ? and # in a password as %2F, %3F and %23"
        )


def host_only(url: str) -> str:
    """A webhook as it may be shown: its path is often its secret."""
    return re.sub(r"(://[^/]*)/.+", r"\1/…", scrub(url))
