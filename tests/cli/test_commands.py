import io
import json
import subprocess
import sys

import highspy
import openpyxl
import pyarrow.parquet as pq
import pytest

import heatsweep
from heatsweep.storage import manifest
from support import cli

AT = ["--price", "electricity=0.3", "--price", "heat=15 ct/kWh", "--regulation", 4, "--building", "block"]


@pytest.fixture
def stored(tiny_run):
    return "--store", tiny_run.stored.store.url


def test_help_imports_nothing_heavy():
    script = "import sys, heatsweep.service.cli; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "pyarrow", "duckdb", "pydantic", "ray", "fsspec"} & set(modules)
    assert "export-model" in cli("--help").out


def test_from_check_to_a_query(tiny_study):
    assert "2 buildings, 16 regulations, 25 prices, 800 points" in cli("check", tiny_study).out
    assert "4 tasks, 0 stored already" in cli("check", tiny_study).out
    first = cli("run", tiny_study, "--json").json()
    assert first["stages"]["consumers"]["solves"] > 0
    assert {"tasks", "reused", "failed", "solves", "cpu_seconds"} <= set(first["stages"]["provider"])
    assert "4 tasks, 4 stored already" in cli("check", tiny_study).out
    printed = cli("run", tiny_study)
    assert "The provider's best prices" in printed.out
    assert "house" in cli("query", printed.out.split('Try: heatsweep query "')[1].strip().rstrip('"')).out

    second = cli("run", tiny_study, "--set", "name=other", "--set", "regulations.only=[1]", "--json").json()
    assert [run["run_id"] for run in cli("runs", "--json").json()] == [second["run_id"], first["run_id"]]
    assert "other" in cli("runs").out
    for choice, rows in (([], 25), (["--run", "tiny"], 400), (["--run", first["run_id"][:6]], 400)):
        assert cli("query", "SELECT count(*) AS n FROM provider", "--format", "json", *choice).json() == [{"n": rows}]


def test_query_formats(stored, tmp_path):
    sql = "SELECT DISTINCT building, '=1+1' AS text FROM responses ORDER BY 1"
    assert cli("query", sql, "--format", "csv", *stored).out == "building,text\nblock,'=1+1\nhouse,'=1+1\n"
    assert (
        pq.read_table(io.BytesIO(cli("query", sql, "--format", "parquet", *stored).raw))["building"][0].as_py()
        == "block"
    )
    assert cli("query", sql, "-o", tmp_path / "a.xlsx", *stored).code == 0
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["B2"].data_type == "s"
    point = """SELECT 7 AS n, '{"type": "Point", "coordinates": [7, 51]}' AS geometry"""
    (feature,) = cli("query", point, "--format", "geojson", *stored).json()["features"]
    assert (feature["geometry"]["coordinates"], feature["properties"]) == ([7, 51], {"n": 7})
    assert "district_demand" in cli("query", "SHOW TABLES", *stored).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["query", "FROM respones"], 'did you mean "responses"'),
        (["query", "SELECT cost FROM responses"], "cost_eur"),
        (["query", "DROP VIEW responses"], "exactly one SELECT"),
        (["query", "FROM provider", "--run", "tin"], 'did you mean "tiny"'),
        (["psi", "--price", "electricity"], "must be KEY=VALUE"),
        (["psi", "--price", "heat=0.1", "--price", "heat=0.2"], "given twice"),
        (["run", "nowhere.yaml"], "there is no such file"),
        (["run", "study.yaml", "--workers", "0"], "--workers"),
    ],
)
def test_bad_usage_exits_with_2(stored, arguments, message):
    printed = cli(*arguments, *stored)
    assert (printed.code, printed.out) == (2, "")
    assert message in printed.err


def test_reading_makes_no_store_and_a_later_format_is_refused(tmp_path, tiny_study):
    assert "there is no store" in cli("query", "SELECT 1").err
    assert cli("runs", "--json").json() == []
    assert not (tmp_path / "store").exists()
    (tmp_path / "store").mkdir()
    (tmp_path / "store" / "heatsweep-store.json").write_text(json.dumps({"format": 99}))
    assert "pip install --upgrade heatsweep" in cli("run", tiny_study).err


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_an_exported_model_solves_to_what_psi_says(stored, tiny_study, tmp_path, name):
    assert cli("export-model", tiny_study, tmp_path / name, *AT).code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(cli("psi", *AT, "--json", *stored).json()["cost_eur"], rel=1e-4)
    assert "capacity(pv)" in (tmp_path / name).read_text()


def test_an_example_never_overwrites_a_users_file(tmp_path):
    assert "hassel-small" in cli("example").out
    assert 'did you mean "hassel"' in cli("example", "hasel", tmp_path).err
    (tmp_path / "study.yaml").write_text("mine")
    assert cli("example", "hassel-small", tmp_path).code == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("study.yaml", "mine")]


def test_inspect(tmp_path):
    (tmp_path / "p.csv").write_text("Datum;Preis [€/MWh]\n03.04.2024 00:00;1,5\n03.04.2024 01:00;2,5\n", "utf-8")
    found = cli(
        "inspect", tmp_path / "p.csv", "--column", "Pre", "--set", "timezone=UTC", "--set", "decimal=,", "--json"
    ).json()
    assert (found["rows"], found["mean"], found["step_minutes"], found["first"][:16]) == (2, 2, 60, "2024-04-03T00:00")
    assert "Preis" in cli("inspect", tmp_path / "p.csv").out
    assert 'did you mean "decimal"' in cli("inspect", tmp_path / "p.csv", "--set", "decimals=,").err


def test_an_incomplete_run_is_marked_wherever_it_is_read(tiny_study, tmp_path):
    run = heatsweep.run(tiny_study, set={"regulations": {}})
    run.state.state = "interrupted"
    manifest.write_state(run.stored.store, run.state)
    assert "is incomplete" in cli("query", "FROM provider").err
    assert "is incomplete" in cli("psi", *AT[:4]).err
    assert "interrupted" in cli("runs").out
    cli("report", "-o", tmp_path / "report.html")
    assert "is incomplete" in (tmp_path / "report.html").read_text()
    with pytest.warns(heatsweep.IncompleteRunWarning):
        heatsweep.open_run().table("provider")


def test_a_report_is_one_file_in_which_names_stay_text(tiny_study, tmp_path):
    for name in ("buildings.csv", "profiles.csv"):
        path = tiny_study.parent / name
        path.write_text(path.read_text().replace("house", "</script><b>x"))
    heatsweep.run(tiny_study, set={"central": {}, "regulations.only": [1, 6]})
    assert cli("report", "-o", tmp_path / "report.html").code == 0
    head, body = (tmp_path / "report.html").read_text().split("</head><body>")
    assert "plotly.js v" in head
    assert body.count("Plotly.newPlot") >= 7
    assert not any(text in body for text in ("<b>x", "src=", "http://", "https://"))
