"""One SELECT over a run's tables, in a DuckDB that can reach nothing else."""

import re
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa

from heatsweep.storage.errors import HeatsweepError, suggest


class QueryError(HeatsweepError):
    """SQL that is wrong or not allowed."""


class LimitError(QueryError):
    """A query that ran into a limit on time, memory or rows."""


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    memory_mb: int | None = None
    rows: int | None = None
    first: int | None = None
    """Rows past this many are left out, with no error."""
    threads: int | None = None
    """With one, a query gives its rows in the same order each time."""


@dataclass(frozen=True)
class Function:
    """A function that views may call. It takes and returns Arrow arrays."""

    call: Callable[..., pa.Array]
    parameters: list[str]
    returns: str


@dataclass(frozen=True)
class Catalog:
    """What a query may name. Only what it does name is fetched and set up."""

    files: Callable[[str], Sequence[str]]
    """The local Parquet files behind a name such as `stored.responses` or `plan.buildings`."""
    views: Mapping[str, str]
    """They name each other as `every.<view>`. One whose name starts with _ is no table of its own. `<view>_meanwhile`
    stands in for a view that reads a table with no rows yet."""
    shows_point: bool
    functions: Callable[[], Mapping[str, Function]]
    """Asked for if a view calls a function whose name starts with `derive_`."""

    @property
    def tables(self) -> list[str]:
        return [name for name in self.views if not name.startswith("_")]


_SAFE: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
    "allow_persistent_secrets": False,
    "python_enable_replacements": False,
}


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def select(catalog: Catalog, sql: str, parameters: Sequence[Any] = (), limits: Limits | None = None) -> pa.Table:
    limits = limits or Limits()
    with tempfile.TemporaryDirectory(prefix="heatsweep-sql-") as spill, duckdb.connect(config=_SAFE) as connection:
        timer = threading.Timer(limits.seconds or 0, connection.interrupt)
        try:
            _require_select(connection, sql)
            connection.execute(f"SET temp_directory = {literal('' if limits.memory_mb else spill)}")
            if limits.memory_mb:
                connection.execute(f"SET memory_limit = '{limits.memory_mb}MB'")
            if limits.threads:
                connection.execute(f"SET threads = {limits.threads}")
            _set_up(connection, catalog, sql)
            if limits.seconds:
                timer.start()
            return _fetch(connection.sql(sql, params=list(parameters) or None), limits)
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            raise _explained(error, catalog, limits) from None
        finally:
            timer.cancel()


def _require_select(connection: Any, sql: str) -> None:
    try:
        statements = connection.extract_statements(sql)
    except (TypeError, UnicodeError):
        raise QueryError("the query is not valid text") from None
    kinds = [statement.type.name for statement in statements]
    if kinds == ["CREATE", "SELECT"] and re.search(r"(?i)\bpivot\b", sql) and not re.search(r"(?i)\bcreate\b", sql):
        raise QueryError("PIVOT needs its values listed here, as in PIVOT provider ON regulation IN (1, 2) USING …")
    if kinds != ["SELECT"]:
        raise QueryError(f"a query must be exactly one SELECT; found {', '.join(kinds) or 'nothing'}")


def _set_up(connection: Any, catalog: Catalog, sql: str) -> None:
    words = set(re.findall(r"\w+", sql.lower()))
    lists_all = any(word in ("show", "information_schema") or word.startswith("duckdb_") for word in words)
    needed: dict[str, str] = {}
    paths: list[str] = []

    def need(name: str) -> None:
        schema, _, table = name.partition(".")
        if name in needed or (schema == "every" and table not in catalog.views):
            return
        if schema == "every":
            _require_select(connection, text := catalog.views[table])
            try:
                for other in _NAMED.findall(text):
                    need(other)
            except NoRowsYet:
                if f"{table}_meanwhile" not in catalog.views:
                    raise
                need(f"{name}_meanwhile")
                text = f"FROM {name}_meanwhile"
        else:
            paths.extend(files := catalog.files(name))
            text = f"FROM read_parquet([{', '.join(map(literal, files))}], union_by_name=true, hive_partitioning=false)"
        needed[name] = text

    for name in _NAMED.findall(sql):
        if name.startswith("every."):
            need(name)
    for table in catalog.tables:
        try:
            if lists_all or table in words:
                need(f"every.{table}")
                columns = "*" if catalog.shows_point else "* EXCLUDE (point)"
                needed[f"main.{table}"] = f"SELECT {columns} FROM every.{quote(table)}"
        except NoRowsYet:
            if table in words:
                raise
    if any("derive_" in text for text in needed.values()):
        for name, function in catalog.functions().items():
            connection.create_function(name, function.call, function.parameters, function.returns, type="arrow")
    connection.execute("CREATE SCHEMA stored; CREATE SCHEMA plan; CREATE SCHEMA every; SET enable_progress_bar = false")
    connection.execute("SET parquet_metadata_cache = true")  # each view on a table would read its footers again
    connection.execute(f"SET allowed_paths = [{', '.join(map(literal, paths))}]::VARCHAR[]")
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    lazily = "" if lists_all else "WITH (DEFER_BINDING)"  # binding a view opens every file below it
    for name, text in needed.items():
        connection.execute(f"CREATE VIEW {'.'.join(map(quote, name.split('.', 1)))} {lazily} AS {text}")


_NAMED = re.compile(r"\b(?:stored|plan|every)\.\w+")


class NoRowsYet(QueryError):
    """No task that writes this table has finished."""


def _fetch(relation: Any, limits: Limits) -> pa.Table:
    most = limits.rows
    first = limits.first
    reader = relation.to_arrow_reader(min(1 << 17, first or 1 << 17, (most or 1 << 17) + 1))
    batches = []
    rows = 0
    for batch in reader:
        batches.append(batch.slice(0, first and first - rows))
        rows += len(batches[-1])
        if most is not None and rows > most:
            raise LimitError(f"the result has more than {most:,} rows; narrow it with WHERE, GROUP BY or LIMIT")
        if rows == first:
            break
    return pa.Table.from_batches(batches, reader.schema)


def _explained(error: Exception, catalog: Catalog, limits: Limits) -> QueryError:
    text = str(error).strip()
    if limits.seconds and (isinstance(error, duckdb.InterruptException) or "INTERRUPT Error" in text):
        return LimitError(f"the query took longer than {limits.seconds:g} s and was stopped")
    if isinstance(error, duckdb.OutOfMemoryException) or "Out of Memory Error" in text:
        return LimitError("the query needs more memory than it may use; narrow it")
    if isinstance(error, duckdb.PermissionException):
        return QueryError(f"a query can read only the run's tables: {', '.join(catalog.tables)}")
    if missing := re.match(r'Catalog Error: Table with name "?(\S+?)"? does not exist', text):
        return QueryError(f'this run has no table "{missing[1]}"; {suggest(missing[1], catalog.tables, most=30)}')
    return QueryError(text)
