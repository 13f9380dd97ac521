"""What tests share."""

import contextlib
import io
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

from heatsweep.service.cli import main

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "pricing" / "reference"
HEATSWEEP = [sys.executable, "-m", "heatsweep"]


def reference_data(path):
    """A file of other people's data, which is not part of the repository."""
    if not os.environ.get("HEATSWEEP_REFERENCE_DATA"):
        pytest.skip("HEATSWEEP_REFERENCE_DATA is not set")
    return Path(os.environ["HEATSWEEP_REFERENCE_DATA"], path)


@dataclass
class Printed:
    code: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.raw)


def cli(*arguments):
    """The command line, in this process, so that all tests share one Ray."""
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["heatsweep", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Printed(ended.value.code, out.buffer.getvalue(), err.getvalue())


TINY_STUDY = """\
kind: pricing
name: tiny
profiles: profiles.csv
time: {weights: weight}
commodities:
  electricity: {co2: 400 g/kWh}
  heat: {}
tariff:
  buy:
    electricity: {from: 20, to: 40, step: 5, unit: ct/kWh}
    heat: {from: 0, to: 20, step: 5, unit: ct/kWh}
  sell:
    electricity: 6 ct/kWh
regulations: {co2_tax: 100 EUR/t, subsidy: 25 %}
consumers:
  interest: 2 %
  buildings: buildings.csv
  demands: {electricity: electricity, heating: heat}
  technologies:
    pv: {type: generator, output: electricity, availability: sun, invest: 1500 EUR/kW, lifetime: 20}
    heat_pump:
      {type: heat_pump, output: heat, cold: ambient, hot: 35, grade: 0.4, invest: 500 EUR/kW, invest_fixed: 4000 EUR,
       lifetime: 20, max: 20 kW}
    battery: {type: storage, commodity: electricity, charge_efficiency: 0.95, invest: 600 EUR/kWh, lifetime: 15}
provider:
  interest: 8 %
  market:
    buy: {electricity: {column: spot, unit: EUR/kWh}}
    sell: {electricity: 5 ct/kWh}
  technologies:
    heat_pump:
      {type: heat_pump, output: heat, cold: 10, hot: 35, grade: 0.5, invest: 900 EUR/kW, invest_fixed: 3000 EUR,
       lifetime: 20, max: 100 kW}
"""


def write_tiny_study(folder):
    """A pricing study of two buildings and two typical days, which runs in a second or two."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["weight,ambient,sun,spot,house.electricity,house.heating,block.electricity,block.heating"]
    for weight, ambient, brightness, heating in ((180, 0, 0.2, 2.0), (185, 15, 0.7, 0.3)):
        for hour in range(24):
            sun = brightness * max(0, 1 - abs(hour - 12) / 6)
            evening = 17 <= hour <= 21
            loads = 0.3 + 0.6 * evening, heating * (1 + 0.02 * hour), 2 + 2 * evening, 4 * heating
            cells = weight, ambient + hour / 6, sun, 0.15 + 0.1 * evening, *loads
            rows.append(",".join(f"{cell:.4g}" for cell in cells))
    (folder / "profiles.csv").write_text("\n".join(rows) + "\n")
    (folder / "buildings.csv").write_text("id,pv.max\nhouse,6\nblock,12\n")
    (folder / "study.yaml").write_text(TINY_STUDY)
    return folder / "study.yaml"
