"""The model of docs/model.md, written out plainly. It shares no code with the product."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

NO_LOAD_KW = 1e-6


@dataclass(frozen=True)
class Terms:
    """The prices and the policy that a party meets."""

    buy: dict
    sell: dict
    tax_eur_per_kwh: dict
    subsidy: float = 0.0


def yearly_share(keys, interest, subsidy=0.0):
    """What each euro invested costs a year. The annuity is one over the present value of a euro each year."""
    annuity = 1 / sum((1 + interest) ** -year for year in range(1, keys.get("lifetime", 1) + 1))
    return annuity * (1 - subsidy * keys.get("subsidised", True)) + keys.get("upkeep", 0)


def flows(keys):
    """By commodity, what a plant makes (+) and uses (−) for each unit of its output."""
    made = {keys["output"]: 1.0}
    if keys["type"] == "converter":
        made[keys["input"]] = -1 / keys["efficiency"]
        made |= {name: share / keys["efficiency"] for name, share in keys.get("coproducts", {}).items()}
    if keys["type"] == "heat_pump":
        made["electricity"] = -1 / np.minimum(7, keys["grade"] * (keys["hot"] + 273.15) / (keys["hot"] - keys["cold"]))
    return made


@dataclass
class Tank:
    capacity: int
    charged: np.ndarray
    discharged: np.ndarray
    charge_efficiency: float


class Model:
    """Powers are in units of `unit_kw`, and a column's cost is in EUR for each kW.

    Binaries are kept beside the LP. Each of `choices` lists options, which are a cost and the columns held at zero.
    """

    def __init__(self, hours, unit_kw):
        self.hours = hours
        self.unit_kw = unit_kw
        self.cost = []
        self.lower = []
        self.upper = []
        self.rows = []
        self.choices = []
        self.tanks = []
        self.capacity = {}

    def column(self, cost=0.0, lower=0.0, upper=np.inf):
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def hourly(self, eur_per_kwh=0.0, upper=np.inf):
        return np.array([self.column(cost, upper=upper) for cost in self.hours * eur_per_kwh])

    def each_hour(self, terms, lower=-np.inf, upper=0.0):
        """lower ≤ Σ factor × column ≤ upper; each of them may vary over the hours."""
        self.rows.append((terms, lower, upper))

    def add_party(self, party, terms, served_kw=None, customers=()):
        """Returns its bought and sold columns. It serves `served_kw`, and the trade of its `customers`."""
        bought = {name: self.hourly(price + terms.tax_eur_per_kwh.get(name, 0)) for name, price in terms.buy.items()}
        sold = {name: self.hourly(-price) for name, price in terms.sell.items()}
        balance = defaultdict(list)
        for taken, given in [(sold, bought), *customers]:
            for name, columns in given.items():
                balance[name].append((1.0, columns))
            for name, columns in taken.items():
                balance[name].append((-1.0, columns))
        for name, load_kw in (served_kw or {}).items():
            self._add_demand(balance, [name], load_kw)
        for name, commodities in party.demands.items():
            self._add_demand(balance, commodities, party.loads_kw[name])
        tanks = []
        for name, keys in party.technologies.items():
            capacity = self._add_capacity(keys, yearly_share(keys, party.interest, terms.subsidy))
            self.capacity[name] = capacity
            if keys["type"] == "connection":
                self.each_hour([(1, bought[keys["commodity"]]), (-1, capacity)])
            elif keys["type"] == "storage":
                tank = self._add_storage(keys, capacity)
                tanks.append((keys["commodity"], tank))
                balance[keys["commodity"]] += [(1.0, tank.discharged), (-1.0, tank.charged)]
            else:
                output = self.hourly(keys.get("opex_variable", 0.0))
                self.each_hour([(1, output), (-keys.get("availability", 1), capacity)])
                for commodity, flow in flows(keys).items():
                    balance[commodity].append((flow, output))
        for entries in balance.values():
            self.each_hour(entries, lower=0.0)
        for commodity, tank in tanks:
            # A storage that discharges does not charge, so something else takes what it gives.
            takers = [
                (np.minimum(flow, 0), columns) for flow, columns in balance[commodity] if columns is not tank.charged
            ]
            self.each_hour([(1, tank.discharged), *takers])
        return bought, sold

    def _add_demand(self, balance, commodities, load_kw):
        load = np.where(np.abs(load_kw) < NO_LOAD_KW, 0, load_kw) / self.unit_kw
        shares = [self.column(lower=float(len(commodities) == 1), upper=1.0) for _ in commodities]
        for commodity, share in zip(commodities, shares, strict=True):
            balance[commodity].append((-load, share))
        if len(shares) > 1:
            self.each_hour([(1, share) for share in shares], 1.0, 1.0)
            self.choices.append([(0.0, [other for other in shares if other != share]) for share in shares])

    def _add_capacity(self, keys, share):
        existing = keys.get("existing", 0.0)
        most = keys.get("max", np.inf) if "invest" in keys else existing
        added = self.column(share * keys.get("invest", 0), upper=(most - existing) / self.unit_kw)
        capacity = self.column(keys.get("opex_fixed", 0.0))
        self.each_hour([(1, capacity), (-1, added)], existing / self.unit_kw, existing / self.unit_kw)
        if keys.get("invest_fixed"):
            self.choices.append([(0.0, [added]), (share * keys["invest_fixed"], [])])
        return capacity

    def _add_storage(self, keys, capacity):
        most = keys.get("max_power", np.inf) / self.unit_kw
        charged = self.hourly(upper=most)
        discharged = self.hourly(upper=most)
        level = self.hourly()
        following = np.roll(level.reshape(-1, 24), -1, axis=1).ravel()
        kept = 1 - keys.get("loss_per_hour", 0)
        stored = keys.get("charge_efficiency", 1)
        drawn = 1 / keys.get("discharge_efficiency", 1)
        self.each_hour([(-1, following), (kept, level), (stored, charged), (-drawn, discharged)], lower=0.0)
        self.each_hour([(1, level), (-1, capacity)])
        # The limits of the next level, in an hour of charging alone and in one of discharging alone.
        self.each_hour([(kept, level), (stored, charged), (-1, capacity)])
        self.each_hour([(drawn, discharged), (-kept, level)])
        if "c_rate" in keys:
            self.each_hour([(1, charged), (1, discharged), (-keys["c_rate"], capacity)])
        self.tanks.append(Tank(capacity, charged, discharged, stored))
        return self.tanks[-1]
