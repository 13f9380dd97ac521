"""The keys of a custom study."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator

from heatsweep.storage.settings import in_unit
from heatsweep.storage.units import factor
from heatsweep.tasks.schema import Study, one_or_more


def _reference(written: str) -> str:
    if not re.fullmatch(r"(.+\.py|\w+(\.\w+)*):\w+", written):
        raise ValueError(f'found "{written}", but this must look like model.py:name or package.module:name')
    return written


def _unit(written: str) -> str:
    factor(written, written)
    return written


def _files(written: Any) -> Any:
    listed = [written] if isinstance(written, str) else written
    return {f"./{path}": path for path in listed} if isinstance(listed, list) else written


Reference = Annotated[str, AfterValidator(_reference)]


class CustomStudy(Study):
    """Give either `function` or `model`."""

    function: Reference | None = None
    """A function from the parameters to a record or a table, as `model.py:name` or `package.module:name`."""
    model: Reference | None = None
    """A linear Pyomo `ConcreteModel`, or a function that builds one, named in the same way."""
    parameters: dict[str, JsonValue] = {}
    """By name, the function's arguments or the model's mutable parameters. Sweep one as `parameters.<name>`."""
    units: dict[str, Annotated[str, AfterValidator(_unit)]] = {}
    """By parameter, the unit that the code takes it in. Each one written with a unit other than % needs it."""
    files: Annotated[dict[str, str], BeforeValidator(_files)] = {}
    """The code's data files: a list of paths that it opens itself, or paths by the argument that gets each."""
    vectorised: bool = False
    """Call the function once for a batch, with a NumPy array for each swept parameter."""
    batch: Annotated[int, Field(ge=1)] | None = None
    """How many points of a function go in one task. By default, there are 256 tasks at most."""
    outputs: Annotated[list[str], one_or_more()] | None = None
    """The model's variables and linear expressions to keep. By default, each one with 20 entries at most."""
    tolerance: Annotated[float, in_unit(""), Field(ge=1e-9, le=0.1)] = 1e-6
    """The relative gap to which the model's objective is proven at each point."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if (self.function is None) == (self.model is None):
            raise ValueError('give either "function" or "model", such as function: model.py:simulate')
        given, others = ("function", {"outputs", "tolerance"}) if self.function else ("model", {"vectorised", "batch"})
        if stray := sorted(others & self.model_fields_set):
            raise ValueError(f'"{stray[0]}" has no meaning beside "{given}"')
        return self
