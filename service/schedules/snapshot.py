"""Planning a scheduled study on copies of its files, each fetched once and checked for being cut short."""

import io
import re
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from heatsweep.service.schedules.credentials import expand, scrub
from heatsweep.service.schedules.schedule import Schedule
from heatsweep.service.schedules.transfer import download, retrying
from heatsweep.service.studies.planning import Planned, plan_study, read_study
from heatsweep.service.studies.run_rows import RunRows
from heatsweep.storage.document import Document
from heatsweep.storage.errors import Fault, Faults, HeatsweepError, InputError, suggest
from heatsweep.storage.readers.source import DAMAGED_ARCHIVE, is_folder, unpack

Extents = dict[str, dict[str, Any]]

_SELF_CHECKING = (b"PK", b"PAR1", b"{", b"<")
"""Workbooks, Parquet, JSON and XML do not parse when they are cut short."""
_BINARY = re.compile(rb"SQLite format|'\n|fgb\x03|[\x01-\x08]|.{0,8}OSMHeader", re.DOTALL)
"""How a GeoPackage, a shapefile, FlatGeobuf, dBase and an OSM extract begin, without their zero bytes."""
_ROWS_A_DAY = (1, 24, 48, 96)
_MOST_HEADER_LINES = 50


@dataclass(frozen=True)
class _Redirected(Document):
    copy: Callable[[str, str], str] = lambda file, url: url

    def locate(self, file: str) -> str:
        return self.copy(file, super().locate(file))


class _Copies:
    def __init__(self, schedule: Schedule, folder: Path) -> None:
        self.schedule = schedule
        self.folder = folder
        self.found: dict[str, Path | Fault] = {}
        self.extents: Extents = {}
        self.are_bases = True
        """Whether the files being asked for are the study's bases, which like code may well get shorter."""

    def __call__(self, file: str, url: str) -> str:
        if file not in self.found:
            source = self.schedule.inputs.get(file, url)
            seconds = self.schedule.timeout_seconds
            # Each import of a custom study is looked for beside it, mostly in vain.
            is_code = file.endswith(".py") and file not in self.schedule.inputs
            retries = 0 if is_code and "://" not in source else self.schedule.retries
            try:
                content = retrying(lambda: download(expand(source), seconds), seconds, retries)
                if not is_code and not self.are_bases and (extent := measure(content)):
                    self.extents[scrub(file)] = extent
                self.found[file] = path = self.folder / str(len(self.found))
                path.write_bytes(content)
            except HeatsweepError as error:
                origin = f"from {source}: " if file in self.schedule.inputs else ""
                self.found[file] = Fault(scrub(f"{origin}{error}", [source]), scrub(file))
        if isinstance(found := self.found[file], Fault):
            raise InputError(found)
        return str(found)


def read(schedule: Schedule) -> Document:
    """The study's own file, without its bases and the schedule's changes."""
    return retrying(lambda: Document.read(expand(schedule.study)), schedule.timeout_seconds, schedule.retries)


def plan(schedule: Schedule, before: Extents, runs: RunRows) -> tuple[Planned, Extents]:
    """The plan, and how long the files are now. `before` is how long they were when they were last good."""
    document = replace(read(schedule), runs=runs)
    faults = Faults()
    with tempfile.TemporaryDirectory(prefix="heatsweep-") as folder, faults.collecting():
        copies = _Copies(schedule, Path(folder))
        study = read_study(_Redirected(**vars(document), copy=copies), schedule.changes)
        copies.are_bases = False
        planned = plan_study(study)
        for file in sorted(schedule.inputs.keys() - copies.found.keys()):
            faults.add(Fault(f'the study reads no file "{file}"; {suggest(file, copies.found)}', "--input"))
    for file, extent in copies.extents.items():
        if file in before and (cause := shortfall(before[file], extent)):
            remedy = f"if it is whole, run `heatsweep schedule run {schedule.name} --force --allow-shorter`"
            faults.add(Fault(f"this file looks cut short: {cause}; {remedy}", file))
    faults.raise_any()
    notes = [scrub(note) for note in planned.manifest.notes]
    return replace(planned, manifest=replace(planned.manifest, notes=notes)), copies.extents


def measure(content: bytes) -> dict[str, Any] | None:
    """The extent of a text file."""
    if content.startswith(b"PK\x03\x04") and _holds_several(content):
        return None
    text = unpack(content, "").replace(b"\0", b"")
    if text.lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(_SELF_CHECKING) or text.rstrip().endswith((b"}]", b"]]")):
        return None
    if _BINARY.match(text):
        return None
    lines = sum(bool(line.strip()) for line in text.splitlines())
    return {"lines": lines, "ends_line": text.endswith((b"\n", b"\r"))}


def _holds_several(archive: bytes) -> bool:
    """Tiles, or the files of a shapefile. Such an archive does not open when it is cut short."""
    try:
        names = zipfile.ZipFile(io.BytesIO(archive)).namelist()
    except DAMAGED_ARCHIVE:
        return False
    return is_folder(archive) or sum(not re.search(r"/$|^__MACOSX/", name) for name in names) > 1


def shortfall(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Why a file that parses seems half-written. A year that follows a leap year is a day shorter, and whole."""
    lost = before["lines"] - now["lines"]
    follows_leap_year = lost in _ROWS_A_DAY and 0 <= before["lines"] - 366 * lost <= _MOST_HEADER_LINES
    if lost > 0 and not follows_leap_year:
        return f"it has {now['lines']:,} lines, and had {before['lines']:,}"
    if before["ends_line"] and not now["ends_line"]:
        return "it stops without the line break that it used to end in"
    return ""
