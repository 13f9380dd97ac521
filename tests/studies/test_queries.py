"""A study that reads another run."""

import re
from dataclasses import replace

import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.studies import staging
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage import manifest
from heatsweep.storage.store import Store
from heatsweep.tasks.geo.layers import read_layer
from heatsweep.tasks.geo.settings import GeoFile
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import Study
from support import cli

LOAD = {"run": "loads", "query": "SELECT load_kw FROM results ORDER BY hour"}


@pytest.fixture
def loads(write):
    """Runs a study of a year's constant load."""
    write("model.py", "def f(load, other): return [{'hour': hour, 'load_kw': load} for hour in range(8760)]")
    study = write("loads.yaml", "kind: custom\nname: loads\nfunction: model.py:f\nparameters: {load: 10, other: 0}")
    return lambda **values: heatsweep.run(study, set={f"parameters.{key}": value for key, value in values.items()})


def test_a_study_is_recomputed_when_the_rows_change_and_only_then(loads, supply):
    def run():
        return heatsweep.run(supply("hourly: false"), set={"demands.heat": LOAD})

    first_loads = loads()
    first = run()
    assert first.table("kpis")["net_cost_eur"][0] == pytest.approx(10 * (8760 * 0.04 / 0.8 + 100 / 20))
    assert f"this study reads run {first_loads.run_id} (loads)" in first.stored.manifest.notes

    same_rows = loads(other=1)
    again = run()
    assert again.run_id == first.run_id
    assert all(stage["reused"] == stage["tasks"] for stage in again.stages.values())
    assert f"this study reads run {same_rows.run_id} (loads)" in again.stored.manifest.notes

    loads(load=20)
    assert run().table("kpis")["net_cost_eur"][0] == pytest.approx(20 * (8760 * 0.04 / 0.8 + 100 / 20))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("{run: tin, query: FROM provider}", 'has no run "tin"; did you mean "tiny"?'),
        ("{run: latest, query: FROM provider}", "give a study's name or a run's id"),
        ("{run: tiny, query: FROM providr}", 'this run has no table "providr"; did you mean "provider"?'),
        ("{run: tiny, query: SELEC 1}", "syntax error"),
        ("{run: tiny, query: FROM provider LIMIT 0}", "the query gives no rows"),
        ("{run: tiny, query: \"FROM 'shared/hours.csv'\"}", "a query can read only the run's tables"),
        ("{run: tiny}", "this must be one SELECT"),
        ("{query: FROM provider}", "this key is missing"),
        ("{run: tiny, query: FROM provider, file: a.csv}", 'give either "file", or "run" with "query"'),
    ],
)
def test_a_faulty_query_is_told_at_its_key(supply, tiny_run, written, message):
    with pytest.raises(InputError, match=rf"supply.yaml:4 profiles[.\w]*: .*{re.escape(message)}"):
        heatsweep.check(supply(f"profiles: {written}"), tiny_run.stored.store.url)


def test_a_missing_store_and_an_incomplete_run_are_faults(loads, supply):
    with pytest.raises(InputError, match=r'demands.heat: there is no store at .*; run the study "loads" first'):
        heatsweep.check(supply(), set={"demands.heat": LOAD})
    manifest.write_state(Store(), replace(loads().state, state="interrupted"))
    with pytest.raises(InputError, match=r"demands.heat: run \w+ \(loads\) is incomplete: interrupted"):
        heatsweep.check(supply(), set={"demands.heat": LOAD})


@pytest.mark.parametrize(
    ("columns", "crs"),
    [
        ("""'{"type": "Point", "coordinates": [9.1, 48.7]}' AS geometry, 3 AS x, 4 AS y""", "EPSG:4326"),
        ("NULL::VARCHAR AS geometry, 3 AS x, 4 AS y", "local"),
    ],
)
def test_any_schema_takes_a_layer_from_a_run(tiny_run, columns, crs):
    class Sited(Study):
        sites: GeoFile

    sites = {"run": "tiny", "query": f"SELECT DISTINCT building, {columns} FROM responses ORDER BY building"}
    inputs = Inputs(read_study({"kind": "sited", "sites": sites}, store=tiny_run.stored.store))
    layer = read_layer(inputs, ("sites",), inputs.settings(Sited).sites, "sites")
    assert (layer.file_crs, layer.texts("building")) == (crs, ["block", "house"])


def test_a_custom_study_takes_rows_as_a_file_and_as_its_sweep_but_not_as_a_parameter(write, tiny_run):
    model = "import pandas\ndef f(x, job, data): return {'y': x * len(pandas.read_parquet(data)), 'r': job['run']}"
    write("model.py", model)
    keys = """
        kind: custom
        function: model.py:f
        files: {data: {run: tiny, query: SELECT DISTINCT building FROM responses}}
        parameters: {job: {run: a, query: b}}
        sweep:
          table: {run: tiny, query: 'SELECT DISTINCT regulation AS "parameters.x" FROM provider ORDER BY 1 LIMIT 2'}
        """
    planned = read_study(write("study.yaml", keys), store=tiny_run.stored.store)
    results = heatsweep.run(planned).query("SELECT y, r FROM results ORDER BY point")
    assert results.values.tolist() == [[2, "a"], [4, "a"]]


def test_a_staged_study_needs_neither_its_base_nor_the_run_and_keeps_its_notes(supply, tiny_run, tmp_path):
    load = {"run": "tiny", "query": "SELECT 7 AS load_kw FROM range(8760)"}
    document = read_study(supply(), {"demands.heat": load}, tiny_run.stored.store)
    store = Store().prepare()
    staged = staging.stage(store, document, staging.gather(document))
    here = plan_study(document).manifest
    (tmp_path / "shared").rename(tmp_path / "gone")
    there = plan_study(staging.unstage(store, staged)).manifest
    assert (there.run_id, set(there.notes)) == (here.run_id, set(here.notes))
    assert f"this study reads run {tiny_run.run_id} (tiny)" in there.notes


def test_each_pass_of_a_schedule_reads_the_base_and_the_run_anew(loads, write, monkeypatch):
    def forced():
        (made,) = cli("schedule", "run", "--force", "--json").json()
        return made["state"], heatsweep.open_run(run=made["run_id"]).table("results")["y"][0]

    monkeypatch.setattr("heatsweep.service.schedules.transfer.QUIET_SECONDS", 0)
    loads()
    write("lib/sum.py", "import pandas\ndef f(data, by=1): return {'y': by * pandas.read_parquet(data).load_kw[0]}")
    write("lib/base.yaml", "function: sum.py:f\nparameters: {by: 2}\n")
    study = write("study.yaml", f"extends: lib/base.yaml\nkind: custom\nfiles: {{data: {LOAD}}}")
    assert cli("schedule", "add", study, "--cron", "@yearly").code == 0
    assert forced() == ("ran", 20)
    loads(other=1)
    assert forced() == ("unchanged", 20)
    loads(load=11)
    write("lib/base.yaml", "function: sum.py:f\n")
    assert forced() == ("ran", 11)
