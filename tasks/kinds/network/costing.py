"""What a simulated year costs with each plant (Vieth et al., Eqs. 7–10, B.11–B.13 and Appendix C)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from heatsweep.storage.units import KELVIN
from heatsweep.tasks.kinds.network.economy import AirHeatPump, NetworkCosts, Plant
from heatsweep.tasks.kinds.network.pipe_rates import PipeRates


@dataclass(frozen=True)
class HourlyPrices:
    """Prices in EUR/kWh, those of electricity by hour."""

    electricity: np.ndarray
    fees: float
    """On electricity that is bought."""
    gas: float | np.ndarray
    """With its fees."""
    co2_eur_per_t: float
    sold: np.ndarray | None = None
    """The selling price of electricity, where it is not the buying price."""
    electricity_co2_t_per_kwh: float = 0.0

    @cached_property
    def paid(self) -> np.ndarray:
        """For electricity: buying price + fees + CO₂ price × emissions."""
        return self.electricity + self.fees + self.co2_eur_per_t * self.electricity_co2_t_per_kwh

    @cached_property
    def earned(self) -> np.ndarray:
        """For electricity. As in every kind, a sale earns no more than a purchase costs."""
        return self.electricity if self.sold is None else np.minimum(self.sold, self.paid)

    def with_mean_electricity(self, eur_per_kwh: float) -> "HourlyPrices":
        """All hours' buying and selling prices, shifted alike."""
        mean = self.electricity.mean()
        sold = None if self.sold is None else self.sold - mean + eur_per_kwh
        return replace(self, electricity=self.electricity - mean + eur_per_kwh, sold=sold)


@dataclass(frozen=True)
class NetworkOperation:
    """A stored simulation."""

    summary: dict[str, Any]
    heat_kw: np.ndarray
    pump_kw: np.ndarray
    supply_c: np.ndarray
    return_c: np.ndarray


@dataclass(frozen=True)
class Accounts:
    """All that costing needs, besides a simulation and prices."""

    costs: NetworkCosts
    outdoor_c: np.ndarray
    peaks_kw: np.ndarray
    pipes: PipeRates

    def bill(self, year: NetworkOperation, plant: Plant, rates: HourlyPrices) -> dict[str, float]:
        """With one of the paper's plants."""
        costs = self.costs
        chp = self.costs.chp
        pump_heat_kw, chp_heat_kw, pump_power_kw = self.dispatch(year, plant, rates)
        gas_kwh = chp_heat_kw.sum() / chp.heat_efficiency
        gas_eur = (self._gas(rates) * chp_heat_kw).sum() / chp.heat_efficiency
        sold_kw = chp_heat_kw * chp.power_efficiency / chp.heat_efficiency
        operation = rates.paid @ pump_power_kw - rates.earned @ sold_kw + gas_eur

        heat_pump_kw, heat_pump_eur = buy(costs.heat_pump.sizes, pump_heat_kw.max())
        chp_kw, chp_eur = buy(chp.sizes, chp_heat_kw.max())
        plant_eur = self.yearly(heat_pump_eur, costs.heat_pump.lifetime) + self.yearly(chp_eur, chp.lifetime)
        return self._with_network(year, rates, plant_eur, operation) | {
            "heat_pump_kw": heat_pump_kw,
            "chp_kw": chp_kw,
            "heat_pump_electricity_mwh": pump_power_kw.sum() / 1000,
            "chp_electricity_mwh": sold_kw.sum() / 1000,
            "gas_mwh": gas_kwh / 1000,
            "gas_co2_t": gas_kwh * chp.co2 / 1e6,
        }

    def bill_with(self, year: NetworkOperation, sized: dict[str, Any] | None, rates: HourlyPrices) -> dict[str, float]:
        """With the study's technologies, as they were sized. Without a plan for them, what they enter is NaN."""
        if sized is None or sized["equipment_eur"] is None:
            return self._with_network(year, rates, np.nan, np.nan)
        gas = {"gas_mwh": sized["gas_mwh"], "gas_co2_t": sized["gas_mwh"] * self.costs.chp.co2 / 1000}
        return self._with_network(year, rates, sized["equipment_eur"], sized["running_eur"]) | gas

    def _with_network(
        self, year: NetworkOperation, rates: HourlyPrices, plant_eur: float, running_eur: float
    ) -> dict[str, float]:
        """A plant's yearly costs, and those of pipes, stations and pump."""
        costs = self.costs
        pipes_eur = self.pipes.invest_eur(year.summary)
        classes, station_eur = np.transpose(costs.stations.invest)
        stations_eur = station_eur[classes[:-1].searchsorted(self.peaks_kw)].sum()
        capital = {
            "pipes_cost_eur": self.pipes.annuity * pipes_eur,
            "stations_cost_eur": self.yearly(stations_eur, costs.stations.lifetime),
            "pump_cost_eur": self.yearly(costs.pump.invest * year.summary["peak_pump_kw"], costs.pump.lifetime),
            "plant_cost_eur": plant_eur,
        }
        operation_eur = running_eur + rates.paid @ year.pump_kw
        return {
            "network_cost_eur": sum(capital.values()) + operation_eur,
            "capital_cost_eur": sum(capital.values()),
            "operation_cost_eur": operation_eur,
            **capital,
            "pipes_invest_eur": pipes_eur,
        }

    def total(self, year: NetworkOperation, plant: Plant, rates: HourlyPrices) -> float:
        """The network's yearly cost, or NaN if the design is infeasible."""
        return self.bill(year, plant, rates)["network_cost_eur"] if year.summary["feasible"] else np.nan

    def boilers(self, hot_water_kw: np.ndarray, rates: HourlyPrices) -> float:
        """What it costs to heat the water with electricity instead."""
        return float(rates.paid @ hot_water_kw / self.costs.boiler_efficiency)

    def dispatch(
        self, year: NetworkOperation, plant: Plant, rates: HourlyPrices
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By hour, in kW: the heat pump's heat, the CHP's heat and the heat pump's electricity."""
        heat_pump = self.costs.heat_pump
        chp = self.costs.chp
        share: Any = float(plant == "heat_pump")
        if plant == "series":
            chp_price = (self._gas(rates) - chp.power_efficiency * rates.earned) / chp.heat_efficiency
            share = cheapest_share(heat_pump, year, self.outdoor_c, rates.paid, chp_price)
        heat_kw = share * year.heat_kw
        return heat_kw, year.heat_kw - heat_kw, heat_kw * power_per_heat(heat_pump, year, self.outdoor_c, share)

    def yearly(self, invest_eur: float, lifetime: float) -> float:
        return invest_eur * self.costs.yearly_share(lifetime)

    def _gas(self, rates: HourlyPrices) -> float | np.ndarray:
        return rates.gas + rates.co2_eur_per_t * self.costs.chp.co2 / 1e6


def power_per_heat(heat_pump: AirHeatPump, year: NetworkOperation, outdoor_c: np.ndarray, share: Any) -> np.ndarray:
    """1 / COP, for a heat pump that gives the first `share` of the rise from return to supply."""
    water_c = year.return_c + share * (year.supply_c - year.return_c) / 2
    lift_k = np.maximum(water_c - outdoor_c + 2 * heat_pump.approach, heat_pump.approach)
    return lift_k / (heat_pump.grade * (water_c + KELVIN + heat_pump.approach))


def cheapest_share(
    heat_pump: AirHeatPump,
    year: NetworkOperation,
    outdoor_c: np.ndarray,
    power_price: np.ndarray,
    chp_price: np.ndarray,
) -> np.ndarray:
    """The heat pump's share x that minimises each hour's x p / COP(x) + (1 − x) k, which is Eq. 10.

    With A the condenser's temperature at x = 0, B the evaporator's, and s half the spread, 1 / COP is
    (1 − B / (A + s x)) / grade. The cost's slope is zero at one x only, where (A + s x)² = A B / (1 − grade k / p),
    so the minimum lies there or at an end.
    """
    condenser_k = year.return_c + KELVIN + heat_pump.approach
    evaporator_k = outdoor_c + KELVIN - heat_pump.approach
    with np.errstate(all="ignore"):
        level_k = np.sqrt(condenser_k * evaporator_k / (1 - heat_pump.grade * chp_price / power_price))
        level = np.nan_to_num((level_k - condenser_k) * 2 / (year.supply_c - year.return_c)).clip(0, 1)
    best, lowest = np.zeros_like(level), np.zeros_like(level)
    for share in (1.0, level):
        saved = share * (power_price * power_per_heat(heat_pump, year, outdoor_c, share) - chp_price)
        best, lowest = np.where(saved < lowest, share, best), np.minimum(saved, lowest)
    return best


def buy(sizes: list[tuple[float, float]], peak_kw: float) -> tuple[float, float]:
    """The capacity and cost of the smallest unit that covers the peak, after as many of the largest as it takes."""
    largest_kw, largest_eur_per_kw = sizes[-1]
    whole, rest_kw = divmod(float(peak_kw), largest_kw)
    last_kw, last_eur_per_kw = next(size for size in sizes if size[0] >= rest_kw) if rest_kw > 1e-9 else (0.0, 0.0)
    return whole * largest_kw + last_kw, whole * largest_kw * largest_eur_per_kw + last_kw * last_eur_per_kw
