"""What the kinds that trade commodities check alike."""

from collections.abc import Collection
from typing import Annotated

from heatsweep.storage.errors import suggest
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.schema import Column, number_or_column

PRICE = "EUR/kWh"
Price = Annotated[float | Column, number_or_column(PRICE)]


def require_commodity(inputs: Inputs, path: Path, name: str, listed: Collection[str]) -> None:
    if name not in listed and not inputs.is_faulty(("commodities", name)):
        inputs.fault(path, f'"{name}" is not listed under commodities; {suggest(name, listed)}')


def note_resale(inputs: Inputs, name: str) -> None:
    inputs.note(
        f"market.sell.{name} lies above the buying price in some hours; there the district gets the buying price, "
        "as it could otherwise resell without limit"
    )
