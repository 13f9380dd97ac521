"""Statuses that no sound solve gives: that they arise where they should, and that the warnings count them."""

from dataclasses import replace
from types import SimpleNamespace

import duckdb
import pytest

from heatsweep.tasks.kinds.pricing import year_operation
from heatsweep.tasks.kinds.pricing.statuses import warnings
from plain_pricing import Plain


def warnings_of(**tables):
    """Each table is given as rows of building, status, cause and gap."""
    with duckdb.connect() as database:
        database.execute("CREATE SCHEMA every")
        for name, rows in ({"_responses": [("a", "optimal", None, 0)]} | tables).items():
            columns = "building TEXT, status TEXT, cause TEXT, gap DOUBLE, position INT"
            database.execute(f"CREATE TABLE every.{name} ({columns}, point INT, regulation INT, cell INT)")
            numbered = [(*row, position) for position, row in enumerate(rows)]
            database.executemany(f"INSERT INTO every.{name} VALUES (?, ?, ?, ?, ?, 0, 1, 0)", numbered)
        run = SimpleNamespace(
            manifest=SimpleNamespace(views=tables),
            has=tables.__contains__,
            rows=lambda text: database.sql(text).to_arrow_table().to_pylist(),
        )
        return warnings(run)


@pytest.mark.parametrize("table", ["provider", "refined", "central", "year_buildings", "year_provider"])
def test_every_status_but_optimal_is_counted_with_its_cause(table):
    rows = [("a", "optimal", None, 0), *[("b", "feasible", None, 0.02)] * 2, ("c", "rejected", "a row is off", None)]
    wide, rejected = warnings_of(**{table: rows})
    assert wide.endswith(f"has a gap of up to 0.02, above the tolerance [2 {table} rows are feasible]")
    assert rejected.endswith(f"a row is off [1 {table} rows are rejected]")


def test_buildings_beyond_the_first_ten_are_still_counted():
    found = warnings_of(_responses=[(f"b{n}", "rejected", "failed its audit", None) for n in range(13)])
    assert found[0] == "building b0 failed its audit [1 responses are rejected]"
    assert found[10:] == ["3 more; see `status` and `cause` in `responses` [3 responses are rejected]"]


@pytest.mark.parametrize(
    ("spoil", "status"),
    [
        (lambda found: found, "optimal"),
        (lambda found: replace(found, lower=found.lower - 1), "feasible"),
        (lambda found: replace(found, x=0 * found.x), "rejected"),
    ],
)
def test_a_year_plan_is_optimal_only_if_it_holds_and_is_proven(tiny_study, monkeypatch, spoil, status):
    plain = Plain(tiny_study)
    model = plain.models["house"]
    cost = model.equipment_eur() + model.total([model.yearly(columns, 0.3) for columns in model.bought.values()])
    optimise = year_operation.optimise
    monkeypatch.setattr(year_operation, "optimise", lambda *arguments: spoil(optimise(*arguments)))
    operation = year_operation.operate(model, model.program, cost, {}, 1e-6)
    assert operation.status == status
    assert (operation.cause is None, operation.x is None) == (status == "optimal", status == "rejected")


def test_a_bound_that_the_penalty_blurs_is_proven_again_without_the_hours_that_are_served(tiny_study, monkeypatch):
    link = {"type": "connection", "commodity": "heat", "invest": "0 EUR/kW", "lifetime": 40, "max": "2.5 kW"}
    changes = {"consumers.technologies.link": link, "consumers.technologies.heat_pump.max": "0 kW"}
    model = Plain(tiny_study, changes).models["house"]
    load_kw = model.site.demands["heating"].load_kw
    cost = model.total([model.yearly(columns, 0.3) for columns in model.bought.values()])
    optimise = year_operation.optimise

    def blurred(program, *arguments):
        found = optimise(program, *arguments)
        is_penalised_everywhere = (program.upper[model.program.columns :] > 0).all()
        return replace(found, lower=found.lower - 100 * is_penalised_everywhere)

    monkeypatch.setattr(year_operation, "optimise", blurred)
    operation = year_operation.operate(model, model.program, cost, {"heat": load_kw}, 1e-6)
    assert operation.status == "optimal"
    assert operation.unserved_kw == pytest.approx((load_kw - 2.5).clip(0))
    assert operation.unserved_kw.any()
