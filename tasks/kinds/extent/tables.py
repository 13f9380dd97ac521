"""The tables that a point's task stores."""

from typing import Any

import pyarrow as pa

Rows = list[dict[str, Any]]

_TEXTS = {"status", "message", "technology", "commodity", "unit", "supply"}
_FLAGS = {"feasible", "pays", "chosen", "central", "in_grid", "in_least_cost_grid"}
_COUNTS = {"stage", "least_cost_stage", "grids", "grid", "crossings", "buildings_connected", "segment", "row", "way"}
_STAGE = "stage central_share central_heat_kwh grid_length_m grid_cost_eur_per_kwh grid_cost_eur total_cost_eur"
_COLUMNS = {
    "solutions": f"status feasible {_STAGE} no_grid_cost_eur co2_t grids buildings_connected crossings least_cost_stage"
    " least_cost_share least_cost_length_m least_cost_eur excess_cost_eur gap message"
    " saving_eur saving_bound_eur advantage_eur_per_kwh house_length_m grid_invest_eur loss_kwh",
    "stages": f"{_STAGE} pays",
    "crossings": f"{_STAGE} chosen",
    "connection_rates": f"connection_rate feasible {_STAGE}",
    "system_curve": "surcharge_eur_per_kwh central_heat_kwh central_share cost_eur bound_eur drawn_at_eur_per_kwh",
    "technologies": "technology central capacity unit heat_kwh",
    "flows": "commodity technology kwh",
    "segments": "segment stage grid in_grid in_least_cost_grid pipe_m pays_from_eur_per_kwh",
    "buildings": "row supply pays_from_eur_per_kwh",
    "pipes": "way load_kw diameter_m invest_eur",
    "load": "heat_kw grid_kw",
}


def _type(column: str) -> pa.DataType:
    for names, kind in ((_TEXTS, pa.string()), (_FLAGS, pa.bool_()), (_COUNTS, pa.int64())):
        if column in names:
            return kind
    return pa.list_(pa.float64()) if column in _COLUMNS["load"].split() else pa.float64()


def to_tables(rows: dict[str, Rows]) -> dict[str, pa.Table]:
    """All the tables; what the rows do not give is empty."""
    schemas = {
        name: pa.schema([(column, _type(column)) for column in names.split()]) for name, names in _COLUMNS.items()
    }
    return {name: pa.Table.from_pylist(rows.get(name, []), schema) for name, schema in schemas.items()}
