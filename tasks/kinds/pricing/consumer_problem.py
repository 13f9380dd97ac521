"""A building's problem, with prices, tax and subsidy as parameters of its objective.

The parameters are the swept levels, then the tax, then the subsidy. Where a swept price is the same multiple of its
level in every hour, the tax on it is a shift of that level instead, so taxed and untaxed share their solves.
"""

import numpy as np
from scipy import sparse

from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.tariff import Contract, Rate, Tariff
from heatsweep.tasks.solver.program import Floats, Ints
from heatsweep.tasks.surface.problem import ParametricProblem

TIE_EUR_PER_KWH = 1e-7
"""What a kWh handled costs when ties are broken. It is never part of a reported cost or bound."""


def traded(model: SiteModel, rate: Rate) -> Ints:
    return (model.sold if rate.selling else model.bought)[rate.commodity]


def costs(model: SiteModel, contract: Contract) -> Floats:
    """The objective's constant part, then its part for each parameter."""

    def payment(rate: Rate, price: Floats) -> Floats:
        return model.yearly(traded(model, rate), -price if rate.selling else price)

    rates = contract.tariff.rates
    lines = ResponseLayout.of(model.site, contract).lines
    taxed = [rate for rate, line in zip(rates, lines, strict=True) if not (rate.selling or line.is_shifted_by_tax)]
    return np.array(
        [
            model.equipment_eur() + model.total([payment(rate, rate.base) for rate in rates]),
            *(payment(rate, rate.shape) for rate in rates if rate.shape is not None),
            model.total([model.yearly(traded(model, rate), contract.co2_t_per_kwh[rate.commodity]) for rate in taxed]),
            -model.subsidisable_eur(),
        ]
    )


def yearly_readings(model: SiteModel, tariff: Tariff) -> dict[str, Floats]:
    """What is kept of each plan, besides its hourly trade."""
    readings = {}
    for rate in tariff.rates:
        readings[f"energy:{rate.name}"] = model.yearly(traded(model, rate))
        readings[f"base:{rate.name}"] = model.yearly(traded(model, rate), rate.base)
        readings[f"shaped:{rate.name}"] = model.yearly(traded(model, rate), 0.0 if rate.shape is None else rate.shape)
    for name, item in model.site.equipment.items():
        investment = model.investment_eur(name)
        sizing = item.sizing
        readings[f"capacity:{name}"] = model.reading(model.capacity[name])
        readings[f"yearly:{name}"] = model.yearly_eur(name)
        readings[f"subsidisable:{name}"] = investment * sizing.annuity * sizing.subsidised
        readings[f"built:{name}"] = model.reading(model.built[name]) if name in model.built else model.total([])
    for (demand, commodity), column in model.served_by.items():
        readings[f"served:{demand}:{commodity}"] = model.reading(column)
    return readings


def hourly_readings(model: SiteModel, tariff: Tariff) -> sparse.csr_array:
    """The kW traded under each rate at each step, rate by rate."""
    columns = np.concatenate([traded(model, rate) for rate in tariff.rates])
    entries = (np.ones(len(columns)), (np.arange(len(columns)), columns))
    return sparse.csr_array(entries, shape=(len(columns), model.program.columns))


def problem(model: SiteModel, contract: Contract) -> ParametricProblem:
    readings = yearly_readings(model, contract.tariff)
    yearly = sparse.csr_array(np.array([readings[name] for name in ResponseLayout.of(model.site, contract).readings]))
    return ParametricProblem(
        program=model.program,
        costs=costs(model, contract),
        swept=len(contract.tariff.swept),
        ties=TIE_EUR_PER_KWH * model.handled_kwh(),
        readings={"yearly": yearly, "hourly": hourly_readings(model, contract.tariff)},
    )
