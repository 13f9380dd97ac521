"""Writes keys-<kind>.md, the reference of study keys, from the schemas: python docs/generate_keys.py"""

import inspect
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from heatsweep.storage.readers import ReadOptions
from heatsweep.tasks.kinds import find_kind, kind_names
from heatsweep.tasks.schema import Column, File
from heatsweep.tasks.sweep.settings import Sweep

SHARED: tuple[type[BaseModel], ...] = (File, Column, ReadOptions)
NOTE = "<!-- Written by generate_keys.py from the schema. -->"


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from sections_in(inner)


def link(section: type[BaseModel], page: str) -> str:
    return f"[{section.__name__}]({page if section in SHARED else ''}#{section.__name__.lower()})"


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ({}, [], (), ""):
        return ""
    unit = next((item.func.unit for item in field.metadata if hasattr(getattr(item, "func", None), "unit")), "")
    return (
        f"{value:g} {unit}".strip()
        if isinstance(value, float)
        else str(value).replace("True", "true").replace("False", "false")
    )


def row(name: str, field: FieldInfo, page: str) -> str:
    literals = [
        own
        for part in (field.annotation, *typing.get_args(field.annotation))
        if typing.get_origin(part) is typing.Literal
        for own in typing.get_args(part)
    ]
    forms = [f"`{value}`" for value in literals] + [
        link(own, page) for own in dict.fromkeys(sections_in(field.annotation))
    ]
    text = " ".join((field.description or "").split()).replace("|", "\\|")
    return f"| `{field.alias or name}` | {default_of(field)} | {text} {', '.join(forms)} |".replace("  ", " ")


def page(title: str, intro: str, roots: list[type[BaseModel]], shared_page: str) -> str:
    lines, waiting, done = [f"# {title}", "", NOTE, "", intro], list(roots), set(SHARED if shared_page else ())
    while waiting:
        if (section := waiting.pop(0)) in done:
            continue
        done.add(section)
        reads = section is not ReadOptions and issubclass(section, ReadOptions)
        fields = {n: f for n, f in section.model_fields.items() if not (reads and n in ReadOptions.model_fields)}
        about = " ".join((section.__doc__ or "").split()) + (
            f" It also takes {link(ReadOptions, shared_page)}." * reads
        )
        lines += ["", f"## {section.__name__}", "", about, "", "| Key | Default | Meaning |", "|---|---|---|"]
        lines += [row(name, field, shared_page) for name, field in fields.items()]
        waiting += [own for field in fields.values() for own in sections_in(field.annotation)]
    return "\n".join(lines) + "\n"


def pages() -> dict[str, str]:
    intro = (
        "How files, series and sweeps are written in every study kind. See [files](files.md) and [sweeps](sweeps.md)."
    )
    found = {"keys-shared.md": page("Keys that all kinds share", intro, [*SHARED, Sweep], "")}
    for name in kind_names():
        if type(kind := find_kind(name)).__module__.startswith("heatsweep."):
            intro = f"[{name}.md]({name}.md) shows their use, and [studies.md](studies.md) how values are written."
            found[f"keys-{name}.md"] = page(f"Keys of a `{name}` study", intro, [kind.schema()], "keys-shared.md")
    return found


if __name__ == "__main__":
    for file, text in pages().items():
        Path(__file__).with_name(file).write_text(text, encoding="utf-8")
