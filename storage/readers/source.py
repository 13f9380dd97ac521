"""From a URL to bytes, and from bytes to text."""

import codecs
import gzip
import io
import re
import zipfile
import zlib

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers import grid

DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)

FOLDER_MARK = b"heatsweep: a folder of tiles"
"""The comment of the archive that stands for a folder; see `folders`."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def fetch(url: str, name: str) -> bytes:
    import fsspec

    try:
        filesystem, path = fsspec.url_to_fs(url)
        with filesystem.open(path, "rb") as file:
            grid.check_bytes(name, getattr(file, "size", None) or 0)
            data = bytearray()
            while chunk := file.read(2**24):
                data += chunk
                grid.check_bytes(name, len(data))
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(Fault("there is no such file", name)) from None
    except IsADirectoryError:
        raise InputError(Fault("this is a folder, not a file", name)) from None
    except Exception as error:  # every file system has errors of its own
        raise InputError(Fault(f"cannot be read: {error}", name)) from None
    return bytes(data)


def is_folder(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and data.endswith(FOLDER_MARK)


def unpack(data: bytes, name: str) -> bytes:
    """The file inside a gzip or zip archive. Workbooks and all other files come back as they are."""
    if is_folder(data):
        raise InputError(Fault("this is a folder, not a file", name))
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(grid.MAX_BYTES + 1)
        elif data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = [path for path in archive.namelist() if not re.search(r"/$|^__MACOSX/", path)]
            if "[Content_Types].xml" in members or "mimetype" in members:
                return data
            if len(members) != 1:
                cause = f"the archive holds {len(members)} files ({', '.join(members[:8])}); unpack the one to read"
                raise InputError(Fault(cause, name))
            grid.check_bytes(name, archive.getinfo(members[0]).file_size)
            data = archive.open(members[0]).read(grid.MAX_BYTES + 1)
    except DAMAGED_ARCHIVE as error:
        raise InputError(Fault(f"the archive or workbook is damaged: {error}", name)) from None
    grid.check_bytes(name, len(data))
    return data


def decode(data: bytes, name: str, stated: str | None) -> tuple[str, str]:
    """The text and its encoding."""
    *first_tries, last_try = _encodings(data, stated)
    for encoding in (*first_tries, last_try):
        try:
            text = data.decode(encoding)
            break
        except (UnicodeError, LookupError) as error:
            if encoding == last_try:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                cause = f'this is not text in {encoding}; set "encoding", or save the file as UTF-8'
                raise InputError(Fault(cause, name, line)) from None
    text = text.rstrip("\x1a\0")
    if "\0" in text or grid.TYPED in text:
        cause = 'this is not CSV, xlsx, Parquet, JSON or XML; if it is text, set "encoding" or save it as UTF-8'
        raise InputError(Fault(cause, name))
    if "```" in text:  # copied from a page with its code fence
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    return grid.plain_text(text), encoding


def _encodings(data: bytes, stated: str | None) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)]:
        return marked[:1]
    if stated:
        return [stated]
    even, odd = data[:400:2], data[1:400:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return ["utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"]
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data[:200], re.IGNORECASE):
        return [declared[1].decode()]
    # Mostly UTF-8 with a stray byte is damaged, and no code page.
    sample = data[:100_000].decode(errors="replace")
    broken = sample.count("\ufffd")
    wide = len(sample) - len(sample.encode("ascii", errors="ignore"))
    return ["utf-8"] if wide > 2 * broken else ["utf-8", "cp1252"]
