from datetime import datetime, timedelta

import pytest

from heatsweep.storage.readers import ReadOptions, hourly, read_table


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file named f."""

    def read(content, **keys):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "f", ReadOptions(**keys), name="f")

    return read


@pytest.fixture
def year_of(read):
    def year_of(content, column=None, *, unit="kW", stated_unit=None, calendar=None, step_minutes=60, **keys):
        table, options = read(content, **keys), ReadOptions(**keys)
        return hourly(
            table, column, options, unit=unit, stated_unit=stated_unit, calendar=calendar, step_minutes=step_minutes
        )

    return year_of


@pytest.fixture
def dated():
    """A CSV text with evenly spaced stamps; a value of None leaves its row out."""

    def dated(values, start="2023-01-01", step=60, header="time,load", spelling="%Y-%m-%d %H:%M", zone=None):
        rows = [header]
        for at, value in enumerate(values):
            time = datetime.fromisoformat(start) + timedelta(minutes=at * step)
            if value is not None:
                rows.append(f"{time.astimezone(zone) if zone else time:{spelling}},{value}")
        return "\n".join(rows) + "\n"

    return dated
