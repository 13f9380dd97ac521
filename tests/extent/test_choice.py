"""Points whose year is a few weighted hours, so that they can be worked by hand or solved at every stage."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.site import Demand, Plant, Reservoir, Site, Sizing
from heatsweep.tasks.kinds.extent.allocation import TownHouses
from heatsweep.tasks.kinds.extent.growth import Growth, MeanDiameterCosts, Segments
from heatsweep.tasks.kinds.extent.solving import GridQuestion, answer
from heatsweep.tasks.kinds.extent.system import TownSystem, problem
from heatsweep.tasks.pipework.costs import PipePrices
from heatsweep.tasks.solver.highs import Solver, Status
from heatsweep.tasks.solver.interior import InteriorPoint
from heatsweep.tasks.solver.presolve import reduce
from heatsweep.tasks.solver.vertex import GAP, VertexSolver


def sized(eur_per_year, most=np.inf):
    return Sizing(eur_per_year, 0, 1, 0, False, most)


def by_hand(central_eur_per_kw=100, boiler_kw=np.inf):
    """100 kW for 1000 h and 20 kW for 5000 h. Central heat saves 5 ct/kWh, and its capacity costs 100 EUR/kW.

    So the first 20 kW (120 MWh) pay up to a surcharge of 5 − 100/6000 × 100 = 3.33 ct, and the rest never does.
    """
    one = np.ones(2)
    equipment = {
        "boiler": Plant(sized(0, boiler_kw), {"heat": one, "gas": -one}, one),
        "plant": Plant(sized(central_eur_per_kw), {"heat": one, "wood": -one}, one),
    }
    demands = {"heat": Demand(("heat",), np.array([100.0, 20]))}
    site = Site(np.array([1000.0, 5000]), ("gas", "heat", "wood"), equipment, demands, ("gas", "wood"), (), (), 2)
    return TownSystem(site, "heat", ("plant",), {"gas": 0.08 * one, "wood": 0.03 * one}, {}, {"gas": 2e-4, "wood": 0})


def coupled(seed, steps=48):
    random, one = np.random.default_rng(seed), np.ones(steps)
    cold, sun = random.random(steps), np.maximum(random.normal(0.1, 0.3, steps), 0)
    equipment = {
        "battery": Reservoir(sized(20), "power", 0.95, 0.95, 0),
        "boiler": Plant(sized(15), {"heat": one, "gas": -one / 0.9}, one),
        "chp": Plant(sized(90), {"heat": one, "gas": -2 * one, "power": 0.8 * one}, one),
        "pump": Plant(sized(70), {"heat": one, "power": -0.2 - 0.2 * cold}, one),
        "pv": Plant(sized(80, 60), {"power": one}, sun),
        "tank": Reservoir(sized(8), "heat", 1, 1, 0.02),
    }
    demands = {
        "heat": Demand(("heat",), 5 + 100 * cold**2),
        "power": Demand(("power",), 10 + 20 * random.random(steps)),
    }
    site = Site(
        8760 / steps * one, ("gas", "heat", "power"), equipment, demands, ("gas", "power"), ("power",), (), steps
    )
    prices = {"gas": random.uniform(0.04, 0.1) * one, "power": 0.15 * one}
    return TownSystem(site, "heat", ("chp", "pump"), prices, {"power": 0.02 * one}, {"gas": 2e-4, "power": 3e-4})


def solved(system, heat_kwh, length_m, growth=None, rates=(1.0,)):
    """For a single street, grown from its first segment, where a metre costs 1 EUR a year."""
    count, heat_kwh = len(heat_kwh), np.array(heat_kwh, float)
    segments = Segments(np.arange(count)[:, None] + [0, 1], np.array(length_m, float), heat_kwh)
    houses, growth = TownHouses(np.arange(count), heat_kwh, np.arange(count)), growth or Growth(1, first=(0,))
    question = GridQuestion(
        system, segments, growth, MeanDiameterCosts(PipePrices(1, 1, 0, None, 0), 0), rates, houses, ("boiler",), 1e-5
    )
    return {name: table.to_pylist() for name, table in answer(question, None).tables.items()}


def assert_has(row, **expected):
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_the_crossing_and_the_least_cost_by_hand():
    """The stages cost 1, 2.5, 3.17 and 4 ct/kWh, but their last segments 1, 4, 4.5 and 5.25 ct/kWh."""
    tables = solved(by_hand(), [40e3, 40e3, 40e3, 80e3], [400, 1600, 1800, 4200], rates=(1.0, 0.5, 0.25))
    (row,) = tables["solutions"]
    assert_has(row, feasible=True, central_share=0.6, grid_length_m=3800, grid_cost_eur_per_kwh=3800 / 120e3)
    assert_has(row, no_grid_cost_eur=16_000, total_cost_eur=16_000 - 4000 + 3800, co2_t=16, buildings_connected=3)
    assert_has(row, least_cost_share=0.2, least_cost_eur=16_000 - 4000 / 3 + 400, excess_cost_eur=2200 / 3)
    assert [own["central_share"] for own in tables["connection_rates"]] == pytest.approx([0.6, 0.1, 0])
    assert [own["capacity"] for own in tables["technologies"] if own["central"]] == [20]
    assert [own["supply"] for own in tables["buildings"]] == ["grid", "grid", "grid", "boiler"]


def test_of_three_crossings_the_one_with_the_lowest_surcharge_is_chosen():
    """The stages cost 1, 5, 3.2, 2.9 and 4 ct/kWh."""
    tables = solved(by_hand(), [10e3, 10e3, 30e3, 50e3, 100e3], [100, 900, 600, 1300, 5100])
    assert [(row["stage"], row["chosen"]) for row in tables["crossings"]] == [(1, False), (3, False), (4, True)]


def test_no_grid_and_the_whole_grid():
    (row,) = solved(by_hand(), [100e3, 100e3], [4000, 4000])["solutions"]
    assert_has(row, status="optimal", feasible=False, central_share=0, grid_length_m=0, total_cost_eur=16_000)
    (row,) = solved(by_hand(central_eur_per_kw=1), [100e3, 100e3, 0], [400, 400, 50])["solutions"]
    assert_has(row, feasible=True, central_share=1, grid_length_m=800)


def test_an_existing_grid_costs_nothing():
    tables = solved(by_hand(), [60e3, 40e3, 100e3], [9000, 500, 9000], Growth(1, existing=(0,)))
    assert_has(tables["solutions"][0], central_share=0.5, grid_length_m=500, grid_cost_eur=500)
    assert [row["stage"] for row in tables["segments"] if row["in_grid"]] == [0, 1]


def test_a_system_without_an_optimum_says_why():
    system = by_hand(boiler_kw=10)
    alone = replace(system.site, equipment={"boiler": system.site.equipment["boiler"]})
    (row,) = solved(replace(system, site=alone, central=()), [200e3], [100])["solutions"]
    assert row["status"] == "infeasible"
    assert "90 kW short" in row["message"]
    assert "cannot make 40,000 kWh" in solved(system, [100e3], [100])["solutions"][0]["message"]
    selling = replace(system, site=replace(system.site, sells=("heat",)), sell_eur_per_kwh={"heat": np.ones(2)})
    assert solved(selling, [200e3], [100])["solutions"][0]["status"] == "unbounded"


@pytest.mark.parametrize("seed", range(5))
def test_a_few_solves_choose_as_well_as_two_at_every_stage(seed):
    system, random = coupled(seed), np.random.default_rng(seed)
    heat = random.dirichlet(np.full(25, 3)) * system.heat_kwh
    tables = solved(system, heat, heat * np.linspace(0.005, 0.07, 25) * random.uniform(0.3, 1.7, 25))
    (row,), lp = tables["solutions"], problem(SiteModel(system.site), system)[0]
    base, central = lp.costs
    totals, allowed = [], 1e-5 * row["total_cost_eur"]
    for stage in tables["stages"]:
        capped = Solver(lp.program.with_rows(sparse.csr_array(central[None]), [0], [stage["central_heat_kwh"]]))
        capped.solve(base)
        totals.append(capped.value + stage["grid_cost_eur"])
        assert stage["total_cost_eur"] >= totals[-1] - 1e-4
        if stage["stage"]:
            free = Solver(lp.program)
            free.solve(base + stage["grid_cost_eur_per_kwh"] * central)
            assert (
                stage["pays"] == (central @ free.x() >= stage["central_heat_kwh"]) or totals[-1] - free.value < allowed
            )
    assert row["least_cost_eur"] == pytest.approx(min(totals), abs=allowed)
    assert row["total_cost_eur"] == pytest.approx(totals[row["stage"]], abs=allowed)
    assert row["least_cost_eur"] <= row["total_cost_eur"] <= row["no_grid_cost_eur"] + allowed
    assert row["gap"] <= 1e-5
    for commodity in system.site.commodities:
        assert sum(own["kwh"] for own in tables["flows"] if own["commodity"] == commodity) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_interior_point_method_agrees_with_the_simplex(seed):
    system = coupled(seed, steps=200)
    lp = problem(SiteModel(system.site), system)[0]
    smaller = reduce(lp.program)
    for program, costs in ((lp.program, lp.costs), (smaller.program, lp.costs @ smaller.expand)):
        for surcharge in (0, 0.02, 2):
            cost, simplex = costs[0] + surcharge * costs[1], Solver(program)
            centre = InteriorPoint(program).centre(cost, GAP)
            x, bound = centre.x, centre.bound
            assert simplex.solve(cost) == Status.OPTIMAL
            assert simplex.value * (1 - 2 * GAP) <= bound <= simplex.value * (1 + 1e-8)
            assert cost @ x == pytest.approx(simplex.value, rel=2 * GAP)
            rows = program.matrix @ x
            assert max((program.row_lower - rows).max(), (rows - program.row_upper).max()) < 1e-5


def test_the_interior_point_method_leaves_the_hopeless_to_the_simplex():
    system = coupled(0, steps=100)
    lp = problem(SiteModel(system.site), system)[0]
    assert VertexSolver(lp.program).solve(-lp.costs[0]).status == Status.UNBOUNDED
    starved = replace(lp.program, upper=np.minimum(lp.program.upper, 0.1))
    assert VertexSolver(starved).solve(lp.costs[0]).status == Status.INFEASIBLE
