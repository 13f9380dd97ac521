"""From a surface's answers to rows of `responses`."""

from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.pricing.layout import Layout
from heatsweep.tasks.pricing.regulation import Policy
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.surface import STATUSES, Answers

STATUS_NAMES = np.array(STATUSES, object)


def response_columns(
    layout: Layout, answers: Answers, yearly: Floats, prices: Floats, policy: Policy, why_infeasible: str | None
) -> dict[str, np.ndarray]:
    """`yearly` holds the readings of all parts. Where there is no plan, numbers are NaN and `cause` says why."""
    has_plan = np.isfinite(answers.cost)
    read = answers.chosen @ yearly
    read[~has_plan] = np.nan
    causes = np.full(len(prices), None, object)
    for row in np.flatnonzero(~has_plan):
        causes[row] = why_infeasible if answers.cost[row] > 0 else layout.why_unbounded(prices[row])
    return {
        **layout.price_columns(prices),
        "cost_eur": np.where(has_plan, answers.cost, np.nan),
        "gap": answers.gap,
        "status": STATUS_NAMES[answers.status],
        **layout.descriptions(read),
        **layout.quantities(read, prices, policy),
        "cause": causes,
    }


def to_table(columns: dict[str, Any]) -> pa.Table:
    """NaN becomes null, and columns of objects text."""
    return pa.table(
        {
            name: pa.array(values, pa.string() if values.dtype == object else None, from_pandas=True)
            if isinstance(values, np.ndarray)
            else values
            for name, values in columns.items()
        }
    )
