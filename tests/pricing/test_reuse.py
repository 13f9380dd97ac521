"""What a change recomputes."""

import shutil
import subprocess
import sys

import pytest

import heatsweep


@pytest.fixture
def store(tiny_run, tmp_path):
    return shutil.copytree(tiny_run.stored.store.url, tmp_path / "copy")


def computed(run):
    return {name: stage["tasks"] - stage["reused"] for name, stage in run.stages.items()}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_running_again_solves_nothing_and_starts_no_ray(tiny_run, tiny_study, store):
    script = f"""
import heatsweep, sys
run = heatsweep.run({str(tiny_study)!r}, {str(store)!r})
solves = sum(stage["solves"] for stage in run.stages.values())
print(run.run_id, solves, "ray" in sys.modules, "pyomo" in sys.modules)"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [tiny_run.run_id, "0", "False", "False"]


def test_an_edited_building_recomputes_itself_and_the_provider(tiny_study, store):
    edit(tiny_study.parent / "buildings.csv", "house,6", "house,2")
    run = heatsweep.run(tiny_study, store)
    assert computed(run) == {"consumers": 2, "provider": run.stages["provider"]["tasks"]}
    assert run.query("SELECT max(capacity_pv_kw) AS kw FROM responses WHERE building = 'house'").kw[0] == pytest.approx(
        2
    )


def test_a_new_market_price_recomputes_no_consumer(tiny_run, tiny_study, store):
    run = heatsweep.run(tiny_study, store, set={"provider.market.buy.electricity": "30 ct/kWh"})
    assert computed(run)["consumers"] == 0
    assert (run.table("provider").profit_eur < tiny_run.table("provider").profit_eur).all()


def test_units_names_and_order_are_no_part_of_a_key(tiny_study, store):
    edit(tiny_study, "6 ct/kWh", "60 EUR/MWh")
    edit(tiny_study, "{from: 20, to: 40, step: 5, unit: ct/kWh}", "{from: 200, to: 400, step: 50, unit: EUR/MWh}")
    edit(tiny_study.parent / "profiles.csv", "house.", "villa.")
    (tiny_study.parent / "buildings.csv").write_text("id,pv.max (MW)\nblock,0.012\nvilla,0.006\n")
    run = heatsweep.run(tiny_study, store)
    assert computed(run) == {"consumers": 0, "provider": 0}
    assert set(run.table("responses").building) == {"villa", "block"}


def test_equal_buildings_share_a_task_and_both_count(tiny_run, tiny_study, store):
    edit(tiny_study.parent / "buildings.csv", "block,12", "twin,6")
    loads = {name: {"column": f"house.{name}"} for name in ("electricity", "heating")}
    run = heatsweep.run(tiny_study, store, set={"consumers.loads": loads})
    assert (run.stages["consumers"]["tasks"], computed(run)["consumers"]) == (2, 0)
    house = tiny_run.psi(electricity=0.2, heat=0, building="house")["cost_eur"]
    assert run.table("provider").consumer_cost_eur[0] == pytest.approx(2 * house)


def test_a_wider_finer_grid_starts_from_the_stored_plans_and_bounds(tiny_study, store, tmp_path):
    changes = {"tariff.buy.heat.to": 25, "tariff.buy.heat.step": 2.5}
    seeded, fresh = (heatsweep.run(tiny_study, where, set=changes) for where in (store, tmp_path / "empty"))
    assert seeded.stages["consumers"]["solves"] < 0.7 * fresh.stages["consumers"]["solves"]
    costs = [
        run.query("SELECT cost_eur FROM responses ORDER BY building, regulation, price_electricity, price_heat")
        for run in (seeded, fresh)
    ]
    assert costs[0].to_numpy() == pytest.approx(costs[1].to_numpy(), rel=1e-6)
