"""A gabled house of 10 m × 8 m, 6 m to the eaves and 9 m to the ridge, with a flat annex of 4 m × 8 m × 3 m."""

import gzip
import json
import zipfile
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely

from heatsweep.service.schedules.snapshot import measure
from heatsweep.service.studies.staging import stage, unstage
from heatsweep.storage.document import Document
from heatsweep.storage.errors import InputError
from heatsweep.storage.readers import ReadOptions, grid
from heatsweep.storage.store import Store
from heatsweep.tasks.energy.weather import Weather
from heatsweep.tasks.geo.demand import read_demands
from heatsweep.tasks.geo.estimate import Envelope, estimate_kwh
from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.settings import Buildings, Estimate, GeoFile
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.listing import read_listing
from heatsweep.tasks.kinds.pricing.study import BuildingTable
from support import cli, reference_data

ORIGIN = np.array([500_000, 5_500_000, 100])
ADV = "urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH"
HOUSE = [
    ("Ground", [(0, 0, 0), (0, 8, 0), (10, 8, 0), (10, 0, 0)]),
    ("Roof", [(0, 0, 6), (10, 0, 6), (10, 4, 9), (0, 4, 9)]),
    ("Roof", [(0, 4, 9), (10, 4, 9), (10, 8, 6), (0, 8, 6)]),
    ("Wall", [(0, 0, 0), (10, 0, 0), (10, 0, 6), (0, 0, 6)]),
    ("Wall", [(10, 8, 0), (0, 8, 0), (0, 8, 6), (10, 8, 6)]),
    ("Wall", [(0, 8, 0), (0, 0, 0), (0, 0, 6), (0, 4, 9), (0, 8, 6)]),
    ("Wall", [(10, 0, 0), (10, 8, 0), (10, 8, 6), (10, 4, 9), (10, 0, 6)]),
]
MEASURES = ("footprint_m2", "volume_m3", "roof_m2", "outer_wall_m2", "shared_wall_m2", "envelope_m2", "height_m")
HOUSE_ALONE = [80, 80 * 6 + 12 * 10, 2 * 10 * 5, 2 * 60 + 2 * (48 + 12), 0, 420, 9]
HOUSE_AND_ANNEX = [[80, 600, 100, 240 - 24, 24, 396, 9], [32, 96, 32, 72 - 24, 24, 112, 3]]


def box(west, east, bottom, top):
    corners = [(west, 0), (east, 0), (east, 8), (west, 8)]
    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    walls = [("Wall", [(*a, bottom), (*b, bottom), (*b, top), (*a, top)]) for a, b in sides]
    return [("Ground", [(*xy, bottom) for xy in corners[::-1]]), ("Roof", [(*xy, top) for xy in corners]), *walls]


ANNEX = box(10, 14, 0, 3)


def ring(points, place=lambda points: points + ORIGIN):
    numbers = " ".join(map(str, place(np.array([*points, points[0]])).ravel()))
    return f"<gml:LinearRing><gml:posList>{numbers}</gml:posList></gml:LinearRing>"


def polygon(points, name="", **options):
    return f'<gml:Polygon gml:id="{name}"><gml:exterior>{ring(points, **options)}</gml:exterior></gml:Polygon>'


def lod1(faces, **options):
    members = "".join(f"<gml:surfaceMember>{polygon(points, **options)}</gml:surfaceMember>" for _, points in faces)
    return f"<b:lod1Solid><gml:Solid><gml:exterior>{members}</gml:exterior></gml:Solid></b:lod1Solid>"


def lod2(faces, holder="b:boundedBy"):
    """Named surfaces, and a solid that refers to them."""
    text = "".join(f'<gml:surfaceMember xlink:href="#p{at}"/>' for at in range(len(faces)))
    text = f"<b:lod2Solid><gml:Solid>{text}</gml:Solid></b:lod2Solid>"
    for at, (kind, points) in enumerate(faces):
        inside = f"<b:lod2MultiSurface>{polygon(points, f'p{at}')}</b:lod2MultiSurface>"
        text += f"<{holder}><b:{kind}Surface>{inside}</b:{kind}Surface></{holder}>"
    return text


def part(inside):
    return f"<b:consistsOfBuildingPart><b:BuildingPart>{inside}</b:BuildingPart></b:consistsOfBuildingPart>"


def citygml(buildings, version=2, crs=ADV):
    spaces = f'xmlns="http://www.opengis.net/citygml/{version}.0" xmlns:gml="http://www.opengis.net/gml"'
    spaces += (
        f' xmlns:b="http://www.opengis.net/citygml/building/{version}.0" xmlns:xlink="http://www.w3.org/1999/xlink"'
    )
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<CityModel {spaces}>"]
    lines.append(f'<gml:boundedBy><gml:Envelope srsName="{crs}"/></gml:boundedBy>' if crs else "")
    for name, inside in buildings.items():
        lines.append(f'<cityObjectMember><b:Building gml:id="{name}">{inside}</b:Building></cityObjectMember>')
    return "\n".join([*lines, "</CityModel>"])


def town_gml(version):
    facts = "<b:function>31001_1010</b:function><b:storeysAboveGround>2</b:storeysAboveGround>"
    if version == 3:
        facts += "<b:dateOfConstruction>1960-01-01</b:dateOfConstruction><genericAttribute><StringAttribute>"
        facts += "<name>ward</name><value>Süd</value></StringAttribute></genericAttribute>"
    else:
        facts += "<b:yearOfConstruction>1960</b:yearOfConstruction>"
        facts += '<stringAttribute name="ward"><value>Süd</value></stringAttribute>'
    house = facts + lod1(box(0, 10, 0, 7)) + lod2(HOUSE, "boundary" if version == 3 else "b:boundedBy")
    return citygml({"house": house, "annex": "<b:function>31001_2463</b:function>" + lod1(ANNEX)}, version)


def town_json(as_sequence):
    header = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [0.01] * 3, "translate": ORIGIN.tolist()},
        "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/25832"},
        "CityObjects": {},
        "vertices": [],
    }
    facts = {"function": "31001_1010", "storeysAboveGround": 2, "yearOfConstruction": 1960, "ward": "Süd"}
    documents = [header]
    for name, faces, attributes in (("house", HOUSE, facts), ("annex", ANNEX, {"function": "31001_2463"})):
        if as_sequence:
            documents.append({"type": "CityJSONFeature", "CityObjects": {}, "vertices": []})
        vertices = documents[-1]["vertices"]
        shell = []
        for _, points in faces:
            shell.append([list(range(len(vertices), len(vertices) + len(points)))])
            vertices += (100 * np.array(points)).tolist()
        semantics = {"surfaces": [{"type": f"{kind}Surface"} for kind, _ in faces], "values": [list(range(len(faces)))]}
        solid = {"type": "Solid", "lod": "2.2", "boundaries": [shell], "semantics": semantics}
        documents[-1]["CityObjects"] |= {
            name: {"type": "Building", "attributes": attributes, "children": [f"{name}-0"]},
            f"{name}-0": {"type": "BuildingPart", "parents": [name], "geometry": [solid]},
        }
    return "\n".join(json.dumps(document, ensure_ascii=False) for document in documents)


def inputs_in(folder):
    return Inputs(Document("study.yaml", str(folder), {}))


def read(folder, text, **keys):
    (folder / "model").write_text(text, encoding="utf-8")
    return read_layer(inputs_in(folder), ("buildings",), GeoFile(file="model", **keys), "buildings")


def measures(layer):
    return np.column_stack([layer.numbers(name) for name in MEASURES])


@pytest.mark.parametrize(
    "text", [*map(town_gml, (1, 2, 3)), town_json(False), town_json(True)], ids=["1", "2", "3", "json", "seq"]
)
def test_every_format_gives_the_measures_worked_out_by_hand(tmp_path, text):
    layer = read(tmp_path, text)
    assert layer.file_crs == "EPSG:25832"
    assert measures(layer).tolist() == HOUSE_AND_ANNEX
    assert layer.geometries[0].equals(shapely.box(500_000, 5_500_000, 500_010, 5_500_008))
    first = [layer.texts(column)[0] for column in ("id", "storeys", "built", "use", "ward")]
    assert first == ["house", "2", "1960", "single_family", "Süd"]
    assert layer.texts("use")[1] == "unheated"


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        (part(lod2(HOUSE)) + part(lod1(ANNEX)), [112, 696, 132, 312 - 48, 0, 508, 9]),
        (lod1(box(0, 14, 0, 9)) + part(lod2(HOUSE)) + part(lod1(ANNEX)), [112, 696, 132, 264, 0, 508, 9]),
        (lod1(box(0, 10, 0, 3)) + part(lod1(box(0, 4, 3, 9))), [80, 240 + 192, 80, 108 + 144, 0, 412, 9]),
        (lod1(HOUSE[1:]), HOUSE_ALONE),
        (lod1([(kind, points[:: (-1) ** at]) for at, (kind, points) in enumerate(HOUSE)]), HOUSE_ALONE),
        (lod2(HOUSE[:1]).partition("</b:lod2Solid>")[2] + lod1(HOUSE).replace("lod1", "lod2"), HOUSE_ALONE),
    ],
    ids=["parts", "whole and parts", "stacked", "no ground", "faces inside out", "only the ground is named"],
)
def test_a_building_is_measured_however_it_is_drawn(tmp_path, inside, expected):
    assert measures(read(tmp_path, citygml({"a": inside}))).tolist() == [expected]


def test_a_courtyard_is_no_part_of_the_building(tmp_path):
    yard = [(2, 2), (6, 2), (6, 5), (2, 5)]
    sides = zip(yard, yard[1:] + yard[:1], strict=True)
    text = lod1(box(0, 10, 0, 5) + [("Wall", [(*a, 0), (*a, 5), (*b, 5), (*b, 0)]) for a, b in sides])
    for (_, points), z in zip(box(0, 10, 0, 5), (0, 5), strict=False):
        outline = f"{ring(points)}</gml:exterior>"
        text = text.replace(outline, f"{outline}<gml:interior>{ring([(*xy, z) for xy in yard])}</gml:interior>")
    assert measures(read(tmp_path, citygml({"a": text}))).tolist() == [[68, 340, 68, 180 + 70, 0, 386, 5]]


def test_degrees_and_feet_are_measured_in_metres(tmp_path):
    move = pyproj.Transformer.from_crs(25832, 4258).transform  # latitude first, as in GML

    def in_degrees(points):
        return np.column_stack([*move(*(points + ORIGIN)[:, :2].T), points[:, 2]])

    def in_feet(points):
        return points * 3937 / 1200 + (1e6, 2e5, 0)

    for crs, place in (("EPSG:4258", in_degrees), ("urn:ogc:def:crs:EPSG::2263", in_feet)):
        layer = read(tmp_path, citygml({"a": lod1(HOUSE, place=place)}, crs=crs))
        assert measures(layer)[0] == pytest.approx(HOUSE_ALONE, rel=0.002)
        assert layer.geometries[0].area == pytest.approx(80, rel=0.002)


def test_the_balance_takes_the_envelope_storeys_and_year(tmp_path):
    weather = Weather(np.full(8760, -1.0), np.zeros(8760), 50, 10, 2023, 1)
    layer = read(tmp_path, town_gml(2))
    demands = read_demands(inputs_in(tmp_path), layer, Buildings(file="model", estimate={}), weather)
    footprint, facade, storeys, built, wall, roof = np.array([[80.0], [28], [2], [1960], [216], [100]])
    house = estimate_kwh(
        weather, Estimate(), ["single_family"], footprint, facade, storeys, built, envelope=Envelope(wall, roof)
    )
    assert demands.ids == ["house", "annex"]
    assert demands.heat_kwh == pytest.approx([np.sum(house), 0])


@pytest.fixture
def tiles(tmp_path):
    """The house stands in both tiles, and its annex only in the second."""
    folder = tmp_path / "tiles"
    (folder / "east").mkdir(parents=True)
    (folder / "a.gml").write_text(citygml({"house": lod2(HOUSE)}))
    (folder / "east/b.city.json.gz").write_bytes(gzip.compress(town_json(False).encode()))
    (folder / "metadata.xml").write_text("<about/>")
    (folder / "licence.pdf").write_text("%PDF")
    return folder


@pytest.mark.parametrize("name", ["tiles", "tiles.zip"])
def test_a_building_that_two_tiles_hold_counts_once(tmp_path, tiles, name):
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in tiles.rglob("*"):
            archive.write(path, path.relative_to(tiles))
    inputs = inputs_in(tmp_path)
    assert measures(read_layer(inputs, (), GeoFile(file=name), "buildings")).tolist() == HOUSE_AND_ANNEX
    assert "metadata.xml is no city model" in inputs.notes[0]
    assert "1 buildings stand in it more than once and count once, such as house" in inputs.notes[1]
    assert measure(inputs.fetch(name)) is None
    assert read_listing(inputs, BuildingTable(file=name)).names == ["house", "annex"]


def test_tiles_may_reuse_an_id_but_not_differ_in_their_system(tmp_path, tiles):
    (tiles / "c.gml").write_text(citygml({"house": lod1(box(30, 40, 0, 3))}))
    layer = read_layer(inputs_in(tmp_path), (), GeoFile(file="tiles"), "buildings")
    assert layer.texts("id") == ["house", "house#2", "annex"]
    (tiles / "c.gml").write_text(citygml({"far": lod1(ANNEX)}, crs="EPSG:25833"))
    with pytest.raises(InputError, match=r"tiles/a\.gml has EPSG:25832 and tiles/c\.gml has EPSG:25833"):
        read_layer(inputs_in(tmp_path), (), GeoFile(file="tiles"), "buildings")


def test_a_folder_is_hashed_staged_limited_and_confined_like_a_file(tmp_path, tiles, monkeypatch):
    def digest(document):
        inputs = Inputs(document)
        inputs.content((), "tiles")
        return inputs.files.hashes["tiles"]

    document = inputs_in(tmp_path).document
    first = digest(document)
    store = Store(str(tmp_path / "store"))
    staged = unstage(store, stage(store, document, {"tiles": Inputs(document).fetch("tiles")}))
    (tiles / "licence.pdf").unlink()
    assert digest(document) == first
    (tiles / "a.gml").write_text(town_gml(1))
    assert digest(document) != first
    assert digest(staged) == first
    assert len(read_layer(Inputs(staged), (), GeoFile(file="tiles"), "buildings")) == 2
    with pytest.raises(InputError, match="this is a folder, not a file"):
        Inputs(document).table((), "tiles", ReadOptions())

    assert digest(replace(document, allowed=(str(tmp_path),))) == digest(document)
    with pytest.raises(InputError, match="this file was not sent"):
        digest(replace(document, allowed=(str(tiles / "east"),)))
    (tmp_path / "other.gml").write_text(town_gml(2))
    (tiles / "east/link.gml").symlink_to(tmp_path / "other.gml")
    with pytest.raises(InputError, match=r"link\.gml: this link leads out of the allowed data folders"):
        Inputs(replace(document, allowed=(str(tiles),))).content((), "tiles/east")
    monkeypatch.setattr(grid, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="past the limit"):
        digest(document)


BAD = {
    "DOCTYPE is refused": town_gml(2).replace("<CityModel", '<!DOCTYPE CityModel [<!ENTITY a "b">]><CityModel'),
    "model:5: this XML ends before its elements are closed": town_gml(2)[:-300],
    "model:3: this is not valid JSON, or is cut short": town_json(True)[:-30],
    'does not state its coordinate system; set "crs"': citygml({"a": lod1(HOUSE)}, crs=None),
    '"urn:adv:crs:MOON" is not a known coordinate system': citygml({"a": lod1(HOUSE)}, crs="urn:adv:crs:MOON"),
    "model: it holds no buildings": citygml({}),
    "none of its buildings has a shape in LoD1 or LoD2": citygml({"a": lod1(HOUSE).replace("lod1", "lod3")}),
    "building annex: a coordinate is not a number": town_gml(2).replace("500014 ", "500014,5 "),
    "building annex: some of its coordinates are not finite": town_gml(2).replace("500014 ", "NaN "),
    "building annex: a ring has 13 coordinates": town_gml(2).replace("500014 ", ""),
    'refers to "other.gml#p"': citygml({"a": '<b:lod1Solid xlink:href="other.gml#p"/>'}),
    "building house: .* names a vertex that is not among": town_json(False).replace("[[0, 1,", "[[-1, 1,"),
    'must start with an object of the type "CityJSON"': town_json(True).partition("\n")[2],
    "by whole numbers": town_json(False).replace("[[0, 1,", "[[0.0, 1,"),
    "'transform' is missing": town_json(False).replace("transform", "other"),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_model_is_refused_with_its_place(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, BAD[cause])


def inspected(path):
    printed = cli("inspect", path, "--json")
    assert printed.code == 0, printed.err
    return json.loads(printed.out)


def test_inspect_reads_a_folder(tiles):
    found = inspected(tiles)
    assert [found[key] for key in ("buildings", "footprint_m2", "volume_m3", "crs")] == [2, 112, 696, "EPSG:25832"]


@pytest.mark.parametrize(
    ("name", "count", "footprint_m2", "crs"),
    [
        ("EssenExample.gml", 117, 18_250, "EPSG:25832"),
        ("LoD1_32_280_5657_1_NW.gml", 83, 4_808, "EPSG:25832"),
        ("lod2_buildings_v3.gml", 100, 100 * 6 * 8, "EPSG:3068"),
        ("delft.json", 160, 8_654, "EPSG:7415"),
        ("rotterdam_subset.json", 16, 2_188, None),
    ],
)
def test_real_models_are_read_to_their_figures(name, count, footprint_m2, crs):
    found = inspected(reference_data(f"city/{name}"))
    assert (found["buildings"], round(found["footprint_m2"]), found["crs"]) == (count, footprint_m2, crs)


def test_a_real_building_is_the_same_in_versions_2_and_3():
    old, new = (inspected(reference_data(f"city/Berlin_Moabit_1Bldg_v{version}.gml")) for version in (2, 3))
    assert old["buildings"] == 1
    assert old | {"file": "", "columns": []} == new | {"file": "", "columns": []}
    assert set(old["columns"]) == set(new["columns"])


def test_3dbag_volumes_and_walls_are_those_published(tmp_path):
    text = reference_data("city/delft_subset.city.jsonl").read_text(encoding="utf-8")
    stated = read(tmp_path, text)
    party_m2 = stated.numbers("b3_opp_scheidingsmuur")
    outer_m2 = stated.numbers("b3_opp_buitenmuur")
    assert len(stated) == 10
    assert stated.numbers("volume_m3") == pytest.approx(stated.numbers("b3_volume_lod22"), rel=0.03)
    assert stated.numbers("shared_wall_m2") == pytest.approx(party_m2, rel=0.03)
    assert stated.numbers("outer_wall_m2") == pytest.approx(outer_m2, rel=0.03)
    # The file holds none of their neighbours, so by the faces alone every wall is an outer one.
    measured = read(tmp_path, text.replace("b3_opp_scheidingsmuur", "unknown"))
    assert measured.numbers("outer_wall_m2") - outer_m2 == pytest.approx(party_m2, rel=0.03)
