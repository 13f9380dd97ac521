"""One task for each point of the sweep."""

from functools import partial

import numpy as np
import pyarrow as pa

from heatsweep.storage.keys import fingerprint
from heatsweep.tasks.energy.standard_profiles import BUILDING_TYPES
from heatsweep.tasks.energy.technologies import Converter, HeatPump
from heatsweep.tasks.geo.libraries import shapely
from heatsweep.tasks.geo.town import Town
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.extent.allocation import TownHouses
from heatsweep.tasks.kinds.extent.growth import MeanDiameterCosts
from heatsweep.tasks.kinds.extent.optimal import NetworkQuestion, answer_optimally
from heatsweep.tasks.kinds.extent.reading import ExtentCase, read_case
from heatsweep.tasks.kinds.extent.segments import segments_of
from heatsweep.tasks.kinds.extent.shapes import town_tables, ways_table
from heatsweep.tasks.kinds.extent.solving import GridQuestion, answer
from heatsweep.tasks.kinds.extent.views import VIEWS
from heatsweep.tasks.pipework.reading import Pipework
from heatsweep.tasks.plan import Plan, Task

MODEL_VERSION = 3
"""Part of every key. Raise it with any change that alters a task's result, or the form that it is stored in."""


def plan(inputs: Inputs) -> Plan:
    case = read_case(inputs)
    study, town = case.study, case.town
    if case.pipework:
        question: NetworkQuestion | GridQuestion = network_question_of(case, case.pipework)
    else:
        question = question_of(case)
    work = partial(answer_optimally, question) if isinstance(question, NetworkQuestion) else partial(answer, question)
    key = fingerprint("extent", MODEL_VERSION, question)
    task = Task("extent", "the grid's extent", key, work, effort=3.0 * len(study.technologies))
    about = {
        "central_technologies": [" + ".join(name for name in study.central if name in case.system.central)],
        "fuel_price_eur_per_kwh": pa.array([study.fuels.price if study.fuels else None], pa.float64()),
        "method": [study.grid.method],
        "first_step": case.first_step,
    }
    tables = inputs.files.remember(("extent", town), lambda: town_tables(town)) | {
        "ways": inputs.files.remember(("ways", town, case.pipework), lambda: ways_table(town, case.pipework)),
        "cases": pa.table(about),
    }
    counts = {"buildings": len(tables["houses"]), "segments": len(tables["streets"])}
    return Plan([task], VIEWS, tables, {"pipe_defaults": study.grid.defaults_in_words()}, counts)


def question_of(case: ExtentCase) -> GridQuestion:
    study, grid = case.study, case.study.grid
    return GridQuestion(
        system=case.system,
        segments=segments_of(case.town),
        growth=case.growth,
        pipes=MeanDiameterCosts(grid.prices(study.interest), grid.diameter_slope),
        rates=tuple(dict.fromkeys([grid.connection_rate, *grid.other_connection_rates])),
        houses=_houses(case.town),
        house_plants=_house_plants(case),
        tolerance=study.tolerance,
    )


def network_question_of(case: ExtentCase, pipework: Pipework) -> NetworkQuestion:
    return NetworkQuestion(
        system=case.system,
        town=pipework.candidates,
        prices=case.study.grid.prices(case.study.interest),
        gap=case.study.grid.gap,
        rows=pipework.rows,
        segment=pipework.segment,
        houses=_houses(case.town),
        house_plants=_house_plants(case),
    )


def _house_plants(case: ExtentCase) -> tuple[str, ...]:
    """The decentral technologies that can heat a building on their own, heat pumps first."""
    system = case.system
    return tuple(
        name
        for kind in (HeatPump, Converter)
        for name in system.site.equipment
        if isinstance(item := case.study.technologies[name], kind)
        and system.heat in (item.output, *getattr(item, "coproducts", ()))
        and name not in system.central
    )


def _houses(town: Town) -> TownHouses:
    """Houses suit a heat pump better than flats or businesses, the more so the less they need for their area."""
    heat_kwh, area_m2 = town.demands.heat_kwh, shapely.area(town.buildings.geometries)
    uses = np.array([(*BUILDING_TYPES, "unheated").index(use) for use in town.demands.uses], dtype=float)
    return TownHouses(town.edge, heat_kwh, np.lexsort((heat_kwh / np.where(area_m2 > 0, area_m2, 100), uses)))
