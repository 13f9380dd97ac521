"""The queries of a job's or a schedule's study, under the limits of the server's own queries."""

import math

import anyio
import pyarrow as pa

from heatsweep.service.http.answers import Refusal
from heatsweep.service.http.pool import Pool
from heatsweep.service.studies import run_rows
from heatsweep.storage.manifest import State
from heatsweep.storage.sql import Limits, QueryError
from heatsweep.storage.store import Store

_LATE_SECONDS = 2


def query_pool(size: int, limits: Limits) -> Pool:
    """DuckDB's own limit leaves out the result and much else, so a process gets as much memory again."""
    return Pool(size, (limits.seconds or math.inf) + _LATE_SECONDS, 2 * (limits.memory_mb or math.inf))


def select(store: Store, state: State, sql: str, limits: Limits) -> pa.Table:
    """In a process of its own, which is ended if it goes past a limit."""
    pool = query_pool(1, limits)
    try:
        return anyio.run(pool.call, run_rows.select, store, state, sql, limits)
    except Refusal as refusal:
        raise QueryError(refusal.detail) from None
    finally:
        pool.close()
