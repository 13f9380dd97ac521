import io
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pytest

from heatsweep.service.http.open_runs import to_read
from heatsweep.storage import manifest
from heatsweep.storage.store import Store
from support import cli

PRICES = {"electricity": 0.317, "heat": 0.083}


def test_a_run_is_found_by_id_name_or_latest(server, tiny):
    listed = server.http.get("/v1/runs").json()
    assert server.http.get("/v1/runs/latest").json()["run_id"] == listed[0]["run_id"]
    for name in (tiny.run_id, "tiny"):
        shown = server.http.get(f"/v1/runs/{name}").json()
        assert (shown["run_id"], shown["state"], shown["progress"]) == (tiny.run_id, "complete", 1)
        assert shown["tables"] == tiny.tables
    missing = server.http.get("/v1/runs/tinny")
    assert missing.status_code == 404
    assert 'did you mean "tiny"' in missing.json()["detail"]


def test_results_come_from_the_last_complete_run_while_another_runs(store, tiny, tmp_path):
    source, copy = Store(store), Store(tmp_path / "copy").prepare()
    for run_id, state in (("a" * 12, tiny.state), ("b" * 12, replace(tiny.state, state="running"))):
        copy.write(f"runs/{run_id}/manifest.json", source.read(f"runs/{tiny.run_id}/manifest.json"))
        manifest.write_state(copy, replace(state, run_id=run_id, started=manifest.now()))
    assert [to_read(copy, name).run_id[0] for name in ("latest", "tiny", "b" * 12)] == ["a", "a", "b"]


@pytest.mark.parametrize(
    ("format", "read"),
    [
        ("json", lambda file: pd.read_json(file, precise_float=True, dtype=False)),
        ("csv", pd.read_csv),
        ("parquet", pd.read_parquet),
        ("arrow", lambda file: pa.ipc.open_stream(file).read_pandas()),
    ],
)
def test_each_format_holds_the_rows_of_the_store(server, tiny, format, read):
    sql = "SELECT regulation, price_heat, profit_eur FROM provider"
    page = {"format": format, "columns": "regulation,price_heat,profit_eur"}
    for response in (server.query(sql, format=format), server.http.get("/v1/runs/tiny/tables/provider", params=page)):
        assert response.headers["Heatsweep-Run"] == tiny.run_id
        pd.testing.assert_frame_equal(read(io.BytesIO(response.content)), tiny.query(sql), check_dtype=False)


@pytest.mark.parametrize("order", ["", "-regulation"])
def test_pages_hold_each_row_once(server, tiny, order):
    columns = "building,regulation,price_electricity,price_heat"
    url, rows = f"/v1/runs/tiny/tables/responses?limit=170&columns={columns}&order={order}", []
    while url:
        response = server.http.get(url)
        rows += [tuple(row.values()) for row in response.json()]
        url = response.links.get("next", {}).get("url")
    assert sorted(rows) == sorted(tiny.query(f"SELECT {columns} FROM responses").itertuples(index=False, name=None))
    assert not order or [row[1] for row in rows] == sorted((row[1] for row in rows), reverse=True)


def test_filters_match_sql(server, tiny):
    asked = "building=house&regulation=2&regulation=3&where=price_heat<=0.1&where=price_electricity!=0.3"
    rows = server.http.get(f"/v1/runs/tiny/tables/responses?{asked}&order=cost_eur").json()
    where = "building = 'house' AND regulation IN (2, 3) AND price_heat <= 0.1 AND price_electricity != 0.3"
    assert len(rows) == 24
    assert [row["cost_eur"] for row in rows] == sorted(tiny.query(f"FROM responses WHERE {where}").cost_eur)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("providers", 404, 'did you mean "provider"'),
        ("provider?regulaton=1", 400, 'did you mean "regulation"'),
        ("provider?regulation=1 OR true", 400, "holds numbers"),
        ("provider?where=profit_eur", 400, "a column, a comparison and a value"),
        ("provider?order=1;DROP", 400, "has no column"),
        ("provider?limit=0", 422, "limit"),
    ],
)
def test_a_wrong_page_is_explained(server, path, status, words):
    response = server.http.get(f"/v1/runs/tiny/tables/{path}")
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_a_query_takes_parameters_and_gives_previews(server):
    rows = server.query("SELECT step FROM district_demand WHERE commodity = ?", parameters=["heat"], first=3).json()
    assert len(rows) == 3


def test_psi_equals_the_library_singly_and_in_batches(server, tiny):
    def ask(body):
        return server.http.post("/v1/runs/tiny/psi", json=body).json()

    district, house = tiny.psi(PRICES, 2), tiny.psi(PRICES, 3, "house")
    one, other = {"prices": PRICES, "regulation": 2}, {"prices": PRICES, "regulation": 3, "building": "house"}
    assert [ask(one), ask(one), ask(other)] == ask([one, one, other]) == [district, district, house]
    rows = ask({"prices": {"electricity": "31.7 ct/kWh", "heat": [0.0, 0.083]}, "regulation": 2})
    assert [row["price_heat"] for row in rows] == [0, 0.083]
    assert rows[1]["cost_eur"] == pytest.approx(district["cost_eur"])
    assert [row["cost_eur"] for row in ask([one] * 300)] == [district["cost_eur"]] * 300
    assert "outside the swept range" in ask({"prices": PRICES | {"heat": 0.5}})["detail"]
    assert "10,000 points at most" in ask([{"prices": PRICES | {"heat": [0.1] * 6000}}] * 2)["detail"]


def test_buildings_add_up_to_the_district(server, tiny):
    rows = server.http.post("/v1/runs/tiny/buildings", json={"prices": PRICES, "regulation": 4}).json()
    assert [row["building"] for row in rows] == server.http.get("/v1/runs/tiny/district").json()["buildings"]
    assert sum(row["cost_eur"] for row in rows) == pytest.approx(tiny.psi(PRICES, 4)["cost_eur"])


def test_the_optimum_under_ceilings_is_the_best_row_below_them(server, tiny):
    def ask(**ceilings):
        return server.http.post("/v1/runs/tiny/optimum", json={"ceilings": ceilings}).json()

    best = "SELECT max(profit_eur) AS best FROM provider WHERE price_heat <= ? GROUP BY regulation ORDER BY regulation"
    for given, ceiling in (({}, 1), ({"heat": "7 ct/kWh"}, 0.07), ({"price_heat": 0.15}, 0.15)):
        profits = [row["profit_eur"] for row in ask(**given)]
        assert profits == pytest.approx(list(tiny.query(best, ceiling).best), abs=0.01)
    assert "below the lowest swept price" in ask(electricity=0.1)["detail"]
    assert "not a swept purchase price" in ask(gas=0.1)["detail"]


def test_summary_figures_and_report_are_those_of_the_run(server, tiny):
    summary, figures = (server.http.get(f"/v1/runs/tiny/{part}").json() for part in ("summary", "figures"))
    assert [section["title"] for section in summary["sections"]] == [section.title for section in tiny.summary()]
    assert [figure["title"] for figure in figures] == [figure.title for figure in tiny.figures()]
    assert tiny.run_id in server.http.get("/v1/runs/tiny/report").text


@pytest.mark.parametrize(
    "command",
    [
        ("query", "FROM stackelberg"),
        ("query", "SELECT sum(regulation), '=1' FROM provider", "--format", "csv"),
        ("query", "FROM nothing"),
        ("psi", "--price", "electricity=31 ct/kWh", "--price", "heat=0.083", "--building", "house", "--json"),
        ("psi", "--price", "electricity=0.3", "--price", "heat=[0.1, 0.2]", "--regulation", "2"),
        ("psi", "--price", "heat=0.1"),
    ],
)
def test_commands_print_the_same_through_a_server(server, command, monkeypatch):
    monkeypatch.setenv("HEATSWEEP_TOKEN", server.read_token)
    remote = cli(*command, "--run", "tiny", "--server", server.url)
    assert remote.out or remote.err
    assert remote == cli(*command, "--run", "tiny", "--store", server.store)


def test_a_command_says_what_is_wrong_with_its_server(server):
    assert "set HEATSWEEP_TOKEN" in cli("query", "SELECT 1", "--server", server.url).err
    assert "--store cannot go with --server" in cli("query", "SELECT 1", "--server", server.url, "--store", "x").err
