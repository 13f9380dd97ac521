"""The points of a sweep, held as short lists that are combined on demand."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.storage.units import UnitError, quantity, split, tidy


def unit_of(written: Any) -> str:
    """The unit of "80 EUR/MWh" or "5%". Anything else has none, a label such as "1a" included."""
    try:
        return split(written)[1] if isinstance(written, str) and re.search(r"[\s%/]", written.strip()) else ""
    except UnitError:
        return ""


@dataclass(frozen=True)
class Axis:
    """The values that one key takes."""

    key: str
    values: np.ndarray | list[Any]
    """Numbers in `unit`, or anything as the study wrote it."""
    unit: str = ""

    @classmethod
    def from_written(cls, key: str, written: list[Any]) -> "Axis":
        """Quantities of one kind become numbers in the unit of the first."""
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in written):
            return cls(key, np.array(written) if max(map(abs, written)) < 2**63 else np.array(written, float))
        try:
            unit = next(filter(None, map(unit_of, written)), "")
            return cls(key, np.array([quantity(value, unit) for value in written]), unit) if unit else cls(key, written)
        except UnitError:
            return cls(key, written)

    @property
    def column(self) -> str:
        return re.sub(r"\W+", "_", self.key.removeprefix("parameters.")).strip("_").lower()

    def written(self, index: int) -> Any:
        """As a study file would write it."""
        if not isinstance(self.values, np.ndarray):
            return self.values[index]
        number = self.values[index].item()
        return f"{tidy(number):.13g} {self.unit}" if self.unit else number

    def array(self) -> pa.Array:
        if isinstance(self.values, np.ndarray) or all(isinstance(value, bool) for value in self.values):
            return pa.array(self.values)
        return pa.array([value if isinstance(value, str) else json.dumps(value, default=str) for value in self.values])


@dataclass(frozen=True)
class Factor:
    """Axes of one length that move together."""

    method: str
    axes: list[Axis]
    labels: dict[str, list[Any]] = field(default_factory=dict)
    """More about each entry, for the analysis."""

    def __len__(self) -> int:
        return len(self.axes[0].values)


@dataclass(frozen=True)
class Points:
    """Every combination of the factors' entries, numbered from 0; the last factor varies fastest."""

    factors: list[Factor]

    def __len__(self) -> int:
        return math.prod(map(len, self.factors))

    @property
    def axes(self) -> list[Axis]:
        return [axis for factor in self.factors for axis in factor.axes]

    def stride(self, factor: Factor) -> int:
        position = next(position for position, other in enumerate(self.factors) if other is factor)
        return math.prod(map(len, self.factors[position + 1 :]))

    def entries(self, factor: Factor, points: Any) -> Any:
        """Which of the factor's entries each point has."""
        return points // self.stride(factor) % len(factor)

    def values(self, point: int) -> dict[str, Any]:
        return {axis.key: axis.written(self.entries(factor, point)) for factor in self.factors for axis in factor.axes}

    def table(self) -> pa.Table:
        points = np.arange(len(self))
        columns = {"point": pa.array(points)}
        for factor in self.factors:
            columns |= {axis.column: axis.array().take(self.entries(factor, points)) for axis in factor.axes}
        return pa.table(columns)
