"""The contract in numbers, and the grid of its swept prices."""

import math
from dataclasses import dataclass, replace

import numpy as np

from heatsweep.tasks.solver.program import Floats, Ints


@dataclass(frozen=True)
class Rate:
    """One line of the tariff: its price at each step is `base + level × shape`, in EUR/kWh."""

    commodity: str
    selling: bool
    base: Floats
    shape: Floats | None = None
    """None for a price that is not swept."""
    levels: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return f"sell_{self.commodity}" if self.selling else self.commodity

    @property
    def column(self) -> str:
        return f"price_{self.name}"

    @property
    def is_flat_shape(self) -> bool:
        return self.shape is not None and bool((self.shape == 1).all())

    def lowest(self) -> Floats:
        if self.shape is None:
            return self.base
        return self.base + np.minimum(self.levels[0] * self.shape, self.levels[-1] * self.shape)


@dataclass(frozen=True)
class Tariff:
    rates: tuple[Rate, ...]

    @property
    def swept(self) -> list[Rate]:
        return [rate for rate in self.rates if rate.shape is not None]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(rate.levels) for rate in self.swept)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def grid(self, cells: Ints | None = None) -> Floats:
        """The swept prices of these cells (by default all), one row each; the last price varies fastest."""
        cells = np.arange(self.cells) if cells is None else cells
        if not self.swept:
            return np.zeros((len(cells), 0))
        indices = np.unravel_index(cells, self.shape)
        return np.column_stack([np.array(r.levels)[index] for r, index in zip(self.swept, indices, strict=True)])

    def fixed_prices(self) -> dict[str, float]:
        """By column, the prices that are neither swept nor vary by the hour."""
        return {r.column: float(r.base[0]) for r in self.rates if r.shape is None and (r.base == r.base[0]).all()}

    def without_levels(self) -> "Tariff":
        return Tariff(tuple(replace(rate, levels=()) for rate in self.rates))


@dataclass(frozen=True)
class Contract:
    """The tariff, and the emissions in t/kWh that the tax falls on."""

    tariff: Tariff
    co2_t_per_kwh: dict[str, float]
