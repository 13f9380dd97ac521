import gzip
import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from heatsweep.tasks.energy.reference_years import MANNHEIM, reference_weather
from heatsweep.tasks.geo.settings import Buildings, GeoFile, Point, Streets
from heatsweep.tasks.geo.streets import islands
from heatsweep.tasks.geo.town import read_sites, read_town
from heatsweep.tasks.inputs import Inputs
from support import cli, reference_data

UTM = "EPSG:25832"
ORIGIN = np.array([500_000, 5_500_000])
STREETS = shapely.linestrings(ORIGIN + np.array([[(0, 0), (200, 0)], [(100, -50), (100, 150)]]))
HOUSES = shapely.points(ORIGIN + np.array([(30, 10), (110, 90)]))
COLUMNS = {"name": np.array(["Mühle", "Hof"], dtype=object), "heat_mwh": np.array([12.5, 30.0])}


def moved(shapes, crs):
    return shapely.transform(shapes, pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform, interleaved=False)


def write(path, shapes, columns=None, crs=UTM, **options):
    columns = columns or {"n": np.arange(len(shapes))}
    about = {"crs": crs, "geometry_type": shapes[0].geom_type} | options
    pyogrio.raw.write(str(path), shapely.to_wkb(moved(shapes, crs)), list(columns.values()), list(columns), **about)
    return path.name


def town_in(folder, streets, buildings, weather=None, **keys):
    inputs = Inputs(Document("study.yaml", str(folder), {}))
    keys = keys or {"demand": "heat_mwh", "id": "name"}
    return read_town(inputs, Streets.model_validate(streets), Buildings(file=buildings, **keys), weather), inputs


def assert_is_the_town(town):
    lengths = sorted(length for *_, length in town.graph.edges(data="length"))
    assert lengths == pytest.approx([50, 100, 100, 150], rel=1e-3)
    assert town.demands.ids == ["Mühle", "Hof"]
    assert town.demands.heat_kwh.tolist() == [12_500, 30_000]
    assert town.distance_m == pytest.approx([10, 10], abs=0.05)
    written = json.loads(town.frame.geojson(town.points)[0])["coordinates"]
    assert written == pytest.approx(moved(HOUSES, "EPSG:4326")[0].coords[0], abs=1e-5)


@pytest.fixture
def streets(tmp_path):
    return write(tmp_path / "streets.gpkg", STREETS)


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "shp"])
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "EPSG:31467"])
def test_every_format_and_coordinate_system_gives_the_same_town(tmp_path, ending, crs):
    lines = write(tmp_path / f"streets.{ending}", STREETS, crs=crs)
    town, inputs = town_in(tmp_path, lines, write(tmp_path / f"houses.{ending}", HOUSES, COLUMNS))
    assert_is_the_town(town)
    assert set(inputs.files.hashes) == {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "shp", "csv"])
def test_inspect_measures_streets_and_buildings(tmp_path, ending):
    def inspected(name, shapes):
        path = tmp_path / f"{name}.{ending}"
        if ending == "csv":
            path.write_text("id,wkt\n" + "".join(f'1,"{shape.wkt}"\n' for shape in shapes))
            return json.loads(cli("inspect", path, "--json", "--set", "crs=25832").out)
        write(path, shapes)
        return json.loads(cli("inspect", path, "--json").out)

    assert inspected("streets", STREETS)["length_m"] == 400
    found = inspected("houses", shapely.buffer(HOUSES, 5, cap_style="square"))
    assert (found["buildings"], found["footprint_m2"], found["crs"]) == (2, 200, UTM)


def test_archives_are_opened(tmp_path):
    write(tmp_path / "houses.shp", HOUSES, COLUMNS, encoding="cp1252")
    with zipfile.ZipFile(tmp_path / "houses.zip", "w") as archive:
        for path in set(tmp_path.glob("houses.*")) - {tmp_path / "houses.zip"}:
            archive.write(path, f"export/{path.name.upper()}")
    plain = tmp_path / write(tmp_path / "streets.geojson", STREETS)
    (tmp_path / "streets.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert_is_the_town(town_in(tmp_path, "streets.gz", "houses.zip")[0])


def test_tables_hold_coordinates_or_geometry_text(tmp_path):
    (tmp_path / "streets.csv").write_text("id,WKT\n" + "".join(f'1,"{line.wkt}"\n' for line in STREETS))
    rows = zip(*COLUMNS.values(), *shapely.get_coordinates(moved(HOUSES, "EPSG:4326")).T, strict=True)
    text = "".join(f"{name};{mwh};{y};{x}\n".replace(".", ",") for name, mwh, x, y in rows)
    (tmp_path / "houses.csv").write_text("name;heat [MWh/a];Lat;Lon\n" + text, encoding="cp1252")
    town, _ = town_in(tmp_path, {"file": "streets.csv", "crs": 25832}, "houses.csv", demand="heat", id="name")
    assert_is_the_town(town)
    with pytest.raises(InputError, match=r'streets\.csv: it does not state its coordinate system; set "crs"'):
        town_in(tmp_path, "streets.csv", "houses.csv", demand="heat")


def test_an_openstreetmap_extract_gives_streets_and_buildings(tmp_path):
    places = [(9, 49), (9.002, 49), (9.001, 49.0001), (9.0012, 49.0001), (9.0012, 49.0002), (9.001, 49.0002)]
    nodes = "".join(f'<node id="{at}" lon="{x}" lat="{y}"/>' for at, (x, y) in enumerate(places, 1))

    def way(number, refs, tags):
        inside = [f'<nd ref="{ref}"/>' for ref in refs] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        return f'<way id="{number}">{"".join(inside)}</way>'

    ways = way(1, (1, 2), {"highway": "residential"}) + way(2, (1, 5), {"waterway": "stream"})
    for number, tags in enumerate([{"building:levels": 2}, {"building:levels": "4;5"}, {"building": "garage"}], 3):
        for at, (x, y) in enumerate(places[2:]):
            nodes += f'<node id="{10 * number + at}" lon="{x + 0.0003 * (number - 3):.4f}" lat="{y}"/>'
        ways += way(number, 10 * number + np.array([0, 1, 2, 3, 0]), {"building": "apartments"} | tags)
    (tmp_path / "map.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{ways}{nodes}</osm>')
    town, _ = town_in(tmp_path, "map.osm", "map.osm", reference_weather(MANNHEIM), estimate={}, id="osm_id")
    assert town.graph.size("length") == pytest.approx(146.3, abs=0.2)
    assert town.demands.ids == ["way/3", "way/4", "way/5"]
    assert town.demands.uses == ["multi_family", "multi_family", "unheated"]
    assert town.demands.hot_water_kwh == pytest.approx(np.array([2, 4, 0]) * 162.6 * 0.8 * 15, rel=0.01)


def test_a_geopackage_with_several_layers_asks_which(tmp_path):
    write(tmp_path / "town.gpkg", STREETS, layer="roads")
    write(tmp_path / "town.gpkg", HOUSES, COLUMNS, layer="houses")
    with pytest.raises(InputError, match='2 layers, so set "layer"; choose from'):
        town_in(tmp_path, "town.gpkg", "town.gpkg")
    keys = {"demand": "heat_mwh", "id": "name", "layer": "houses"}
    assert_is_the_town(town_in(tmp_path, {"file": "town.gpkg", "layer": "roads"}, "town.gpkg", **keys)[0])


def test_a_file_cannot_make_gdal_read_another(tmp_path, streets):
    other = tmp_path / write(tmp_path / "other.geojson", HOUSES, COLUMNS)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    linked = json.loads(other.read_text()) | {"crs": {"type": "link", "properties": {"href": str(other)}}}
    for text, cause in [
        (virtual, "no OpenStreetMap extract"),
        (f"<osm>{virtual}</osm>", "holds no buildings"),
        (
            json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline read {other}"}),
            "not GeoJSON",
        ),
        (json.dumps(linked), "does not state its coordinate system"),
    ]:
        (tmp_path / "houses.gpkg").write_text(text)
        with pytest.raises(InputError, match=cause):
            town_in(tmp_path, streets, "houses.gpkg")
    with closing(sqlite3.connect(tmp_path / write(tmp_path / "view.gpkg", HOUSES, COLUMNS))) as database:
        database.execute("CREATE VIEW more AS SELECT 1")
    with pytest.raises(InputError, match='"more" is a view or virtual table'):
        town_in(tmp_path, streets, "view.gpkg")


def test_a_shapefile_names_what_it_lacks(tmp_path, streets):
    houses = write(tmp_path / "houses.shp", HOUSES, COLUMNS)
    (tmp_path / "houses.prj").write_text("+proj=utm +zone=32 +nadgrids=own.gsb")
    with pytest.raises(InputError, match="refers to other files"):
        town_in(tmp_path, streets, houses)
    (tmp_path / "houses.dbf").unlink()
    with pytest.raises(InputError, match=r"houses\.shp: a shapefile needs its \.dbf"):
        town_in(tmp_path, streets, houses)


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "shp"])
def test_a_file_cut_short_is_refused(tmp_path, streets, ending):
    path = tmp_path / write(tmp_path / f"houses.{ending}", HOUSES, COLUMNS)
    path.write_bytes(path.read_bytes()[: -(path.stat().st_size // 8)])
    with pytest.raises(InputError, match=rf"houses\.{ending}: .*(damaged|not valid|not a readable)"):
        town_in(tmp_path, streets, path.name)


@pytest.mark.parametrize(
    ("rows", "keys", "causes"),
    [
        ("a,30,10,5\na,40,10,-1", {}, ["csv:2 id: this id is empty or stands more", "csv:3 heat: this cannot be neg"]),
        ("a,30,10,5\nb,40,10,", {}, ["csv:3 heat: this building has no heat demand"]),
        ("a,30,10,12 MWh\nb,40,10,15", {}, ["csv:3 heat: this has no unit, though other cells have one"]),
        ("a,30,10,5\nb,40,,7", {}, ["csv:3 y: this row has no coordinates"]),
        ("a,30,10,5 kW", {}, ["is a power; this needs an energy"]),
        ("a,30,9000,5", {}, ["the nearest building is 9,000 m from a street"]),
        ("a,30,10,5", {"demand": "haet"}, ['did you mean "heat"']),
        ("a,30,10,5", {"crs": "EPSG:99"}, ["not a known coordinate system"]),
        ("a,3000,10,5", {"crs": 4326}, ["its coordinates are not degrees"]),
    ],
)
def test_faults_name_their_place(tmp_path, rows, keys, causes):
    (tmp_path / "streets.csv").write_text('id,wkt\n1,"LINESTRING (0 0, 100 0)"\n')
    (tmp_path / "houses.csv").write_text(f"id,x,y,heat\n{rows}\n")
    streets = {"file": "streets.csv", "crs": 25832 if "crs" in keys else "local"}
    with pytest.raises(InputError) as error:
        town_in(tmp_path, streets, "houses.csv", **{"id": "id", "demand": "heat", "crs": "local"} | keys)
    assert [cause for cause in causes if cause not in str(error.value)] == []


def test_filters_peaks_islands_and_far_buildings(tmp_path):
    lines = np.append(STREETS, shapely.linestrings(ORIGIN + np.array([[(0, 95), (90, 95)], [(0, 5), (60, 5)]])))
    streets = write(tmp_path / "streets.gpkg", lines, {"kind": np.array(["road"] * 3 + ["Path"], dtype=object)})
    houses = write(tmp_path / "houses.gpkg", np.append(HOUSES, shapely.Point(ORIGIN - 900)), {"kw": np.ones(3)})
    keys = {"peak": "kw", "full_load_hours": "2000 h"}
    town, inputs = town_in(tmp_path, {"file": streets, "without": {"kind": "path"}}, houses, **keys)
    assert town.demands.heat_kwh.tolist() == [2000] * 3
    assert town.edge[2] == -1
    assert "2 islands; 90 m of street with 0 buildings" in inputs.notes[-1]
    assert "1 heated buildings are over 500 m from every street, such as 3" in inputs.notes[-2]
    assert read_sites(inputs, (), GeoFile(file=houses), town)[0].equals(HOUSES[0])
    with pytest.raises(InputError, match="km from the nearest street"):
        read_sites(inputs, (), Point(x=49.6, y=9, crs="EPSG:4326"), town)


def test_real_files_are_read():
    village = reference_data("networks/village")
    haag = reference_data("networks/haag")
    town, _ = town_in(village, "roads.gpkg", "sinks.gpkg", peak="ts_0", full_load_hours="flh_0")
    peak, hours = pyogrio.raw.read(village / "sinks.gpkg")[3]
    assert town.demands.heat_kwh == pytest.approx(peak * hours)
    assert len(islands(town.graph)) == 1
    town, inputs = town_in(haag, "streets.shp", "building.shp", reference_weather(MANNHEIM), type="type", estimate={})
    assert len(town.buildings) == 1738
    ratios = shapely.area(town.buildings.geometries) / town.buildings.quantities("area", "m^2")
    assert np.median(ratios) == pytest.approx(1, rel=0.005)
    assert any("broken characters" in note for note in inputs.notes)


@pytest.mark.parametrize(("header", "stated"), [("MWh", "kWh"), ("kWh", "MWh")])
def test_a_header_and_a_study_that_differ_in_the_unit_are_refused(tmp_path, header, stated):
    (tmp_path / "streets.csv").write_text('id,wkt\n1,"LINESTRING (0 0, 100 0)"\n')
    (tmp_path / "houses.csv").write_text(f"x,y,heat [{header}]\n30,10,5\n")
    keys = {"demand": "heat", "demand_unit": stated, "crs": "local"}
    with pytest.raises(InputError, match=f"the header says {header}, but the study says {stated}"):
        town_in(tmp_path, {"file": "streets.csv", "crs": "local"}, "houses.csv", **keys)
