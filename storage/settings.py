"""The base of every section of a study file."""

import re
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidatorFunctionWrapHandler
from pydantic import model_validator as _validator
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from heatsweep.storage.errors import suggest
from heatsweep.storage.units import quantity

_WORDED = "worded"

UNKNOWN_KEY = "unknown key"
UNKNOWN_TYPE = "unknown type"


class Settings(BaseModel):
    """Frozen once checked; unknown keys are refused with a suggestion, and faults are put in a user's words."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @_validator(mode="wrap")
    @classmethod
    def _word_faults(cls, written: Any, handler: ValidatorFunctionWrapHandler) -> Self:
        try:
            return handler(written)
        except ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            worded = [
                InitErrorDetails(
                    type=PydanticCustomError(_WORDED, "{cause}", {"cause": describe_fault(fault, keys)}),
                    loc=fault["loc"],
                    input=fault["input"],
                )
                for fault in error.errors()
            ]
            raise ValidationError.from_exception_data(cls.__name__, worded) from None


def describe_fault(fault: ErrorDetails, keys: list[str]) -> str:
    """Why a value was refused; `keys` are those that its section allows."""
    context = fault.get("ctx", {})
    written = "nothing" if fault["input"] is None else f'"{str(fault["input"])[:60]}"'
    match fault["type"]:
        case "worded":
            return fault["msg"]
        case "value_error":
            return str(context["error"])
        case "extra_forbidden":
            return f"{UNKNOWN_KEY}; {suggest(str(fault['loc'][-1]), keys, most=30)}"
        case "missing":
            return "this key is missing"
        case "union_tag_invalid":
            types = context["expected_tags"].replace("'", "").split(", ")
            return f'{UNKNOWN_TYPE} "{context["tag"]}"; {suggest(context["tag"], types)}'
        case "union_tag_not_found":
            return 'the key "type" is missing'
        case "less_than_equal" if context["le"] == 1 and re.fullmatch(r'"\d\d?(\.\d+)?"', written):
            return f'found {written}, but this must be less than or equal to 1; if it is a percentage, add "%"'
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"found {written}, but this needs a section of keys and values"
    return f"found {written}, but {fault['msg'].replace('Input should', 'this must').replace('String', 'it')}"


def in_unit(unit: str, *, bare: bool = False) -> Any:
    """Field annotation: the value is written with a unit and held in `unit`."""
    return BeforeValidator(_Quantity(unit, bare))


@dataclass(frozen=True)
class _Quantity:
    unit: str
    bare: bool

    def __call__(self, written: Any) -> float:
        return quantity(written, self.unit, bare=self.bare)
