"""A market study's series on its steps, and what each quarter's limits take from them."""

import numpy as np

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.model import QUARTERS, Price
from heatsweep.tasks.kinds.market.study import Carbon, MarketStudy, Traded
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats


class Year:
    """A series with a fault is noted and stands in as ones, so that the faults of the others are found too."""

    def __init__(self, inputs: Inputs, study: MarketStudy) -> None:
        self.inputs, self.step_minutes = inputs, int(study.time.step)
        self._timeline = Timeline.year(inputs, study.profiles, step_minutes=self.step_minutes)
        load = ("demand", "load"), study.demand.load, "kW"
        # The first series sets the calendar, and with it the number of steps.
        for path, value, unit in (load, *_prices(study)):
            if isinstance(value, Column) and self._timeline.calendar is None:
                with inputs.faults.collecting():
                    self._timeline.add(path, value, unit)
        self._timeline.settle()
        calendar = self._timeline.calendar
        self.first = np.datetime64(str(calendar.year), "m") if calendar and calendar.year else None
        """When the first step starts, in standard time; None in an undated year."""
        self.days = calendar.days if calendar else 365
        days = np.datetime64("2000-01-01" if self.days == 366 else "2001-01-01") + np.arange(self.days)
        self.month = np.repeat(days.astype("datetime64[M]").astype(int) % 12 + 1, 1440 // self.step_minutes)
        self.quarter = (self.month - 1) // 3
        self.load_mw = self.read(*load, low=0, what="a demand, which cannot be negative") / 1000

    def read(
        self, path: Path, value: float | Column, unit: str, low: float = -np.inf, high: float = np.inf, what: str = ""
    ) -> Floats:
        if not isinstance(value, Column):
            return np.full(len(self.month), value)
        with self.inputs.faults.collecting():
            values = self._timeline.add_within(path, value, unit, low, high, f"this is not {what}")
            if len(values) == len(self.month):
                return values
            self.inputs.fault(path, "this year has 366 days; give the demand as a series of the same year")
        return np.ones(len(self.month))

    def describe(self, step: int) -> str:
        return self._timeline.describe(step)

    def price(self, path: Path, traded: Traded) -> Price:
        """Floors take a quarter's mean, and caps its dearest day, as futures are for base load."""
        steps, days = self._with_reference(path, traded, "EUR/MWh")
        quarter = self.quarter.reshape(self.days, -1)[:, 0]
        sources = range(QUARTERS) if traded.limits_from == "same_quarter" else [QUARTERS - 1] * QUARTERS
        parts = [days[quarter == source] for source in sources]
        return Price(steps, np.array([part.mean() for part in parts]), np.array([part.max() for part in parts]))

    def carbon_price(self, carbon: Carbon) -> Price:
        steps, days = self._with_reference(("co2",), carbon, "EUR/t")
        return Price(steps, np.full(QUARTERS, days.min()), np.full(QUARTERS, days.max()))

    def free(self) -> Price:
        return Price(np.zeros(len(self.month)), np.zeros(QUARTERS), np.zeros(QUARTERS))

    def _with_reference(self, path: Path, given: Traded | Carbon, unit: str) -> tuple[Floats, Floats]:
        """The price in each step, and the reference on each day."""
        steps = self.read((*path, "price"), given.price, unit)
        reference = steps if given.reference is None else self.read((*path, "reference"), given.reference, unit)
        return given.scale * steps, given.scale * reference.reshape(self.days, -1).mean(axis=1)


def _prices(study: MarketStudy) -> list[tuple[Path, float | Column, str]]:
    electricity = [(("electricity", "price"), study.electricity.price, "EUR/MWh")] if study.electricity else []
    fuels = [(("fuels", name, "price"), fuel.price, "EUR/MWh") for name, fuel in study.fuels.items()]
    return [*electricity, *fuels, (("co2", "price"), study.co2.price, "EUR/t")]
