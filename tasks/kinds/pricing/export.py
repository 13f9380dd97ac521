"""One building's MILP as a file for any other solver."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.energy.model import SiteModel
from heatsweep.tasks.kinds.pricing.consumer_problem import costs
from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.psi import asked_prices, choose
from heatsweep.tasks.kinds.pricing.reading import District
from heatsweep.tasks.solver.highs import load


def export_building(
    district: District, path: Path, values: Mapping[str, Any], building: str | None, regulation: int | None
) -> None:
    """Its optimum is the building's `cost_eur`. Rows and columns have the names of the model's own."""
    if building is None and len(district.buildings) > 1:
        raise HeatsweepError(f"name a building with --building, such as {next(iter(district.buildings))}")
    site = district.buildings[choose("building", building, list(district.buildings))]
    policies = {item.number: item.consumers for item in district.regulations}
    policy = policies[choose("regulation", regulation, list(policies))]
    layout = ResponseLayout.of(site, district.contract)
    model = SiteModel(site)
    parameters = layout.parameters(asked_prices(layout, values), policy)[0]
    highs = load(model.program, np.append(1, parameters) @ costs(model, district.contract))
    for name_of, items in (
        (highs.passColName, model.compiled.variables),
        (highs.passRowName, model.compiled.constraints),
    ):
        for number, item in enumerate(items):
            name_of(number, re.sub(r"\s", "", item.name).replace("[", "(").replace("]", ")"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError as error:
        raise HeatsweepError(f"{path} cannot be written: {error.strerror}") from None
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise HeatsweepError(f"{path} cannot be written")
