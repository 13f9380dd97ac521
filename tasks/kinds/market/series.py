"""A market study's series on its steps, and what each quarter's limits take from them."""

import math

import numpy as np

from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.markets import note_resale
from heatsweep.tasks.energy.timeline import Timeline
from heatsweep.tasks.energy.weather_file import read_weather_file
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.market.model import QUARTERS, Price
from heatsweep.tasks.kinds.market.prices import Quote, Quotes
from heatsweep.tasks.kinds.market.study import MarketStudy
from heatsweep.tasks.schema import Column
from heatsweep.tasks.solver.program import Floats

_SAME_EUR_PER_MWH = 1e-9


class Year:
    """A series with a fault is noted and stands in as ones, so that the faults of the others are found too."""

    def __init__(self, inputs: Inputs, study: MarketStudy, quotes: Quotes) -> None:
        self.inputs = inputs
        self.step_minutes = int(study.time.step)
        weather, given = read_weather_file(inputs, ("weather",), study.weather) if study.weather else (None, None)
        self._timeline = Timeline.year(inputs, study.profiles, given, self.step_minutes, weather)
        load = ("demand", "load"), study.demand.load, "kW"
        prices = [(quote.price.path, quote.price.value, quote.unit) for quote in (*quotes.bought.values(), quotes.co2)]
        # Without weather, the first series sets the calendar, and with it the number of steps.
        for path, value, unit in (load, *prices):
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
            if self._timeline.weather:
                return self._on_odd_steps(values)
            self.inputs.fault(path, "this year has 366 days; give the demand as a series of the same year")
        return np.ones(len(self.month))

    def describe(self, step: int) -> str:
        return self._timeline.describe(step)

    def price(self, quote: Quote, at_most: Floats | None = None) -> Price:
        """Floors take a quarter's mean, and caps its dearest day, as futures are for base load."""
        steps, days = self._with_reference(quote, at_most)
        quarter = self.quarter.reshape(self.days, -1)[:, 0]
        sources = range(QUARTERS) if quote.limits_from == "same_quarter" else [QUARTERS - 1] * QUARTERS
        parts = [days[quarter == source] for source in sources]
        return Price(steps, np.array([part.mean() for part in parts]), np.array([part.max() for part in parts]))

    def carbon_price(self, quote: Quote) -> Price:
        steps, days = self._with_reference(quote)
        return Price(steps, np.full(QUARTERS, days.min()), np.full(QUARTERS, days.max()))

    def free(self) -> Price:
        return Price(np.zeros(len(self.month)), np.zeros(QUARTERS), np.zeros(QUARTERS))

    def _with_reference(self, quote: Quote, at_most: Floats | None = None) -> tuple[Floats, Floats]:
        """The price in each step, and the reference on each day."""
        written = self.read(quote.price.path, quote.price.value, quote.unit)
        steps = quote.scale * written + quote.shift
        if at_most is not None and (above := steps > at_most + _SAME_EUR_PER_MWH).any():
            note_resale(self.inputs, quote.price.path, math.ceil(above.sum() * self.step_minutes / 60))
            steps = np.minimum(steps, at_most)
            if quote.reference is None:
                return steps, self._daily(steps)
        reference = self.read(quote.reference.path, quote.reference.value, quote.unit) if quote.reference else written
        return steps, quote.scale * self._daily(reference) + quote.shift

    def _daily(self, steps: Floats) -> Floats:
        return steps.reshape(self.days, -1).mean(axis=1)

    def _on_odd_steps(self, values: Floats) -> Floats:
        """A series of the weather, for steps that do not divide an hour."""
        hourly = values.reshape(self.days * 24, -1)[:, 0]
        return hourly.repeat(60).reshape(-1, self.step_minutes).mean(axis=1)
