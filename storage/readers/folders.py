"""A folder of tiles as one input: a zip archive that depends only on the tiles' names and contents.

So a folder is hashed, staged, uploaded and limited in size as a file is.
"""

import io
import os
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import grid, source

TILE_NAME = re.compile(r"(?i)\.((gml|citygml|xml|json|cityjson|jsonl)(\.gz)?|zip)$")
MAX_ENTRIES = 20_000


def fetch_input(url: str, name: str, allowed: tuple[str, ...] | None = None) -> bytes:
    """A file's bytes, or the archive of a folder. With `allowed`, no link may lead out of those local folders."""
    import fsspec

    try:
        filesystem, path = fsspec.url_to_fs(url)
        is_folder = not re.search(r"(?i)(^|::)https?://", url) and filesystem.isdir(path)
    except Exception:  # `fetch` meets the same error, and words it
        is_folder = False
    if not is_folder:
        return source.fetch(url, name)
    try:
        return _archive(filesystem, path.rstrip("/"), name, allowed)
    except InputError:
        raise
    except Exception as error:  # every file system has errors of its own
        raise InputError(Fault(f"cannot be read: {error}", name)) from None


def _archive(filesystem: Any, folder: str, name: str, allowed: tuple[str, ...] | None) -> bytes:
    paths = sorted(_tile_paths(filesystem, folder, name))
    if not paths:
        raise InputError(Fault("this is a folder, not a file, and it holds no tiles of a city model", name))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.comment = source.FOLDER_MARK
        for path in paths:
            member = zipfile.ZipInfo(path.removeprefix(f"{folder}/"))
            member.create_system = 3  # the same bytes on every system
            if allowed is not None and not _lies_in(path, allowed):
                cause = "this link leads out of the allowed data folders"
                raise InputError(Fault(cause, posixpath.join(name, member.filename)))
            with filesystem.open(path, "rb") as file:
                archive.writestr(member, file.read(grid.MAX_BYTES + 1 - packed.tell()))
            grid.check_bytes(name, packed.tell())
    return packed.getvalue()


def _lies_in(path: str, folders: tuple[str, ...]) -> bool:
    real = os.path.realpath(path)
    return any(real.startswith(os.path.join(os.path.realpath(folder), "")) for folder in folders)


def _tile_paths(filesystem: Any, folder: str, name: str) -> Iterator[str]:
    """Those in its subfolders too, but no hidden ones."""
    waiting = [folder]
    seen = 0
    while waiting:
        current = waiting.pop()
        for entry in filesystem.ls(current, detail=True):
            seen += 1
            if seen > MAX_ENTRIES:
                raise InputError(Fault(f"the folder holds over {MAX_ENTRIES:,} files; keep only the tiles", name))
            path = entry["name"].rstrip("/")
            if path == current or posixpath.basename(path).startswith((".", "__MACOSX")):
                continue
            if entry.get("islink") and os.path.isdir(path):
                cause = "this is a link to a folder, which is not followed; link or copy its tiles"
                raise InputError(Fault(cause, posixpath.join(name, path.removeprefix(f"{folder}/"))))
            if entry["type"] == "directory":
                waiting.append(path)
            elif TILE_NAME.search(path):
                yield path
