"""Runs a random pricing study, and checks its buildings, Ψ between the grid points, its provider and its planner."""

import math

import numpy as np

import heatsweep
from answers.contract import HAS_PLAN, TASK_SECONDS, Verdict, noise
from answers.plain_milp import Interval, optimum
from answers.plain_model import Model, Terms
from answers.studies import CO2_T_PER_KWH, SUBSIDY, TAX_EUR_PER_T, random_pricing
from answers.study_files import write_pricing
from heatsweep.service.studies.planning import read_study
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.reading import read_district

TOLERANCE = 1e-6


def try_pricing(seed, folder):
    study = random_pricing(seed)
    file = write_pricing(study, folder)
    run = heatsweep.run(file, folder / "store", task_seconds=TASK_SECONDS)
    if not run.complete:
        return Verdict.of_failed(run)
    if study.yearly_kwh:
        _take_typical_days(study, file)
    trial = Trial(study)
    responses = run.table("responses")
    provider = run.table("provider")
    demand = run.table("district_demand")
    points = math.prod(map(len, study.levels.values()))
    trial.verdict.require(len(provider) == points, f"provider has {len(provider)} rows for {points} prices")
    for row in provider.to_dict("records"):
        levels = {name: row[f"price_{name}"] for name in study.levels}
        answers = _at(responses, levels).to_dict("records")
        trial.verdict.require(len(answers) == len(study.buildings), f"responses are missing at {levels}")
        for answer in answers:
            trial.check_building("consumer", answer["building"], levels, answer)
        trial.check_provider(levels, row, answers, _at(demand, levels))
    between = {name: round(0.63 * swept[0] + 0.37 * swept[-1], 6) for name, swept in study.levels.items()}
    trial.check_building("psi", "a", between, run.psi(between, study.regulation, "a"))
    if study.central_gap:
        (row,) = run.table("central").to_dict("records")
        trial.check_planner(row)
    return trial.verdict


def _take_typical_days(study, file):
    """Generated profiles are the only input that the reference takes from the product."""
    sites = read_district(Inputs(read_study(file, None))).buildings
    for name, building in study.buildings.items():
        study.hours = sites[name].hours
        building.loads_kw = {demand: item.load_kw for demand, item in sites[name].demands.items()}
        if "pv" in building.technologies:
            building.technologies["pv"]["availability"] = sites[name].equipment["pv"].availability


def _at(table, levels):
    return table[np.all([np.isclose(table[f"price_{name}"], level) for name, level in levels.items()], axis=0)]


def _terms(buy, sell, policy):
    """A policy is 0 for none, 1 for the tax, 2 for the subsidy and 3 for both."""
    tax = {name: TAX_EUR_PER_T * tonnes * (policy % 2) for name, tonnes in CO2_T_PER_KWH.items()}
    return Terms(buy, sell, tax, SUBSIDY * (policy // 2))


def _capacities(party, row):
    units = {name: "kwh" if keys["type"] == "storage" else "kw" for name, keys in party.technologies.items()}
    return {name: row[f"capacity_{name}_{unit}"] for name, unit in units.items()}


def market_prices(party):
    """A party on a market gets at most the buying price."""
    return party.buy, {name: np.minimum(price, party.buy.get(name, np.inf)) for name, price in party.sell.items()}


class Trial:
    def __init__(self, study):
        self.study = study
        self.verdict = Verdict()
        provider_policy, self.consumer_policy = divmod(study.regulation - 1, 4)
        self.market = _terms(*market_prices(study.provider), provider_policy)

    def _tariff(self, levels):
        return _terms(self.study.buy | levels, self.study.sell, self.consumer_policy)

    def _model(self, loads_kw):
        peak_kw = max((np.abs(load_kw).max() for load_kw in loads_kw), default=0)
        return Model(self.study.hours, max(peak_kw, 1e-3 * self.study.size_kw))

    def check_building(self, party, name, levels, row):
        building = self.study.buildings[name]
        tariff = self._tariff(levels)
        model = self._model(building.loads_kw.values())
        paid = {bought: price + tariff.tax_eur_per_kwh[bought] for bought, price in tariff.buy.items()}
        resells = any(np.any(price > paid[commodity]) for commodity, price in tariff.sell.items())
        model.add_party(building, Terms(tariff.buy, dict.fromkeys(tariff.sell, -1.0), {}) if resells else tariff)
        truth = optimum(model)
        if resells:
            # A building that cannot be supplied either may be reported as one or the other.
            truth = Interval(-np.inf, np.inf if truth.upper == np.inf else -np.inf)
        where = f"{name} at {levels}"
        if self.verdict.require_status(party, where, row, row["cost_eur"], truth, TOLERANCE, model.unit_kw):
            self.verdict.require(not resells, f"{party} {where} could resell at a gain, but is {row['status']}")
            traded_eur = row["purchases_eur"] - row["feed_in_eur"]
            if not resells:
                self._check_accounts(f"{party} {where}", building, tariff, model, row, traded_eur)

    def _check_accounts(self, where, party, terms, model, row, traded_eur):
        verdict = self.verdict
        capacities = _capacities(party, row)
        equipment_eur = row["equipment_eur"] - row["subsidy_eur"]
        sized_eur, fixed_eur = verdict.require_equipment(where, party, capacities, terms.subsidy)
        verdict.require_equal(f"{where}: the equipment's cost", equipment_eur, sized_eur + fixed_eur)
        tax_eur = sum(terms.tax_eur_per_kwh[name] * row[f"bought_{name}_kwh"] for name in terms.buy)
        verdict.require_equal(f"{where}: tax_eur", row["tax_eur"], tax_eur)
        verdict.require_equal(
            f"{where}: cost_eur", row["cost_eur"], equipment_eur + traded_eur + tax_eur, equipment_eur
        )
        if not any(np.ndim(price) for price in [*terms.buy.values(), *terms.sell.values()]):
            paid_eur = sum(price * row[f"bought_{name}_kwh"] for name, price in terms.buy.items())
            earned_eur = sum(price * row[f"sold_{name}_kwh"] for name, price in terms.sell.items())
            verdict.require_equal(f"{where}: the trade's cost", traded_eur, paid_eur - earned_eur, abs(paid_eur))
        verdict.require_runnable(where, model, capacities, row["cost_eur"] - fixed_eur)

    def check_provider(self, levels, row, answers, demand):
        verdict = self.verdict
        where = f"at {levels}"
        if lacking := {answer["status"] for answer in answers} - set(HAS_PLAN):
            verdict.require(row["status"] in lacking, f"provider {where}: {row['status']}, but buildings are {lacking}")
            return
        tariff = self._tariff(levels)
        served_kw = {}
        paid_eur = 0.0
        earned_eur = 0.0
        for name, steps in demand.sort_values("step").groupby("commodity"):
            bought_kw = steps["bought_kw"].to_numpy()
            sold_kw = steps["sold_kw"].to_numpy()
            served_kw[name] = bought_kw - sold_kw
            paid_eur += np.sum(self.study.hours * tariff.buy.get(name, 0) * bought_kw)
            earned_eur += np.sum(self.study.hours * tariff.sell.get(name, 0) * sold_kw)
        revenue_eur = sum(answer["purchases_eur"] - answer["feed_in_eur"] for answer in answers)
        size_eur = max(abs(paid_eur), abs(earned_eur))
        verdict.require_equal(f"{where}: what buildings pay", revenue_eur, paid_eur - earned_eur, 10 * size_eur)
        model = self._model(served_kw.values())
        model.add_party(self.study.provider, self.market, served_kw)
        if verdict.require_status("provider", where, row, row["cost_eur"], optimum(model), TOLERANCE, model.unit_kw):
            self._check_accounts(f"provider {where}", self.study.provider, self.market, model, row, row["market_eur"])
            profit_eur = revenue_eur - row["cost_eur"]
            verdict.require_equal(f"provider {where}: profit_eur", row["profit_eur"], profit_eur, size_eur)

    def check_planner(self, row):
        study = self.study
        model = self._model(
            [load_kw for building in study.buildings.values() for load_kw in building.loads_kw.values()]
        )
        free = _terms(
            dict.fromkeys(study.buy | study.levels, 0.0), dict.fromkeys(study.sell, 0.0), self.consumer_policy
        )
        customers = [model.add_party(building, free) for building in study.buildings.values()]
        model.add_party(study.provider, self.market, customers=customers)
        truth = optimum(model)
        if self.verdict.require_status("planner", "", row, row["cost_eur"], truth, study.central_gap, model.unit_kw):
            is_above = row["bound_eur"] > truth.upper + noise(row["cost_eur"], model.unit_kw)
            self.verdict.require(not is_above, f"planner: bound_eur {row['bound_eur']:.9g} lies above {truth}")
