"""Random tables in random dialects come back as they were written."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import fsspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, inspect_file, numbers, read_table

URL = "memory://readers/dialect"
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)
CENTS = st.integers(-(10**9), 10**9)


def store(data):
    with fsspec.open(URL, "wb") as file:
        file.write(data)
    return URL


@st.composite
def written(draw, rows):
    """Rows of text, cents and None as a file."""
    marks = str.maketrans({".": (decimal := draw(st.sampled_from(".,"))), ",": "," if decimal == "." else "."})
    spelling, absent = draw(st.sampled_from([".2f", ",.2f"])), draw(st.sampled_from(["", "-", "n/a", "NaN"]))
    pad, text = draw(st.sampled_from(["", " "])), io.StringIO()
    writer = csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows(draw(st.sampled_from([[], [["Export of May"]], [["Export", ""], [], ["Unit 4"]]])))
    empty_after = draw(st.integers(0, 20))
    for at, row in enumerate(rows):
        cells = [format(cell / 100, spelling).translate(marks) if isinstance(cell, int) else cell for cell in row]
        writer.writerow(pad + (absent if cell is None else cell) + pad for cell in cells)
        if at == empty_after:
            writer.writerow([])
    return store(text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))))


@SEEDED
@given(
    st.data(),
    st.lists(
        st.tuples(st.text("abä;,", max_size=4).map("Haus".__add__), CENTS, CENTS | st.none()),
        min_size=1,
        max_size=12,
    ),
)
def test_lists(data, rows):
    table = read_table(data.draw(written([("id", "Wärme [kW]", "max"), *rows])))
    assert table.texts("id") == [row[0] for row in rows]
    for at, header in ((1, "wärme"), (2, "max")):
        np.testing.assert_array_equal(table.numbers(header), np.array([row[at] for row in rows], float) / 100)


@SEEDED
@given(
    data=st.data(),
    cents=st.lists(CENTS, min_size=8, max_size=20),
    start=st.sampled_from([(2024, 3, 30, 23), (2023, 10, 28, 23), (2024, 2, 28, 22), (2023, 12, 31, 20)]),
    step=st.sampled_from([15, 60]),
    spelling=st.sampled_from(["%Y-%m-%dT%H:%M%z", "%d.%m.%Y %H:%M", "%d/%m/%y %H:%M:%S", "%m/%d/%Y %I:%M %p"]),
    order=st.sampled_from([1, -1]),
)
def test_series(data, cents, start, step, spelling, order):
    instants = [datetime(*start, tzinfo=UTC) + timedelta(minutes=at * step) for at in range(len(cents))]
    stamps = [instant.astimezone(ZoneInfo("Europe/Berlin")).strftime(spelling) for instant in instants]
    url = data.draw(written([("Zeit", "Preis (€/MWh)"), *list(zip(stamps, cents, strict=True))[::order]]))
    found = inspect_file(url, None, ReadOptions(timezone="Europe/Berlin"))
    assert [datetime.fromisoformat(found[key]) for key in ("first", "last")] == [instants[0], instants[-1]]
    assert (found["rows"], found["step_minutes"], found["unit"]) == (len(cents), step, "€/MWh")
    assert found["mean"] == pytest.approx(np.mean(cents) / 100)


@SEEDED
@given(
    st.lists(st.text("0123456789.,-+e", max_size=6) | st.floats(-1e9, 1e9).map(repr), min_size=1), st.sampled_from(".,")
)
def test_the_shortcut_agrees_with_reading_cell_by_cell(cells, mark):
    for column in (cells, *([cell] for cell in cells)):
        if (fast := numbers.plain("\n".join(column), mark)) is not None:
            assert [(value, "") for value in fast] == [numbers.parse(cell, mark) for cell in column]


@SEEDED
@given(
    st.lists(
        st.sampled_from([*',;\t"\n\n\n #[(', "1", "2,5", "time", "kW", "2024-01-01", "13:00", "n/a", "x"]), max_size=30
    )
)
def test_any_text_is_read_or_refused(pieces):
    with suppress(InputError):
        assert inspect_file(store("".join(pieces).encode()))["rows"] <= pieces.count("\n") + 1
