"""Runs a random supply study, and checks its cost and every hour of its plan."""

import numpy as np

import heatsweep
from answers.contract import TASK_SECONDS, Verdict
from answers.plain_milp import optimum
from answers.plain_model import Model, Terms, flows
from answers.pricing_trial import market_prices
from answers.studies import CO2_T_PER_KWH, random_supply
from answers.study_files import write_supply

DAYS = 365


def try_supply(seed, folder):
    study = random_supply(seed)
    run = heatsweep.run(write_supply(study, folder), folder / "store", task_seconds=TASK_SECONDS)
    if not run.complete:
        return Verdict.of_failed(run)
    district = study.district
    terms = Terms(*market_prices(district), {"gas": study.co2_eur_per_t * CO2_T_PER_KWH["gas"]})
    model = Model(np.full(24, float(DAYS)), study.size_kw)
    model.add_party(district, terms)
    (row,) = run.table("kpis").to_dict("records")
    cost_eur = row["net_cost_eur"]
    verdict = Verdict()
    if verdict.require_status("supply", "", row, cost_eur, optimum(model, repeats=True), study.gap, study.size_kw):
        capacities = dict(run.query("SELECT technology, capacity FROM capacities").to_numpy())
        plan = Plan(run, study, capacities, verdict)
        plan.check_balances()
        for name, keys in district.technologies.items():
            plan.check_technology(name, keys)
        equipment_eur = sum(verdict.require_equipment("supply", district, capacities))
        running_eur = plan.running_eur(terms)
        size_eur = equipment_eur + np.abs(running_eur).sum()
        verdict.require_equal("net_cost_eur", cost_eur, equipment_eur + sum(running_eur), size_eur)
        verdict.require_equal("the sum of costs", run.table("costs")["cost_eur"].sum(), cost_eur, size_eur)
    return verdict


def _year(day):
    return np.tile(np.broadcast_to(day, 24), DAYS)


class Plan:
    def __init__(self, run, study, capacities, verdict):
        self.district = study.district
        self.capacities = capacities
        self.verdict = verdict
        dispatch = run.query(
            "SELECT coalesce(technology, role), commodity, list(power_kw ORDER BY step) FROM dispatch GROUP BY ALL"
        )
        self.power_kw = {(name, commodity): np.asarray(kw) for name, commodity, kw in dispatch.to_numpy()}
        self.storage = run.query("FROM storage ORDER BY step")
        largest_kw = max(np.abs(kw).max() for kw in self.power_kw.values())
        self.noise_kw = 2e-6 + 1e-6 * max(study.size_kw, largest_kw)

    def _kw(self, name, commodity):
        return self.power_kw.get((name, commodity), _year(0.0))

    def _require_at_most(self, values, limit, fault):
        hours = np.count_nonzero(~(values <= limit + self.noise_kw))
        self.verdict.require(not hours, f"{fault} in {hours} hours")

    def check_balances(self):
        for commodity in CO2_T_PER_KWH:
            total_kw = sum((kw for (_, name), kw in self.power_kw.items() if name == commodity), _year(0.0))
            self._require_at_most(np.abs(total_kw), 0, f"{commodity} does not balance")
            load_kw = _year(self.district.loads_kw.get(commodity, 0.0))
            self._require_at_most(np.abs(self._kw("demand", commodity) + load_kw), 0, f"{commodity} misses its demand")
            self._require_at_most(-self._kw("bought", commodity), 0, f"purchases of {commodity} are negative")
            self._require_at_most(self._kw("sold", commodity), 0, f"sales of {commodity} are negative")

    def check_technology(self, name, keys):
        capacity = self.capacities[name]
        if keys["type"] == "connection":
            self._require_at_most(self._kw("bought", keys["commodity"]), capacity, f"{name} is overloaded")
        elif keys["type"] == "storage":
            self._check_storage(name, keys)
        else:
            output_kw = self._kw(name, keys["output"])
            self._require_at_most(output_kw, _year(keys.get("availability", 1)) * capacity, f"{name} is overloaded")
            self._require_at_most(-output_kw, 0, f"{name} runs backwards")
            for commodity, flow in flows(keys).items():
                error_kw = np.abs(self._kw(name, commodity) - _year(flow) * output_kw)
                self._require_at_most(error_kw, 0, f"{name} has the wrong flow of {commodity}")

    def _check_storage(self, name, keys):
        rows = self.storage[self.storage["technology"] == name]
        level, charged, discharged = rows[["level_kwh", "charged_kw", "discharged_kw"]].to_numpy().T
        capacity = self.capacities[name]
        following = (1 - keys.get("loss_per_hour", 0)) * level + keys.get("charge_efficiency", 1) * charged
        following -= discharged / keys.get("discharge_efficiency", 1)
        most_kw = min(keys.get("max_power", np.inf), keys["c_rate"] * capacity if "c_rate" in keys else np.inf)
        given_kw = self._kw(name, keys["commodity"])
        self._require_at_most(np.minimum(charged, discharged), 0, f"{name} charges and discharges at once")
        self._require_at_most(np.maximum(charged, discharged), most_kw, f"{name} exceeds its power")
        self._require_at_most(np.maximum(-level, level - capacity), 1e-7 * capacity, f"{name}'s level is out of range")
        self._require_at_most(np.abs(np.roll(level, -1) - following), 1e-7 * capacity, f"{name}'s level jumps")
        self._require_at_most(np.abs(given_kw - discharged + charged), 0, f"{name}'s dispatch differs from its flows")

    def running_eur(self, terms):
        """Each purchase, sale and variable cost."""
        prices = {("bought", name): price + terms.tax_eur_per_kwh.get(name, 0) for name, price in terms.buy.items()}
        prices |= {("sold", name): price for name, price in terms.sell.items()}
        for name, keys in self.district.technologies.items():
            if "opex_variable" in keys:
                prices[name, keys["output"]] = keys["opex_variable"]
        return [float(_year(price) @ self._kw(*flow)) for flow, price in prices.items()]
