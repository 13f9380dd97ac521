"""ENTSO-E's XML market documents."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from heatsweep.storage.errors import Fault, InputError
from heatsweep.storage.readers.grid import CellGrid, TextRows, cell, check_size
from heatsweep.storage.readers.markup import refuse_entities

_LABELS = ("in_Domain.mRID", "classificationSequence_AttributeInstanceComponent.position", "psrType")

Values = dict[datetime, dict[str, float]]
"""By instant, then by header."""


def read_entsoe(text: str, name: str, step: int | None) -> CellGrid:
    text = text.lstrip()
    refuse_entities((text[at : at + 4096] for at in range(0, len(text), 4096)), name)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(Fault(f"this is not valid XML: {error.msg}", name, error.position[0])) from None
    if not (all_series := root.findall("{*}TimeSeries")):
        reason = f' (it says "{said}")' if (said := _text(root, "text")) else ""
        raise InputError(Fault(f"this XML is not an ENTSO-E document with a TimeSeries{reason}", name))
    labels = [label for label in _LABELS if len({_text(series, label) for series in all_series}) > 1]
    by_step: dict[int, Values] = {}
    count = 0
    for number, series in enumerate(all_series, 1):
        header = _header(series, labels)
        try:
            for minutes, instant, value in _points(series, name):
                check_size(name, count := count + 1, 1)
                if by_step.setdefault(minutes, {}).setdefault(instant, {}).setdefault(header, value) != value:
                    raise ValueError(f"{instant:%Y-%m-%d %H:%M} UTC has two different values")
        except (ValueError, OverflowError) as error:
            raise InputError(Fault(f"cannot be read: {error}", name, None, f"TimeSeries {number}")) from None
    values = _one_step(by_step, name, step)
    headers = list(dict.fromkeys(header for row in values.values() for header in row))
    check_size(name, len(values), len(headers))
    names = [re.sub(r" .* \[", " [", headers[0])] if len(headers) == 1 else headers
    rows = [[instant.isoformat(), *(cell(values[instant].get(h)) for h in headers)] for instant in sorted(values)]
    return CellGrid("entsoe-xml", TextRows([["time", *names], *rows]), list(range(len(rows) + 1)), has_header=True)


def _text(parent: Element, tag: str) -> str:
    return (parent.findtext(f".//{{*}}{tag}") or "").strip()


def _header(series: Element, labels: list[str]) -> str:
    label = "".join(f" {_text(series, label)}" for label in labels)
    if currency := _text(series, "currency_Unit.name"):
        return f"price{label} [{currency}/{_text(series, 'price_Measure_Unit.name')}]".replace("MWH", "MWh")
    return f"quantity{label} [{_text(series, 'quantity_Measure_Unit.name').replace('MAW', 'MW')}]"


def _points(series: Element, name: str) -> Iterator[tuple[int, datetime, float]]:
    """In a curve of type A03, a position that is left out repeats the value before it."""
    repeats = _text(series, "curveType") == "A03"
    for period in series.findall("{*}Period"):
        start, end = (datetime.fromisoformat(_text(period, tag)) for tag in ("start", "end"))
        if not (resolution := re.fullmatch(r"PT([1-9]\d*)([MH])", _text(period, "resolution"))):
            raise ValueError(f'the resolution "{_text(period, "resolution")}" is not in minutes or hours')
        if start.tzinfo is None or end.tzinfo is None:
            raise ValueError("a period's times have no zone")
        minutes = int(resolution[1]) * (60 if resolution[2] == "H" else 1)
        positions = (end - start) // timedelta(minutes=minutes)
        check_size(name, positions, 1)
        given = {
            int(_text(point, "position")): float(_text(point, "price.amount") or _text(point, "quantity"))
            for point in period.findall("{*}Point")
        }
        if outside := [position for position in given if not 1 <= position <= positions]:
            raise ValueError(f"position {outside[0]} lies outside the period from {start:%Y-%m-%d %H:%M}")
        value = None
        for at in range(positions):
            if (value := given.get(at + 1, value if repeats else None)) is not None:
                yield minutes, (start + timedelta(minutes=at * minutes)).astimezone(UTC), value


def _one_step(by_step: dict[int, Values], name: str, step: int | None) -> Values:
    """Steps that follow each other are joined; between steps for the same hours, the study must choose."""
    if step in by_step:
        return by_step[step or 0]
    joined = {instant: row for values in by_step.values() for instant, row in values.items()}
    if step or len(joined) < sum(map(len, by_step.values())):
        steps = " and ".join(f"{minutes} min" for minutes in sorted(by_step))
        found = (
            f"no series in steps of {step} min, only in {steps}" if step else f"series of {steps} for the same hours"
        )
        raise InputError(Fault(f'the file has {found}; set "step" to the one to read', name))
    return joined
