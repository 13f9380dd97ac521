"""A site's compiled model: the program, and linear readings of its columns by name."""

import numpy as np

from heatsweep.tasks.energy.site import Site
from heatsweep.tasks.solver.program import Floats, Ints


class SiteModel:
    """Columns and rows by their meaning. A reading is a vector v: the quantity is v @ x."""

    def __init__(self, site: Site) -> None:
        # Pyomo takes seconds to import, and planning a study does without it.
        from heatsweep.tasks.energy.constraints import build
        from heatsweep.tasks.solver.compiled import compile_model

        model = build(site)
        compiled = compile_model(model)
        steps = range(site.steps)
        self.site = site
        self.compiled = compiled
        self.program = compiled.program
        self.bought = {name: compiled.columns(model.bought[name, t] for t in steps) for name in site.buys}
        self.sold = {name: compiled.columns(model.sold[name, t] for t in steps) for name in site.sells}
        self.balance = {name: compiled.rows(model.balance[name, t] for t in steps) for name in site.commodities}
        self.capacity, self.built, self.served_by = (
            dict(zip(variable, compiled.columns(variable.values()).tolist(), strict=True))
            for variable in (model.capacity, model.built, model.served_by)
        )
        self._stored = [
            compiled.columns(variable.values()).reshape(-1, site.steps) for variable in (model.charged, model.level)
        ]

    def reading(self, columns: Ints | int, factors: Floats | float = 1.0) -> Floats:
        vector = np.zeros(self.program.columns)
        vector[columns] = factors
        return vector

    def yearly(self, hourly_columns: Ints, factors: Floats | float = 1.0) -> Floats:
        """The sum over the year of an hourly quantity, each step times its factor."""
        return self.reading(hourly_columns, self.site.hours * factors)

    def total(self, readings: list[Floats]) -> Floats:
        return sum(readings, np.zeros(self.program.columns))

    def investment_eur(self, name: str) -> Floats:
        """`invest_fixed` if built + `invest` × capacity."""
        sizing = self.site.equipment[name].sizing
        vector = self.reading(self.capacity[name], sizing.invest_eur)
        if name in self.built:
            vector[self.built[name]] = sizing.invest_fixed_eur
        return vector

    def equipment_eur(self) -> Floats:
        """The yearly cost of all equipment before subsidy: Σ investment × (annuity + upkeep)."""
        sizings = {name: item.sizing for name, item in self.site.equipment.items()}
        return self.total([self.investment_eur(name) * (s.annuity + s.upkeep) for name, s in sizings.items()])

    def subsidisable_eur(self) -> Floats:
        """What a subsidy of 100 % would pay each year: Σ investment × annuity."""
        sizings = {name: item.sizing for name, item in self.site.equipment.items()}
        return self.total([self.investment_eur(name) * s.annuity for name, s in sizings.items() if s.subsidised])

    def handled_kwh(self) -> Floats:
        """What breaks ties: the kWh bought, plus the kWh charged, plus each kWh for each hour that it is stored."""
        return self.total([self.yearly(columns) for columns in (*self.bought.values(), *self._stored)])
