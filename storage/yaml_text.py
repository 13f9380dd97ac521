"""YAML text to plain data, with the line of every key. Nothing in it is run, and its size is limited."""

import re
from itertools import pairwise
from typing import Any

import yaml

from heatsweep.storage.errors import DECIMAL_POINT, Fault, Faults, InputError

Path = tuple[str | int, ...]

MAX_BYTES = 2_000_000
MAX_VALUES = 200_000
"""Counted with every alias expanded."""
MAX_DEPTH = 40

# Stricter than YAML 1.1, which reads 010 as 8, 1:30 as 90, "no" as false and 1e-6 as text.
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,30})")
_FLOAT = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_BYTE_ORDER_MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}


def decode(raw: bytes, name: str) -> str:
    """Text as editors save it: UTF-8, any marked Unicode, or else the Windows code page."""
    if len(raw) > MAX_BYTES:
        raise InputError(Fault(f"a study file may have {MAX_BYTES:,} bytes at most; put long lists in a table", name))
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)]
    unmarked = ["utf-16-le"] if raw[1:2] == b"\0" else ["utf-16-be"] if raw[:1] == b"\0" else []
    for encoding in marked[:1] or unmarked or ["utf-8-sig", "cp1252"]:
        try:
            return raw.decode(encoding).replace("\xa0", " ").replace("\u202f", " ").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise InputError(Fault("this is not a text file; save it as UTF-8", name))


def parse(
    text: str, name: str, notes: list[str] | None = None, blanks: set[Path] | None = None
) -> tuple[Any, dict[Path, int]]:
    """The data, and for each key and list item the line that it is on.

    `notes` gets what may be meant otherwise, and `blanks` the keys that are written without any value.
    """
    # Tabs after the indentation are only spacing, which YAML allows and PyYAML does not.
    text = re.sub(r"(?m)^[ \t]+(?=\r?$|#)", "", text)
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*", " ", text)
    try:
        _check_depth(text, name)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_fault(error, name)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(Fault("this line holds a control character; is it a text file?", name, line)) from None
    builder = _Builder(name, [] if notes is None else notes)
    data = None if root is None else builder.build(root, ())
    builder.faults.raise_any()
    if blanks is not None:
        blanks |= builder.blanks
    return data, builder.lines


def _check_depth(text: str, name: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            line = event.start_mark.line + 1 if event.start_mark else None
            raise InputError(Fault(f"sections may be nested {MAX_DEPTH} deep at most", name, line))


def _syntax_fault(error: yaml.MarkedYAMLError, name: str) -> Fault:
    problem = error.problem or ""
    if "'\\t'" in problem:
        problem = "a tab indents this line; use spaces"
    elif "escape" in problem or "hexadecimal" in problem:
        problem = "a backslash inside double quotes; write a Windows path with / or without the quotes"
    elif error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return Fault(f"not valid YAML: {problem}", name, error.problem_mark.line + 1 if error.problem_mark else None)


def _split_number(one: yaml.Node, other: yaml.Node) -> str | None:
    """The two as written, if only a comma stands between a whole number and further digits."""
    is_plain = all(isinstance(node, yaml.ScalarNode) and not node.style for node in (one, other))
    if is_plain and one.end_mark.index + 1 == other.start_mark.index:
        return f"{one.value},{other.value}" if _INTEGER.fullmatch(one.value) and other.value[:1].isdigit() else None
    return None


class _Builder:
    def __init__(self, name: str, notes: list[str]) -> None:
        self.name = name
        self.notes = notes
        self.lines: dict[Path, int] = {}
        self.blanks: set[Path] = set()
        self.faults = Faults()
        self._values = 0

    def build(self, node: yaml.Node, path: Path) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or len(path) > MAX_DEPTH:
            limit = f"{MAX_VALUES:,} values, nested {MAX_DEPTH} deep"
            raise self._refusal(node, f"with its aliases expanded, a study file may have at most {limit}")
        if not re.fullmatch(r"tag:yaml\.org,2002:[a-z]+", node.tag):
            raise self._refusal(node, f'the tag "{node.tag}" has no meaning in a study file')
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node.value)
            self.lines |= {(*path, index): item.start_mark.line + 1 for index, item in enumerate(node.value)}
            return [self.build(item, (*path, index)) for index, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        if node.style:
            return node.value
        if not node.value:
            self.blanks.add(path)
        if _INTEGER.fullmatch(node.value):
            return int(node.value)
        return float(node.value) if _FLOAT.fullmatch(node.value) else _WORDS.get(node.value.lower(), node.value)

    def _mapping(self, node: yaml.MappingNode, path: Path) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for (_, before), (key_node, value) in pairwise(node.value):
            if value.value == "" and (joined := _split_number(before, key_node)):
                self.faults.add(self._fault(before, f'"{joined}": {DECIMAL_POINT}'))
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._refusal(key_node, "a key must be plain text")
            key = key_node.value
            line = key_node.start_mark.line + 1
            if key == "<<":
                merged = self._merged(value, path) | merged
            elif key in written:
                cause = f"this key is given twice (first on line {self.lines[(*path, key)]})"
                self.faults.add(Fault(cause, self.name, line, ".".join(map(str, (*path, key)))))
            else:
                self.lines[(*path, key)] = line
                written[key] = self.build(value, (*path, key))
        return merged | written

    def _check_commas(self, items: list[yaml.Node]) -> None:
        """[1,2] is two numbers. [1,5 %] is not, and [17,5, 20] may be either."""
        spaced = any(one.end_mark.index + 1 < other.start_mark.index for one, other in pairwise(items))
        for one, other in pairwise(items):
            if joined := _split_number(one, other):
                has_unit = not _FLOAT.fullmatch(other.value) and not other.value.isdecimal()
                if has_unit and spaced:
                    self.faults.add(self._fault(one, f'"{joined}": {DECIMAL_POINT}'))
                elif has_unit or spaced:
                    cause = f'"{joined}" is taken as two values; for one, {DECIMAL_POINT}'
                    self.notes.append(str(self._fault(one, cause)))

    def _merged(self, node: yaml.Node, path: Path) -> dict[str, Any]:
        sections = self.build(node, (*path, "<<"))
        sections = sections if isinstance(sections, list) else [sections]
        if not all(isinstance(section, dict) for section in sections):
            raise self._refusal(node, '"<<" needs a section of keys and values')
        return {key: value for section in reversed(sections) for key, value in section.items()}

    def _fault(self, node: yaml.Node, cause: str) -> Fault:
        return Fault(cause, self.name, node.start_mark.line + 1)

    def _refusal(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(self._fault(node, cause))
