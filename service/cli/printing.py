"""What commands print. Results go to standard output, and all else to standard error."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heatsweep.service.runs.formatting import finite, format_column
from heatsweep.storage.errors import HeatsweepError

if TYPE_CHECKING:
    import pyarrow as pa

    from heatsweep.tasks.kinds import Section


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(content: Any) -> None:
    print(json.dumps(finite(content), indent=2, default=str, ensure_ascii=False))


def print_table(table: "pa.Table", most: int | None = None) -> None:
    shown = table.slice(0, most)
    columns = []
    for name, column in zip(shown.column_names, shown.columns, strict=True):
        texts, is_number = format_column(name, column.to_pylist())
        texts = ["".join(sign if sign.isprintable() else " " for sign in text) for text in (name, *texts)]
        width = max(map(len, texts))
        padded = [text.rjust(width) if is_number else text.ljust(width) for text in texts]
        columns.append([padded[0], "-" * width, *padded[1:]])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())
    if len(shown) < len(table):
        print(f"… {len(table) - len(shown):,} more rows")


def print_record(record: dict[str, Any]) -> None:
    width = max(map(len, record))
    for name, value in record.items():
        text = ", ".join(map(str, value)) if isinstance(value, list) else format_column(name, [value])[0][0]
        print(f"{name:{width}}  {text}".rstrip())


def print_sections(sections: "list[Section]") -> None:
    for section in sections:
        print(f"\n{section.title}")
        if section.table is not None:
            print_table(section.table, most=32)
        for text in section.notes:
            print(text)


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise HeatsweepError(f"{path} cannot be written: {error.strerror}") from None
