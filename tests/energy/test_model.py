"""Each constraint of the energy model, on a case small enough to work out by hand."""

import math

import numpy as np
import pytest
from pydantic import TypeAdapter

from heatsweep.tasks.energy.assets import annuity
from heatsweep.tasks.energy.limits import SiteLimits
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.energy.shortfall import explain_shortfall
from heatsweep.tasks.energy.site import (
    Commitment,
    Demand,
    Link,
    Plant,
    Reservoir,
    RunningCosts,
    Site,
    Sizing,
    describe_step,
)
from heatsweep.tasks.energy.technologies import Technology
from heatsweep.tasks.solver.audit import judge
from heatsweep.tasks.solver.highs import Status
from heatsweep.tasks.solver.optimise import optimise
from heatsweep.tasks.solver.optimum import Tolerance


def sizing(eur=0.0, *, fixed=0.0, most=math.inf, existing=0.0):
    return Sizing(eur, fixed, annuity=1.0, upkeep=0.0, subsidised=True, max_capacity=most, existing=existing)


def plant(size, steps, available=1.0, flows=None, **more):
    hourly = {name: np.full(steps, flow) for name, flow in (flows or {"heat": 1.0}).items()}
    return Plant(size, hourly, np.broadcast_to(np.array(available, float), steps), **more)


class Solved:
    """A site with a heat demand, solved at these prices. `extra` gives further costs from the model."""

    def __init__(self, load, equipment, buy=None, sell=None, extra=None, demand=None, **more):
        buy, sell = buy or {}, sell or {}
        demand = Demand(**{"commodities": ("heat",), "load_kw": np.array(load, float)} | (demand or {}))
        flows = [name for item in equipment.values() for name in getattr(item, "flows", ())]
        commodities = tuple(sorted({*demand.commodities, *buy, *sell, *flows}))
        more = {"hours": np.ones(len(load)), "cycle_steps": len(load)} | more
        site = Site(
            commodities=commodities,
            equipment=equipment,
            demands={"heating": demand},
            buys=tuple(buy),
            sells=tuple(sell),
            **more,
        )
        self.model = model = SiteModel(site)
        terms = [model.equipment_eur(), *([extra(model)] if extra else [])]
        terms += [model.yearly(model.bought[name], np.array(price)) for name, price in buy.items()]
        terms += [model.yearly(model.sold[name], -np.array(price)) for name, price in sell.items()]
        cost = model.total(terms)
        found = optimise(model.program, cost, 1e-9)
        self.status = judge(model.program, cost, found, Tolerance(1e-9)).status
        if self.status == Status.OPTIMAL:
            self.value, self.cost, self.x = found.cost, pytest.approx(found.cost, abs=1e-6), found.x

    def __call__(self, variable, name):
        return pytest.approx(self.x[getattr(self.model, variable)[name]], abs=1e-6)


def test_a_balance_buys_the_demand_and_weights_each_step():
    solved = Solved([2, 3], {}, buy={"heat": [1, 2]}, hours=np.array([10.0, 100.0]))
    assert solved("bought", "heat") == [2, 3]
    assert solved.cost == 2 * 10 + 3 * 2 * 100


def test_a_surplus_cannot_be_thrown_away():
    chp = plant(sizing(), 1, flows={"heat": 1, "power": 0.8, "gas": -2})
    assert Solved([5], {"chp": chp}, buy={"gas": 1}).status == Status.INFEASIBLE
    assert Solved([5], {"chp": chp}, buy={"gas": 1}, sell={"power": 2}).cost == 10 - 4 * 2


def test_output_is_limited_by_availability_times_capacity():
    solved = Solved([2, 2, 2], {"solar": plant(sizing(1), 3, [0.5, 0.25, 0])}, buy={"heat": 10})
    assert solved("capacity", "solar") == 8
    assert solved.model.output_kw("solar", solved.x) == pytest.approx([2, 2, 0])
    assert solved.cost == 8 + 20


def test_max_includes_existing_capacity_which_costs_nothing():
    solved = Solved([10], {"source": plant(sizing(1, most=7, existing=3), 1)}, buy={"heat": 5})
    assert solved("capacity", "source") == 4
    assert solved.cost == 4 + 3 * 5


@pytest.mark.parametrize(("fixed", "built", "cost"), [(7, 1, 7 + 2), (9, 0, 10)])
def test_a_fixed_cost_is_paid_in_full_or_not_at_all(fixed, built, cost):
    solved = Solved([2], {"source": plant(sizing(1, fixed=fixed, most=100), 1)}, buy={"heat": 5})
    assert (solved("built", "source"), solved.cost) == (built, cost)


def test_connections_together_limit_purchases():
    links = {"old": Link(sizing(most=2, existing=2), "heat"), "new": Link(sizing(3), "heat")}
    assert Solved([1, 6], links, buy={"heat": 1}).cost == 7 + 4 * 3


def test_a_storage_loses_on_charging_holding_and_discharging():
    tank = Reservoir(sizing(0.1), "heat", 0.8, 0.5, 0.2)
    solved = Solved([0, 4], {"tank": tank}, buy={"heat": [1, 100]})
    # 4 kWh out take 8 from the tank, which are left of 10 after an hour, which took 12.5 to charge.
    assert solved("level", "tank") == [0, 10]
    assert solved.cost == 12.5 + 10 * 0.1
    assert solved.model.flows_kw("tank", solved.x)["heat"] == pytest.approx([-12.5, 4])


@pytest.mark.parametrize(("cycle", "cost"), [(2, 5), (4, 1)])
def test_a_storage_carries_energy_around_its_cycle_only(cycle, cost):
    tank = Reservoir(sizing(), "heat", 1, 1, 0)
    assert Solved([1, 0, 0, 0], {"tank": tank}, buy={"heat": [9, 5, 9, 1]}, cycle_steps=cycle).cost == cost


def test_an_existing_storage_and_its_power_limit():
    def cost(power):
        tank = Reservoir(sizing(most=3, existing=3), "heat", 1, 1, 0, max_power_kw=power)
        return Solved([0, 5], {"tank": tank}, buy={"heat": [1, 10]}).cost

    assert (cost(None), cost(2)) == (3 + 2 * 10, 2 + 3 * 10)


def test_a_storage_wastes_no_more_than_hours_that_take_turns_can():
    tank = {"tank": Reservoir(sizing(most=1), "heat", 0.5, 1, 0)}
    assert Solved([0, 0], tank, buy={"heat": -1}, unwanted=("heat",)).cost == 0
    solved = Solved([5, 5], tank, buy={"heat": -1}, unwanted=("heat",))
    assert solved.cost == -10 - 1  # one hour charges 2 kWh, and the other gets 1 back
    assert sorted(solved.x[solved.model.charged["tank"]]) == pytest.approx([0, 2])


def test_a_c_rate_makes_power_cost_capacity():
    tank = {"tank": Reservoir(sizing(1), "heat", 1, 1, 0, c_rate=0.25)}
    solved = Solved([0, 3], tank, buy={"heat": [1, 100]})
    assert (solved("capacity", "tank"), solved.cost) == (12, 3 + 12)


@pytest.mark.parametrize("kw", [1e-4, 1, 1e7])
@pytest.mark.parametrize("most", [1e9, 1e15, math.inf])
@pytest.mark.parametrize("sell", [{}, {"heat": 0}])
@pytest.mark.parametrize(("fixed", "cost"), [(7, 7 + 2), (9, 10)])
def test_a_fixed_cost_is_paid_at_any_scale_and_any_max(kw, most, sell, fixed, cost):
    source = plant(sizing(1, fixed=fixed * kw, most=most), 1)
    solved = Solved([2 * kw], {"source": source}, buy={"heat": 5}, sell=sell)
    assert solved.value == pytest.approx(cost * kw)


def test_a_demand_takes_one_commodity_for_all_steps():
    solved = Solved([1, 1], {}, buy={"heat": [1, 5], "steam": [4, 1]}, demand={"commodities": ("heat", "steam")})
    assert (solved("served_by", ("heating", "steam")), solved.cost) == (1, 5)


def test_only_rises_count_as_ramps_and_the_last_step_leads_to_the_first():
    source = {"source": plant(sizing(), 4, counts_ramps=True)}
    solved = Solved([3, 1, 5, 2], source, extra=lambda model: model.reading(model.ramped["source"]))
    assert solved("ramped", "source") == [1, 0, 4, 0]


def committed(load, *, on_off, size=None, available=1.0):
    size = size or sizing(most=10, existing=10)
    source = plant(size, len(load), available, commitment=Commitment(0.5, on_off))
    return Solved(load, {"chp": source}, buy={"heat": 4}, extra=lambda model: model.reading(model.started["chp"]))


def test_without_binaries_a_part_of_a_plant_stays_online():
    solved = committed([10, 2, 10], on_off=False)
    assert (solved("online", "chp"), solved("started", "chp")) == ([10, 4, 10], [0, 0, 6])


def test_with_binaries_a_plant_stops_below_its_minimum_load_and_starts_as_a_whole():
    solved = committed([10, 2, 6], on_off=True)
    assert (solved("on", "chp"), solved.cost) == ([1, 0, 1], 2 * 4 + 10)


def test_with_binaries_the_minimum_load_is_that_of_the_capacity_built():
    # 6 kW can just stay on at 3 kW, and leave 1 kWh to buy. 7 kW would have to stop, buy 3 kWh and start again.
    solved = committed([7, 3], on_off=True, size=sizing(0.1, most=50))
    assert (solved("capacity", "chp"), solved.cost) == (6, 0.6 + 4)


def test_a_committed_plant_is_held_to_its_availability():
    assert committed([10, 10], on_off=False, available=[1, 0.7]).cost == 3 * 4


def test_only_renewable_output_of_the_same_step_is_credited():
    equipment = {
        "pv": plant(sizing(most=4, existing=4), 2, [1, 0], {"power": 1}, renewable=True),
        "chp": plant(sizing(), 2, flows={"heat": 1, "power": 1}),
    }
    prices = {"sell": {"power": 1}, "extra": lambda model: model.reading(model.credited["power"], -3)}
    solved = Solved([2, 2], equipment, credited=("power",), **prices)
    assert (solved("credited", "power"), solved("sold", "power")) == ([4, 0], [2, 2])


def test_savings_lower_every_step_by_the_same_share():
    # Saving the whole demand would spare 30; the blocks cost 20 and 40 for the whole.
    blocks = {"demand": {"savings": (0.1, 0.3)}, "extra": lambda m: m.reading(m.blocks["heating"], np.array([20, 40]))}
    solved = Solved([10, 20], {}, buy={"heat": 1}, **blocks)
    assert (solved("blocks", "heating"), solved("bought", "heat")) == ([0.1, 0], [9, 18])


def test_a_shortfall_names_the_step_the_amount_and_the_limit():
    solved = Solved([1, 5] + [0] * 22, {"boiler": plant(sizing(most=3), 24)})
    expected = "heat for heating on typical day 1 at 01:00 (step 1) is 2 kW short (boiler.max is 3 kW)"
    assert explain_shortfall(solved.model) == expected


def test_a_step_of_a_whole_year_is_named_by_its_date():
    assert describe_step(59 * 24 + 7, 8760) == "1 March at 07:00 (step 1423)"
    assert describe_step(59 * 24 + 7, 8784) == "29 February at 07:00 (step 1423)"


def flows(**keys):
    technology = TypeAdapter(Technology).validate_python({"invest": "1 EUR/kW", "lifetime": 1, "output": "out"} | keys)
    made = technology.equipment(0.0, lambda value, unit: np.full(1, value))
    return pytest.approx({name: float(flow[0]) for name, flow in made.flows.items()})


def test_the_flows_of_each_type_of_technology():
    chp = flows(type="converter", input="gas", efficiency=0.5, coproducts={"power": 0.4})
    assert chp == {"out": 1, "gas": -2, "power": 0.8}
    cycle = {"cold": 6.85, "hot": 46.85, "grade": 0.5}  # 280 K and 320 K
    assert flows(type="heat_pump", draws="low", **cycle) == {"out": 1, "electricity": -0.25, "low": -0.75}
    assert flows(type="chiller", **cycle) == {"out": 1, "electricity": -1 / 3.5}
    assert flows(type="heat_pump", cold=50, hot=40, grade=0.5) == {"out": 1, "electricity": -1 / 7}


def test_equipment_costs_its_annuity_and_upkeep():
    assert (annuity(0, 20), annuity(0.1, 2)) == pytest.approx((0.05, 1.21 / 2.1))
    size = Sizing(100, 50, annuity=0.08, upkeep=0.02, subsidised=True, max_capacity=9)
    solved = Solved([2], {"source": plant(size, 1)})
    assert solved.cost == 250 * 0.1
    assert solved.model.subsidisable_eur() @ solved.x == pytest.approx(250 * 0.08)


def random_site(seed):
    """The arguments of `Solved`, with fixed costs, running costs, existing plant and at times a negative price."""
    random = np.random.default_rng(seed)
    steps = 4

    def one_of(*options):
        return options[random.integers(len(options))]

    def size():
        return sizing(one_of(0, 0.1, 1), fixed=one_of(0.5, 3), most=one_of(8, 60), existing=one_of(0, 0, 2))

    def maker(flows):
        ramp_eur = one_of(0, 0, 0, 3)
        commitment = one_of(None, None, None, None, Commitment(0.6, False), Commitment(0.6, True))
        running = RunningCosts(one_of(0, 0, 0, 0.5, -1), ramp_eur, 2 if commitment else 0)
        available = random.choice([0, 0.3, 1, 1], steps)
        return plant(size(), steps, available, flows, counts_ramps=ramp_eur > 0, commitment=commitment, running=running)

    def storage(commodity):
        losses = one_of(1, 0.7), one_of(1, 0.8), one_of(0, 0.2)
        return Reservoir(size(), commodity, *losses, max_power_kw=one_of(None, 3), c_rate=one_of(None, 0.3))

    candidates = {
        "boiler": maker({"heat": 1, "gas": -1.2}),
        "chp": maker({"heat": 1, "power": 0.8, "gas": -2}),
        "heat_pump": maker({"heat": 1, "power": -0.3}),
        "pv": maker({"power": 1}),
        "tank": storage("heat"),
        "pit": storage("heat"),
        "battery": storage("power"),
        "grid": Link(size(), "power"),
    }
    buy = {"heat": np.full(steps, 20), "gas": np.ones(steps), "power": random.uniform(one_of(0, 0, -3), 8, steps)}
    return {
        "load": random.choice([0, 1, 6], steps),
        "equipment": {name: item for name, item in candidates.items() if random.random() < 0.55},
        "buy": buy,
        "sell": one_of({}, {"power": np.minimum(buy["power"], 1.5)}),
        "unwanted": ("power",) if buy["power"].min() < 0 else (),
        "cycle_steps": one_of(2, 4),
    }


@pytest.mark.parametrize("seed", range(30))
def test_the_limits_cut_off_no_optimum(seed, monkeypatch):
    limited = Solved(**random_site(seed))
    monkeypatch.setattr(SiteLimits, "most_added", lambda limits, name: limits.site.equipment[name].sizing.most_added)
    plain = Solved(**random_site(seed))
    assert limited.status == plain.status == "optimal"
    assert limited.value == pytest.approx(plain.value, abs=1e-5)
