"""Programs and stores of every release keep working, and every example works with every command."""

import json
import shutil
from dataclasses import replace

import pytest

import heatsweep
from examples import SMALL, run_small
from heatsweep.storage.store import Store
from heatsweep.tasks.kinds import all_examples, kind_names
from heatsweep.tasks.kinds.custom import stages
from recomputing import changes
from released import RELEASES, columns, contents, face
from support import cli

PROMISED = {own.name: json.loads((own / "promised.json").read_text()) for own in sorted(RELEASES.iterdir())}


def sections(study_keys):
    found = {}
    for name in study_keys:
        section, _, key = name.partition(".")
        found.setdefault(tuple(section.split(" ")), set()).add(key)
    return found


@pytest.mark.parametrize("release", PROMISED)
def test_no_command_route_python_name_or_study_key_is_gone(release):
    today = face()
    for part, names in PROMISED[release]["face"].items():
        if part != "study keys":
            assert set(names) - set(today[part]) == set()
    kept = sections(today["study keys"])
    for (kind, section), keys in sections(PROMISED[release]["face"]["study keys"]).items():
        # A study file does not say what a section's class is called, so that may change.
        now = [found for (of, name), found in kept.items() if of == kind and bool(name) == bool(section)]
        assert any(keys <= found for found in now), f"{kind} {section}"


@pytest.mark.parametrize("release", PROMISED)
def test_a_released_store_opens_whole(release, tmp_path):
    store = shutil.copytree(RELEASES / release / "store", tmp_path / "old")
    assert cli("verify", "--store", store).code == 0
    kinds = set()
    for run_id, tables in PROMISED[release]["contents"].items():
        run = heatsweep.open_run(store, run_id)
        found = contents(run)
        for name, held in tables.items():
            assert found[name]["rows"] == held["rows"], name
            assert {own: found[name]["sums"][own] for own in held["sums"]} == pytest.approx(held["sums"], abs=1e-6)
        assert run.summary()
        kinds.add(run.state.kind)
    assert kinds >= {"custom", "extent", "market", "network", "pricing", "supply"}
    stored = heatsweep.open_run(store, "hassel-small")
    costs = stored.query("SELECT consumer_cost_eur FROM provider WHERE price_electricity = 0.3 AND price_lth = 0.1")
    assert stored.psi(electricity=0.3, lth=0.1)["cost_eur"] == pytest.approx(costs.iloc[0, 0])


@pytest.mark.parametrize("name", SMALL)
def test_an_example_runs_keeps_its_columns_and_results_and_has_a_report(name, tmp_path):
    run = run_small(name, tmp_path, None)
    assert run.complete, run.state.failures
    today = columns(run)
    for promised in PROMISED.values():
        for table, names in promised["columns"].get(name, {}).items():
            assert set(names) - set(today[table]) == set(), table
    for release in PROMISED:
        changed = {key: places for key, places in changes(run, Store(RELEASES / release / "store")).items() if places}
        assert not changed, f"these results differ from {release}'s under the same key; raise the kind's version"
    assert cli("report", "-o", tmp_path / "report.html").code == 0
    assert "Plotly.newPlot" in (tmp_path / "report.html").read_text().split("</head><body>")[1]
    assert cli("diff", run.run_id, run.run_id).code == 0


def test_a_result_that_changes_under_its_key_is_found(tmp_path, monkeypatch):
    def drifting(task):
        def work(earlier):
            result = task.work(earlier)
            table = result.tables["results"]
            moved = table.drop_columns("value").append_column("value", [table["value"].to_numpy() * 1.0001])
            return replace(result, tables={"results": moved})

        return replace(task, work=work)

    def plan(*arguments, plain=stages.plan):
        planned = plain(*arguments)
        return replace(planned, tasks=[drifting(task) for task in planned.tasks])

    (tmp_path / "model.py").write_text("def f(): return 2.5")
    (tmp_path / "study.yaml").write_text("kind: custom\nfunction: model.py:f")
    released = heatsweep.run(tmp_path, tmp_path / "released").stored.store
    assert list(changes(heatsweep.run(tmp_path, tmp_path / "same"), released).values()) == [[]]
    monkeypatch.setattr(stages, "plan", plan)
    assert list(changes(heatsweep.run(tmp_path, tmp_path / "moved"), released).values()) == [["results.value"]]


@pytest.mark.parametrize("name", sorted(set(all_examples()) - set(SMALL)))
def test_the_larger_examples_have_no_fault(name, tmp_path):
    plan = heatsweep.check(heatsweep.example(name, tmp_path / name))
    assert plan["kind"] in kind_names()
    assert all(stage["tasks"] for stage in plan["stages"].values())
