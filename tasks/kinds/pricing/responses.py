"""From a surface's answers to rows of `responses`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from heatsweep.tasks.kinds.pricing.layout import ResponseLayout
from heatsweep.tasks.kinds.pricing.regulation import Policy
from heatsweep.tasks.solver.audit import STATUSES
from heatsweep.tasks.solver.program import Floats
from heatsweep.tasks.surface.surface import Answers

STATUS_NAMES = np.array(STATUSES, object)


def response_columns(
    layout: ResponseLayout, answers: Answers, yearly: Floats, prices: Floats, policy: Policy, why: Mapping[str, str]
) -> dict[str, np.ndarray]:
    """`yearly` holds the readings of all parts, and `why` causes by status. Without a plan, numbers are NaN."""
    has_plan = np.isfinite(answers.cost)
    statuses = answers.status
    read = answers.chosen @ yearly
    read[~has_plan] = np.nan
    causes = np.array([why.get(status) for status in STATUSES], object)[statuses]
    for row in np.flatnonzero(answers.cost == -np.inf):
        causes[row] = layout.why_unbounded(prices[row])
    return {
        **layout.price_columns(prices),
        "cost_eur": np.where(has_plan, answers.cost, np.nan),
        "gap": answers.gap,
        "status": STATUS_NAMES[statuses],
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
