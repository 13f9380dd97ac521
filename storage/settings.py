"""The base of every section of a study file."""

from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from heatsweep.storage.units import quantity


class Settings(BaseModel):
    """Frozen once checked; unknown keys are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def in_unit(unit: str, *, bare: bool = False) -> Any:
    """Field annotation: the value is written with a unit and held in `unit`."""
    return BeforeValidator(lambda written: quantity(written, unit, bare=bare))
