"""What the shared section `grid` means for the sizes and prices of a simulated network's pipes."""

from dataclasses import dataclass

import numpy as np

from heatsweep.storage.errors import InputError
from heatsweep.storage.yaml_text import Path
from heatsweep.tasks.energy.spellings import stated
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.network.catalogue import read_catalogue
from heatsweep.tasks.kinds.network.economy import NetworkCosts
from heatsweep.tasks.kinds.network.pipe_rates import PipeRates
from heatsweep.tasks.kinds.network.study import NetworkStudy
from heatsweep.tasks.pipes.sizing import Catalogue
from heatsweep.tasks.pipework.keys import PipeKeys

_PRICE_KEYS = ("invest_length", "invest_diameter", "invest_house", "lifetime")
_TRENCH = ("costs", "trench")


@dataclass(frozen=True)
class PipeOffer:
    catalogue: Catalogue
    rates: PipeRates
    remarks: list[str]
    """For the summary: the defaults that the prices rest on."""


def with_grid_sizing(inputs: Inputs, study: NetworkStudy) -> NetworkStudy:
    """`grid.spread` and `grid.pressure_loss` stand in for the kind's finer keys, where the study leaves those open."""
    if spread := stated(study, ("grid", "spread")):
        if not stated(study, ("pipes", "design_spread")):
            study = study.model_copy(update={"pipes": study.pipes.model_copy(update={"design_spread": spread.value})})
        elif study.pipes.design_spread != spread.value:
            inputs.note("grid.spread: not used, as pipes.design_spread is given")
    if target := stated(study, ("grid", "pressure_loss")):
        if stated(study, ("designs", "ys")) or stated(study, ("designs", "yr")):
            inputs.note("grid.pressure_loss: not used, as designs.ys and designs.yr size the pipes")
        else:
            designs = study.designs.model_copy(update={"ys": [target.value], "yr": [target.value]})
            study = study.model_copy(update={"designs": designs})
    return study


def read_pipe_offer(inputs: Inputs, study: NetworkStudy, costs: NetworkCosts) -> PipeOffer:
    catalogue, size_eur_per_m = read_catalogue(inputs, study.pipes.catalogue)
    grid = study.grid
    if grid:
        wide = catalogue.diameter_m >= grid.min_diameter
        if not wide.any():
            cause = f"the catalogue's widest pipe has only {catalogue.diameter_m[-1]:g} m"
            raise InputError(inputs.document.fault(("grid", "min_diameter"), cause))
        names = tuple(name for name, is_kept in zip(catalogue.names, wide, strict=True) if is_kept)
        catalogue = Catalogue(names, catalogue.diameter_m[wide], catalogue.loss_w_m_k[wide])
        size_eur_per_m = size_eur_per_m[wide]
    if grid is None or _is_priced_by_trench(inputs, study):
        return PipeOffer(catalogue, PipeRates.of_trench(costs, size_eur_per_m), _trench_default(study))
    if np.any(size_eur_per_m):
        inputs.note("pipes.catalogue: its costs are not used, as grid prices the pipes; costs.trench would add them")
    remarks = []
    if words := grid.defaults_in_words():
        remarks.append(words)
    return PipeOffer(catalogue, PipeRates.of_grid(grid.prices(costs.interest), catalogue.diameter_m), remarks)


def _is_priced_by_trench(inputs: Inputs, study: NetworkStudy) -> bool:
    """Where both give prices, `--set` or a sweep lies over the study, and the study over its base."""
    if not stated(study, _TRENCH):
        return False
    given = [("grid", key) for key in _PRICE_KEYS if stated(study, ("grid", key))]
    if not given:
        return True
    grid_layer = min(_layer(inputs, path) for path in given)
    trench_layer = _layer(inputs, _TRENCH)
    names = ", ".join(".".join(path) for path in given)
    if grid_layer == trench_layer:
        inputs.fault(_TRENCH, f"the pipes are priced by {names} too; keep only one of the two")
    elif trench_layer < grid_layer:
        inputs.note(f"{names}: not used, as costs.trench prices the pipes")
    else:
        inputs.note("costs.trench: not used, as grid prices the pipes")
    return trench_layer < grid_layer


def _layer(inputs: Inputs, path: Path) -> int:
    """−1 for a key that is set from outside the file, 0 for the study's, and more for those of its bases."""
    is_changed = any(path[: len(changed)] == changed[: len(path)] for changed in inputs.document.changed)
    return -1 if is_changed else inputs.document.depth(path)


def _trench_default(study: NetworkStudy) -> list[str]:
    if stated(study, (*_TRENCH, "invest")):
        return []
    shared = PipeKeys()
    return [
        f"A metre of route costs {study.costs.trench.invest:g} EUR/m, for street and house pipes of any size: the "
        "default of costs.trench.invest, from Vieth et al. The default of an extent study differs: "
        f"{shared.invest_length:g} EUR/m + {shared.invest_diameter:g} EUR/m² × the diameter, from Persson and Werner. "
        "A section `grid` prices the pipes alike in both."
    ]
