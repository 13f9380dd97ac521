"""Scales estimated demands so that a town, or each of its areas, uses what was metered."""

from typing import Any

import numpy as np

from heatsweep.storage.errors import Faults, InputError, suggest
from heatsweep.storage.readers.headers import normal
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.geo.layers import Layer
from heatsweep.tasks.geo.settings import Estimate
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.solver.program import Floats

_PLAUSIBLE = 3.0


def metered_factors(inputs: Inputs, layer: Layer, settings: Estimate, heat_kwh: Floats, estimated: Any) -> Floats:
    """For each building, factor = (metered − demands that are settled) ÷ the estimates of the others.

    A demand is settled if the file states it, or if its area has been scaled; the town's `total` comes last.
    """
    factors = np.ones(len(layer))
    is_open = estimated.copy()

    def scale(inside: Any, metered_kwh: float, name: str, key: Path) -> None:
        settled_kwh = (heat_kwh * factors)[inside & ~is_open].sum()
        open_kwh = heat_kwh[inside & is_open].sum()
        if not open_kwh:
            raise refusal(key, f"{name} has no heated building whose estimate is left to scale")
        if settled_kwh >= metered_kwh:
            cause = f"the buildings of {name} that are not scaled need {settled_kwh / 1000:,.0f} MWh already"
            raise refusal(key, f"{cause}, which leaves nothing of these {metered_kwh / 1000:,.0f} MWh")
        factor = (metered_kwh - settled_kwh) / open_kwh
        factors[inside & is_open] = factor
        is_open[inside] = False
        doubt = "" if 1 / _PLAUSIBLE < factor < _PLAUSIBLE else "; is its unit right, and is it for these buildings?"
        scaled = f"the estimates in {name} are scaled by {factor:.3g}, to a total of {metered_kwh / 1000:,.0f} MWh"
        inputs.note(f"{layer.table.name}: {scaled}{doubt}")

    def refusal(key: Path, cause: str) -> InputError:
        return InputError(inputs.document.fault((*layer.path, "estimate", *key), cause))

    if settings.area:
        faults = Faults()
        written = layer.texts(settings.area)
        areas = np.array([normal(text) for text in written])
        for area, metered_kwh in settings.totals.items():
            with faults.collecting():
                if normal(area) not in areas:
                    cause = f'no building has "{area}" in {settings.area}; {suggest(area, sorted(set(written)))}'
                    raise refusal(("totals", area), cause)
                scale(areas == normal(area), metered_kwh, f'"{area}"', ("totals", area))
        faults.raise_any()
        if settings.total is None and (left := np.count_nonzero(heat_kwh[is_open])):
            inputs.note(f"{layer.table.name}: {left} estimates lie in no area with a total, and are not scaled")
    if settings.total is not None:
        scale(np.ones(len(layer), dtype=bool), settings.total, "the town", ("total",))
    return factors
