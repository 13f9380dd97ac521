"""What a schema takes at a key, whether or not a study holds that key."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, JsonValue
from pydantic.fields import FieldInfo

from heatsweep.storage.yaml_text import Path


@lru_cache(maxsize=4096)
def types_at(schema: type[BaseModel], path: Path) -> tuple[Any, ...]:
    """Each type that the value may have: `Any` where it is free, and none for a key that the schema lacks."""
    if not path:
        return (schema,)
    return tuple(found for around in types_at(schema, path[:-1]) for found in _inside(around, path[-1]))


def fields_at(schema: type[BaseModel], path: Path) -> list[FieldInfo]:
    """The key's field in each section that may stand around it."""
    return [found for around in types_at(schema, path[:-1]) if (found := _field(around, path[-1]))]


def takes(schema: type[BaseModel], path: Path, section: type[BaseModel]) -> bool:
    """Whether the value may be a section of this class."""
    return any(_is_class(found, section) for found in types_at(schema, path))


def walk(data: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each value with its path, a section before what it holds."""
    yield path, data
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from walk(value, (*path, key))


def _is_class(annotation: Any, base: type) -> bool:
    return get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, base)


def _field(section: Any, key: str | int) -> FieldInfo | None:
    fields = section.model_fields if _is_class(section, BaseModel) else {}
    return next((field for name, field in fields.items() if (field.alias or name) == key), None)


def _inside(around: Any, key: str | int) -> list[Any]:
    if field := _field(around, key):
        return _alternatives(field.annotation)
    if around in (Any, dict, list):
        return [Any]
    if _is_class(get_origin(around), Mapping):
        return _alternatives(get_args(around)[1])
    if _is_class(get_origin(around), Sequence) and str(key).isdecimal():
        return _alternatives(get_args(around)[0])
    return []


def _alternatives(annotation: Any) -> list[Any]:
    if annotation is JsonValue:
        return [Any]
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [found for member in get_args(annotation) for found in _alternatives(member)]
    return [annotation]
