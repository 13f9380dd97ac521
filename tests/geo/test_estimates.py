import json
import runpy
import zlib
from pathlib import Path

import numpy as np
import pytest
import shapely

from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from heatsweep.tasks.energy.reference_years import reference_weather
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.estimate import TABULA, estimate_kwh
from heatsweep.tasks.geo.settings import Buildings, Estimate, Streets
from heatsweep.tasks.geo.town import read_town
from heatsweep.tasks.geo.uses import use_of
from heatsweep.tasks.inputs import Inputs
from support import cli, reference_data

COLD = Weather(np.full(8760, -1.0), np.zeros(8760), 50, 10, 2023, 1)


def square(west):
    return shapely.box(west, 10, west + 10, 20)


def demands_of(folder, rows, **estimate):
    """Each row is a footprint, a use, a ward and a stated demand."""
    (folder / "streets.csv").write_text('id,wkt\n1,"LINESTRING (0 0, 100 0)"\n')
    lines = [f'"{shape.wkt}",{use},{ward},{kwh}\n' for shape, use, ward, kwh in rows]
    (folder / "houses.csv").write_text("wkt,use,ward,heat_kwh\n" + "".join(lines))
    inputs = Inputs(Document("study.yaml", str(folder), {}))
    buildings = Buildings(file="houses.csv", crs="local", type="use", demand="heat_kwh", estimate=estimate)
    town = read_town(inputs, Streets(file="streets.csv", crs="local"), buildings, COLD)
    return town, "\n".join(inputs.notes)


def test_overlapping_footprints_count_once(tmp_path):
    wall = shapely.Polygon([(0, 10), (10, 10), (10, 10), (0, 10)])
    shapes = [square(0), square(0), wall, square(6), square(16)]
    rows = [(shape, "house", "a", "") for shape in shapes] + [(shapely.box(-5, 10, 30, 20), "roof", "a", "")]
    town, notes = demands_of(tmp_path, rows)
    assert town.demands.ids == ["1", "4", "5", "6"]
    assert shapely.area(town.buildings.geometries).tolist() == [100, 60, 100, 90]
    assert "2 footprints overlap others almost wholly and are left out, the first at 3" in notes
    assert "2 footprints overlap others in part" in notes


def test_overlapping_footprints_keep_their_stated_demands(tmp_path):
    town, notes = demands_of(tmp_path, [(square(0), "house", "a", kwh) for kwh in ("", 5000, 7000)])
    assert town.demands.heat_kwh.tolist() == [5000, 7000]
    assert "each keeps the demand that the file states" in notes


WARDS = [
    (square(0), "house", "North", ""),
    (square(20), "house", "North", ""),
    (square(40), "house", "North", 10_000),
    (square(60), "house", "South", ""),
    (square(80), "garage", "Yard", ""),
]


def test_estimates_are_scaled_to_metered_totals(tmp_path):
    plain = demands_of(tmp_path, WARDS)[0].demands
    whole = demands_of(tmp_path, WARDS, total="70 MWh/a")[0].demands
    assert whole.heat_kwh == pytest.approx([20_000, 20_000, 10_000, 20_000, 0])
    assert whole.hot_water_kwh[0] / 20_000 == pytest.approx(plain.hot_water_kwh[0] / plain.heat_kwh[0])
    town, notes = demands_of(tmp_path, WARDS, area="ward", totals={"north": "40 MWh"})
    assert town.demands.heat_kwh == pytest.approx([15_000, 15_000, 10_000, plain.heat_kwh[3], 0])
    assert "1 estimates lie in no area with a total" in notes
    town, _ = demands_of(tmp_path, WARDS, area="ward", totals={"North": "40 MWh"}, total="65 MWh")
    assert town.demands.heat_kwh == pytest.approx([15_000, 15_000, 10_000, 25_000, 0])


@pytest.mark.parametrize(
    ("totals", "cause"),
    [
        ({"Nord": "1 GWh"}, 'no building has "Nord" in ward'),
        ({"North": "8 MWh"}, "need 10 MWh already, which leaves nothing of these 8 MWh"),
        ({"Yard": "8 MWh"}, "has no heated building"),
    ],
)
def test_a_total_that_cannot_be_met_is_refused(tmp_path, totals, cause):
    with pytest.raises(InputError, match=rf"buildings\.estimate\.totals\.\w+: .*{cause}"):
        demands_of(tmp_path, WARDS, area="ward", totals=totals)


def test_alkis_codes_tell_the_use():
    codes = ["31001_1010", "31001_2020", "31001_2120", "31001_2724", "31001_3021", "51009_1610", "31001_9998", "2463"]
    uses = ["single_family", "office", "commercial", "unheated", "office", "unheated", None, None]
    assert [use_of(code, 200) for code in codes] == uses
    assert use_of("31001_1010", 900) == "multi_family"
    assert use_of("2463", 200, is_alkis=True) == "unheated"


def test_a_house_of_unknown_height_has_an_upper_floor_of_at_most_100_m2():
    footprints = np.array([80.0, 250.0])
    unknown = np.full(2, np.nan)
    _, water_kwh = estimate_kwh(COLD, Estimate(), ["single_family"] * 2, footprints, footprints / 2, unknown, unknown)
    assert water_kwh == pytest.approx(np.array([160, 350]) * 0.8 * 10)


def test_the_estimate_meets_tabula_on_types_that_it_was_not_fitted_to():
    file = reference_data("demand/episcope.csv")
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/demand_estimate.py"))
    types = script["german_types"](file)
    weather = reference_weather(script["POTSDAM"])
    held_out = types[~types["fitted"]]
    for group in (held_out, held_out[held_out["Code_AttachedNeighbours"] == "B_Alone"]):
        for measured in (False, True):
            assert np.median(script["ratios"](group, weather, TABULA, measured)) == pytest.approx(1, abs=0.1)


NODES = {1: (9.0, 49.0), 2: (9.002, 49.0), 3: (9.001, 49.0001), 4: (9.0012, 49.0001), 5: (9.0012, 49.0002)}
WAYS = {10: ("highway", [1, 2]), 11: ("building", [3, 4, 5, 3]), 12: ("building", [1, 2, 99, 3, 1])}


def osm_xml():
    text = "".join(f'<node id="{name}" lon="{x}" lat="{y}"/>' for name, (x, y) in NODES.items())
    for name, (key, nodes) in WAYS.items():
        inside = "".join(f'<nd ref="{node}"/>' for node in nodes)
        text += f'<way id="{name}">{inside}<tag k="{key}" v="residential"/></way>'
    return f'<osm version="0.6">{text}</osm>'.encode()


def osm_pbf():
    def varint(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)

    def field(number, value):
        if isinstance(value, int):
            return varint(number << 3) + varint(value)
        return varint(number << 3 | 2) + varint(len(value)) + value

    def steps(number, values):
        differences = np.diff([0, *values]).tolist()
        return field(number, b"".join(varint(2 * abs(step) - (step < 0)) for step in differences))

    def block(kind, content):
        blob = field(2, len(content)) + field(3, zlib.compress(content))
        header = field(1, kind) + field(3, len(blob))
        return len(header).to_bytes(4) + header + blob

    strings = ["", "highway", "building", "residential"]
    x, y = np.rint(np.array(list(NODES.values())).T * 1e7).astype(int)
    ways = b"".join(
        field(3, field(1, name) + field(2, varint(strings.index(key))) + field(3, varint(3)) + steps(8, nodes))
        for name, (key, nodes) in WAYS.items()
    )
    table = field(1, b"".join(field(1, text.encode()) for text in strings))
    dense = field(2, steps(1, NODES) + steps(8, y) + steps(9, x))
    header = block(b"OSMHeader", field(4, b"OsmSchema-V0.6") + field(4, b"DenseNodes"))
    return header + block(b"OSMData", table + field(2, dense)) + block(b"OSMData", table + field(2, ways))


@pytest.mark.parametrize("extract", [osm_xml, osm_pbf])
def test_a_building_cut_by_the_edge_of_an_extract_is_left_out(tmp_path, extract):
    (tmp_path / "map").write_bytes(extract())
    found = json.loads(cli("inspect", tmp_path / "map", "--json").out)
    assert found["buildings"] == 1
    assert found["footprint_m2"] == pytest.approx(162.6 / 2, rel=0.01)
    assert found["length_m"] == pytest.approx(146.3, abs=0.2)
    assert found["notes"] == ["1 buildings are cut by the edge of the extract and are left out: way/12"]
