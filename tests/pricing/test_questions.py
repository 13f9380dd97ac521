"""Optima, ceilings, switches, the central planner, ties and refining."""

import itertools

import pytest

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.tasks.decomposition import branch_and_price
from heatsweep.tasks.kinds.pricing.joint import Joint
from plain_pricing import Plain
from support import write_tiny_study

PRICES = ["price_electricity", "price_heat"]
RULES = {
    "stackelberg": ("-profit_eur", "profit_eur == profit_eur"),
    "welfare": ("system_cost_eur", "profit_eur == profit_eur"),
    "break_even": ("system_cost_eur", "profit_eur >= 0"),
    "consumers": ("consumer_cost_eur", "profit_eur >= 0"),
}
FURTHER = {"central.gap": "0.1 %", "refine.step": "0.01 ct/kWh", "ties": True, "regulations.only": [1, 5, 12]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("questions")
    return heatsweep.run(write_tiny_study(folder), folder / "store", set=FURTHER)


def best_of(rows, objective):
    score, among = RULES[objective]
    rows = rows.query(among)
    return rows.loc[rows.eval(score).round(2).idxmin(), PRICES].tolist() if len(rows) else None


def test_optima_are_those_of_a_plain_search(run):
    provider, optima = run.table("provider"), run.table("optima")
    assert len(optima) == 4 * 3
    for row in optima.to_dict("records"):
        assert [row[name] for name in PRICES] == best_of(
            provider[provider.regulation == row["regulation"]], row["objective"]
        )
        on_edge = row["price_electricity"] in (0.2, 0.4) or row["price_heat"] in (0, 0.2)
        assert isinstance(row["on_edge"], str) == on_edge
    assert "edge of the grid" in run.summary()[0].notes[0]


def test_optima_under_every_pair_of_ceilings(run):
    provider = run.query("FROM provider WHERE regulation = 5")
    keys = ["objective", "ceiling_electricity", "ceiling_heat"]
    found = run.query("FROM ceilings WHERE regulation = 5").set_index(keys)[PRICES].T.to_dict("list")
    for objective, (electricity, heat) in itertools.product(RULES, provider[PRICES].to_numpy().tolist()):
        under = provider[(provider.price_electricity <= electricity) & (provider.price_heat <= heat)]
        assert found.get((objective, electricity, heat)) == best_of(under, objective)


def test_the_regulators_balance(run):
    rows = run.query("FROM regulator WHERE objective = 'stackelberg'").set_index("regulation")
    best = run.table("stackelberg").set_index("regulation")
    assert rows.balance_eur[1] == 0
    assert rows.balance_eur[5] == pytest.approx(100 * best.co2_t[5])
    paid = run.query(
        "SELECT sum(tax_eur - subsidy_eur) FROM equipment WHERE regulation = 12 AND objective = 'stackelberg'"
    )
    assert rows.balance_eur[12] == pytest.approx(paid.iloc[0, 0] - rows.provider_subsidy_eur[12])


def test_a_switch_lies_between_the_levels_at_which_the_equipment_differs(run):
    rows = run.query("FROM switches WHERE price = 'heat' AND regulation = 1 AND building = 'block'")
    assert len(rows) >= 5
    for row in rows.itertuples():
        around = run.psi(electricity=row.price_electricity, heat=[row.below, row.above], building="block")
        assert around.equipment.tolist() == [row.equipment_below, row.equipment_above]
        assert row.below <= row.switch_price <= row.above == pytest.approx(row.below + 0.05)


def test_the_central_planner_encloses_one_cold_milp(run, tiny_study):
    plain = Plain(tiny_study)
    for row in run.table("central").itertuples():
        assert row.bound_eur - 1e-3 <= plain.central(row.regulation) <= row.cost_eur + 1e-3
        assert (row.gap <= 1e-3, row.status) == (True, "optimal")
    rows = run.query("SELECT p.*, c.cost_eur AS central FROM provider p JOIN central c USING (regulation)")
    assert rows.omega.to_numpy() == pytest.approx((rows.system_cost_eur / rows.central - 1).to_numpy())
    assert rows.omega.min() >= 0


@pytest.mark.parametrize("regulation", [1, 7, 12])
@pytest.mark.parametrize("battery", ["600 EUR/kWh", "100 EUR/kWh"])
def test_the_decomposition_alone_closes_the_gap_too(tiny_study, monkeypatch, regulation, battery):
    monkeypatch.setattr(branch_and_price, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(branch_and_price, "MAX_COLUMNS", 0)
    changes = {"central": {}, "regulations.only": regulation, "consumers.technologies.battery.invest": battery}
    joint = Joint(plan_study(read_study(tiny_study, changes)).tasks[-1].work.args[0])
    found = branch_and_price.BranchAndPrice(joint.hub(), joint.subproblems, 1e-3).run([])
    assert found.bound - 1e-3 <= Plain(tiny_study, changes).central(regulation) <= found.incumbent.cost + 1e-3
    assert found.incumbent.cost - found.bound <= 1e-3 * found.incumbent.cost
    assert all(len(found.incumbent.shares(number)) == 1 for number in range(2))


def test_ties_move_the_profit_by_what_a_free_tank_can_shift(tiny_study):
    """Under a flat price, a free, lossless tank of 1 kWh can move heat between any hours at no cost to its owner."""
    tank = {"type": "storage", "commodity": "heat", "invest": "0 EUR/kWh", "lifetime": 20, "max": "1 kWh"}
    changes = {
        "consumers.technologies": {
            "tank": tank,
            "pv": {"type": "generator", "output": "heat", "invest": "1e6 EUR/kW", "lifetime": 1},
        },
        "tariff.buy": {"electricity": "30 ct/kWh", "heat": "30 ct/kWh"},
        "provider.technologies": {},
        "provider.market.buy.heat": {"column": "spot", "unit": "EUR/kWh"},
        "regulations": {},
        "ties": True,
    }
    row = heatsweep.run(tiny_study, set=changes).table("ties").iloc[0]
    shifted_eur = 2 * 365 * (0.25 - 0.15)  # two tanks, once a day, between the evening and the rest
    assert row.best_profit_eur - row.profit_eur == pytest.approx(shifted_eur, abs=1)
    assert row.profit_eur - row.worst_profit_eur == pytest.approx(shifted_eur, abs=1)


def test_refining_finds_what_the_finest_grid_would(tiny_study):
    changes = {"tariff.buy.electricity": "20 ct/kWh", "regulations": {}}
    changes |= {"provider.technologies": {}, "provider.market.buy.heat": "1 ct/kWh"}
    refined = heatsweep.run(tiny_study, set=changes | {"refine.step": "0.01 ct/kWh"})
    finest = heatsweep.run(tiny_study, set=changes | {"tariff.buy.heat.step": 0.01}).table("stackelberg").iloc[0]
    found = refined.table("refined_optima").iloc[0]
    assert found.profit_eur > refined.table("stackelberg").profit_eur[0] + 1
    assert (found.price_heat, found.profit_eur) == pytest.approx((finest.price_heat, finest.profit_eur))


def test_refined_rows_are_those_of_psi(run):
    row = run.query("FROM refined WHERE regulation = 12 ORDER BY visit DESC").iloc[0]
    psi = run.psi(electricity=row.price_electricity, heat=row.price_heat, regulation=12)
    assert (row.consumer_cost_eur, row.consumer_gap) == pytest.approx((psi["cost_eur"], psi["gap"]), abs=1e-8)
