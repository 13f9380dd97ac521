"""The task that calls a user's function at a batch of points."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from heatsweep.storage.errors import HeatsweepError
from heatsweep.tasks.kinds.custom.code import Code, describe
from heatsweep.tasks.kinds.custom.environment import is_of_environment
from heatsweep.tasks.kinds.custom.rows import BadResult, ResultRows
from heatsweep.tasks.plan import Earlier, Result


def call_batch(
    code: Code, fixed: dict[str, Any], swept: dict[str, np.ndarray], count: int, vectorised: bool, earlier: Earlier
) -> Result:
    rows = ResultRows()
    with code.loaded() as loaded:
        function = loaded.target
        paths = loaded.paths
        call = partial(function, **fixed, **paths)
        values = [*fixed.values(), *(value for levels in swept.values() if levels.dtype == object for value in levels)]
        if any(isinstance(value, list | dict) for value in values):
            call = partial(_with_copies, partial(function, **paths), fixed)
        if vectorised:
            _together(call, swept, 0, count, rows)
        else:
            _one_by_one(call, swept, count, rows)
    table = rows.table()
    failed = table["point"].filter(pc.equal(table["status"], "failed"))
    return Result({"results": table}, count, len(failed.unique()), tuple(sorted(loaded.loads.untracked)))


def _with_copies(function: Callable[..., Any], fixed: dict[str, Any], /, **swept: Any) -> Any:
    """What the function does to a list at one point must not reach the next."""
    return function(**deepcopy(fixed | swept))


def _cause(error: BaseException) -> str:
    """An error of the environment says nothing about the point, so it fails the task, which is then not stored."""
    if is_of_environment(error):
        raise HeatsweepError(describe(error)) from None
    return str(error) if isinstance(error, BadResult) else describe(error)


def _one_by_one(call: Callable[..., Any], swept: dict[str, np.ndarray], count: int, rows: ResultRows) -> None:
    columns = [values.tolist() for values in swept.values()]
    for position, *values in zip(range(count), *columns, strict=True):
        try:
            rows.add(position, call(**dict(zip(swept, values, strict=True))))
        except (Exception, SystemExit) as error:
            rows.fail(position, _cause(error))


def _together(call: Callable[..., Any], swept: dict[str, np.ndarray], start: int, end: int, rows: ResultRows) -> None:
    """If the call raises, each half is tried by itself, down to the points at fault."""
    try:
        rows.add_many(range(start, end), call(**{name: values[start:end].copy() for name, values in swept.items()}))
        return
    except (Exception, SystemExit) as error:
        cause = _cause(error)
        if end - start == 1 or isinstance(error, BadResult):
            for position in range(start, end):
                rows.fail(position, cause)
            return
    _together(call, swept, start, (start + end) // 2, rows)
    _together(call, swept, (start + end) // 2, end, rows)
