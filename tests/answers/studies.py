"""Random studies, in plain numbers (kW, kWh, EUR) under the keys of a study file."""

from dataclasses import dataclass, field

import numpy as np

CO2_T_PER_KWH = {"electricity": 400e-6, "gas": 200e-6, "heat": 0.0, "home_heat": 0.0}
TAX_EUR_PER_T = 100.0
SUBSIDY = 0.25


@dataclass
class Party:
    """A building, a provider or a district. A price or a field is a number, or an array over the steps."""

    interest: float
    technologies: dict
    demands: dict = field(default_factory=dict)
    """By name, the commodities that may serve it."""
    loads_kw: dict = field(default_factory=dict)
    buy: dict = field(default_factory=dict)
    sell: dict = field(default_factory=dict)


@dataclass
class Pricing:
    size_kw: float
    hours: np.ndarray
    technologies: dict
    """As the study file lists them; each building holds them with its overrides."""
    buildings: dict
    provider: Party
    levels: dict
    buy: dict
    """The tariff's prices that are not swept."""
    sell: dict
    regulation: int
    central_gap: float | None
    yearly_kwh: dict | None
    """With generated profiles, each building's yearly demands."""
    typical_days: int


@dataclass
class Supply:
    """A year in which one day repeats."""

    size_kw: float
    district: Party
    co2_eur_per_t: float
    gap: float


def rounded(values):
    """Four digits, so that a file holds exactly what the reference gets."""
    if np.ndim(values):
        return np.array([rounded(value) for value in values])
    return float(f"{values:.4g}")


class Dice:
    def __init__(self, seed, days):
        self.random = np.random.default_rng(seed)
        self.hour = np.arange(24 * days) % 24
        self.size_kw = self.pick(1e-3, 0.1, 5.0, 5.0, 5.0, 30.0, 1e3, 1e3, 1e6)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def between(self, low, high):
        return rounded(self.random.uniform(low, high))

    def some(self, chances):
        return [name for name, probability in chances.items() if self.chance(probability)]

    def load_kw(self, peak_kw):
        shape = self.pick("flat", "wave", "wave", "random", "gaps")
        share = self.random.uniform(0.1, 1, len(self.hour))
        if shape == "flat":
            share[:] = 1
        elif shape == "wave":
            share = 0.6 + 0.4 * np.cos((self.hour - self.pick(7, 19)) * np.pi / 12)
        load_kw = peak_kw * share
        if shape == "gaps":
            load_kw[share < 0.5] = self.pick(0.0, 4.5e-12, 1e-7, 1e-5 * peak_kw)
        return rounded(load_kw)

    def peak_kw(self):
        if self.chance(0.06):
            return self.pick(0.0, 1e-9, 1e-3 * self.size_kw)
        return self.size_kw * self.between(0.3, 1.5)

    def sun(self):
        return rounded(self.between(0.4, 0.9) * np.maximum(0, 1 - np.abs(self.hour - 12) / 6))

    def spot_price(self):
        price = self.between(0.06, 0.2) + self.between(0, 0.05) * np.cos((self.hour - 19) * np.pi / 12)
        if self.chance(0.45):
            price[(self.hour >= 11) & (self.hour < 11 + self.pick(1, 2, 3, 6))] = -self.between(0.01, 0.15)
        return rounded(price)

    def costs(self, low_eur, high_eur, usual_size, fixed=0.35):
        """The keys that all technologies have."""
        keys = {"invest": self.between(low_eur, high_eur), "lifetime": self.pick(10, 20, 20, 30)}
        if self.chance(fixed):
            keys["invest_fixed"] = rounded(self.pick(100, 1000, 5000) * self.pick(self.size_kw, self.size_kw, 5))
        most = self.pick(None, None, "tight", "tight", "generous", 1e9)
        factor = {"tight": self.between(0.5, 2.5), "generous": self.pick(10, 100, 1e4)}
        if most is not None:
            keys["max"] = rounded(usual_size * factor[most]) if most in factor else most
        if self.chance(0.25):
            keys["upkeep"] = 0.02
        return keys

    def storage(self, commodity, low_eur, high_eur):
        keys = {"type": "storage", "commodity": commodity} | self.costs(low_eur, high_eur, 3 * self.size_kw, 0.25)
        if self.chance(0.85):
            keys["charge_efficiency"] = self.pick(0.8, 0.9, 0.98)
            keys["discharge_efficiency"] = self.pick(0.9, 0.98, 1.0)
        if self.chance(0.4):
            keys["loss_per_hour"] = self.pick(0.001, 0.01, 0.05)
        if self.chance(0.3):
            keys["c_rate"] = self.pick(0.1, 0.25, 0.5, 2.0)
        return keys

    def technology(self, name, heat, has_series):
        size_kw = self.size_kw
        match name:
            case "pv":
                return {"type": "generator", "output": "electricity", "availability": self.sun()} | self.costs(
                    600, 2500, size_kw
                )
            case "boiler":
                keys = {"type": "converter", "input": "gas", "output": heat, "efficiency": self.between(0.8, 1)}
                return keys | self.costs(50, 400, 2 * size_kw)
            case "chp":
                keys = {"type": "converter", "input": "gas", "output": heat, "efficiency": self.between(0.4, 0.6)}
                return keys | {"coproducts": {"electricity": self.between(0.25, 0.4)}} | self.costs(400, 2500, size_kw)
            case "heat_pump":
                ambient = rounded(4 + 6 * np.cos((self.hour - 14) * np.pi / 12))
                cold = ambient if has_series and self.chance(0.5) else self.pick(0.0, 10.0)
                keys = {"type": "heat_pump", "output": heat, "cold": cold, "hot": self.pick(35.0, 55.0, 80.0)}
                return keys | {"grade": self.between(0.3, 0.55)} | self.costs(300, 1500, 2 * size_kw)
            case "tank":
                return self.storage(heat, 2, 60)
            case "battery":
                return self.storage("electricity", 100, 900)
            case "grid":
                return {"type": "connection", "commodity": "electricity"} | self.costs(10, 200, 3 * size_kw)
            case "station":
                return {"type": "connection", "commodity": "heat"} | self.costs(10, 200, 2 * size_kw)

    def technologies(self, chances, heat="heat", has_series=True):
        return {name: self.technology(name, heat, has_series) for name in self.some(chances)}

    def interest(self):
        return self.pick(0.0, 1e-17, 0.02, 0.05, 0.08)

    def market(self, has_series):
        electricity = self.spot_price() if has_series and self.chance(0.6) else self.between(0.08, 0.25)
        buy = {"electricity": electricity, "gas": self.between(0.02, 0.08)}
        if self.chance(0.4):
            buy["heat"] = self.between(0.03, 0.12)
        sell = {}
        if self.chance(0.85):
            below = rounded(electricity - 0.04)
            sell["electricity"] = self.pick(electricity, below, below, self.between(0.02, 0.16), -0.02)
        return buy, sell


def random_pricing(seed):
    days = 1 + (seed % 4 == 3)
    dice = Dice([seed, 0], days)
    is_generated = dice.chance(0.08)
    has_choice = dice.chance(0.3)
    chances = {"pv": 0.35, "boiler": 0.3, "chp": 0.3, "heat_pump": 0.5, "tank": 0.35, "battery": 0.3}
    chances |= {"grid": 0.2, "station": 0.25}
    technologies = dice.technologies(chances, "home_heat" if has_choice else "heat", not is_generated)
    for technology in technologies.values():
        if dice.chance(0.1):
            technology["subsidised"] = False
    demands = {"electricity": ["electricity"], "space_heat": ["heat", "home_heat"] if has_choice else ["heat"]}
    interest = dice.interest()
    buildings = {}
    for name in "abc"[: dice.pick(1, 1, 2, 3)]:
        loads_kw = {demand: dice.load_kw(dice.peak_kw()) for demand in demands}
        buildings[name] = Party(interest, _overridden(dice, technologies), demands, loads_kw)
    yearly_kwh = {
        name: {demand: rounded(2000 * dice.size_kw * dice.between(0.3, 1.5)) for demand in demands}
        for name in buildings
    }
    levels, buy, sell = _tariff(dice, not is_generated, technologies)
    chances = {"pv": 0.15 * (not is_generated), "boiler": 0.6, "chp": 0.45, "heat_pump": 0.45}
    chances |= {"tank": 0.45, "battery": 0.25, "grid": 0.15}
    provider = Party(dice.interest(), dice.technologies(chances, has_series=not is_generated))
    provider.buy, provider.sell = dice.market(not is_generated)
    winter_days = dice.pick(1, 120, 200)
    return Pricing(
        size_kw=dice.size_kw,
        hours=np.repeat([365.0] if days == 1 else [winter_days, 365.0 - winter_days], 24),
        technologies=technologies,
        buildings=buildings,
        provider=provider,
        levels=levels,
        buy=buy,
        sell=sell,
        regulation=dice.pick(1, int(dice.random.integers(1, 17))),
        central_gap=dice.pick(None, None, 0.005, 0.005, 1e-4),
        yearly_kwh=yearly_kwh if is_generated else None,
        typical_days=dice.pick(2, 3, 4),
    )


def _overridden(dice, technologies):
    changed = {name: dict(keys) for name, keys in technologies.items()}
    for keys in changed.values():
        if dice.chance(0.12):
            keys["max"] = rounded(dice.size_kw * dice.pick(0, 0.5, 2, 50))
        if keys["type"] == "storage" and dice.chance(0.15):
            keys["c_rate"] = dice.pick(0.2, 1.0)
        if keys["type"] == "heat_pump" and dice.chance(0.15):
            keys["hot"] = dice.pick(40.0, 60.0)
    return changed


def _tariff(dice, has_series, technologies):
    """The swept levels, and the other buying and selling prices."""
    levels = {"heat": dice.pick([0.04, 0.12], [0.0, 0.08, 0.2], [0.06, 0.1], [-0.02, 0.1])}
    buy = {"gas": dice.between(0.04, 0.12)}
    sell = {}
    if has_series and dice.chance(0.35):
        buy["electricity"] = dice.spot_price()
        feed_in = dice.pick(rounded(buy["electricity"] - 0.05), buy["electricity"], -0.16)
    else:
        levels["electricity"] = dice.pick([0.2, 0.3], [0.2, 0.45], [0.3])
        feed_in = dice.pick(0.06, 0.06, 0.06, 0.12, 0.18, 0.0, -0.03, 0.25)
    if dice.chance(0.65):
        sell["electricity"] = feed_in
    if "station" not in technologies and len(levels.get("electricity", [])) > 1 and dice.chance(0.2):
        del levels["heat"]
    return levels, buy, sell


def random_supply(seed):
    dice = Dice([seed, 1], 1)
    chances = {"pv": 0.25, "boiler": 0.7, "chp": 0.55, "heat_pump": 0.45, "tank": 0.55, "battery": 0.3, "grid": 0.15}
    technologies = dice.technologies(chances) or dice.technologies({"boiler": 1})
    for keys in technologies.values():
        _add_supply_keys(dice, keys)
    loads_kw = {"heat": dice.load_kw(dice.size_kw)}
    if dice.chance(0.5):
        loads_kw["electricity"] = dice.load_kw(dice.peak_kw())
    district = Party(dice.interest(), technologies, {name: [name] for name in loads_kw}, loads_kw)
    district.buy, district.sell = dice.market(has_series=True)
    return Supply(dice.size_kw, district, dice.pick(0.0, TAX_EUR_PER_T), dice.pick(0.005, 0.005, 1e-4))


def _add_supply_keys(dice, keys):
    if dice.chance(0.4):
        keys["existing"] = rounded(dice.size_kw * dice.pick(0.3, 1, 5))
        if dice.chance(0.6) or keys.get("max", np.inf) < keys["existing"]:
            for key in ("invest", "invest_fixed", "lifetime", "upkeep", "max"):
                keys.pop(key, None)
    if dice.chance(0.2):
        keys["opex_fixed"] = dice.between(0.5, 10)
    if keys["type"] == "storage" and dice.chance(0.3):
        keys["max_power"] = rounded(dice.size_kw * dice.pick(0.2, 2))
    if "output" in keys and dice.chance(0.25):
        keys["opex_variable"] = dice.between(0.001, 0.02)
