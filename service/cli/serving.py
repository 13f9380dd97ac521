"""The command that serves a store."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note


def serve(
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but loopback needs $HEATSWEEP_TOKEN.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any free one.")] = 8000,
    store: options.Store = None,
    data: Annotated[
        list[Path] | None,
        Option(metavar="DIR", exists=True, file_okay=False, help="Submitted studies may read it. May be repeated."),
    ] = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    task_seconds: options.TaskSeconds = None,
    query_seconds: Annotated[float, Option(min=0.1, metavar="S", help="The time that a query may take.")] = 30,
    query_mb: Annotated[int, Option(min=100, metavar="MB", help="The memory that a query may use.")] = 2000,
    query_rows: Annotated[int, Option(min=1, metavar="N", help="The rows that a query may return.")] = 2_000_000,
    query_workers: Annotated[int, Option(min=1, metavar="N", help="Queries at once; others wait.")] = 4,
    upload_mb: Annotated[int, Option(min=1, metavar="MB", help="The size of a study with its files.")] = 200,
    access_log: Annotated[bool, Option("--access-log", help="Print a line for each request.")] = False,
) -> None:
    """Serve the query API and the explorer, and run submitted studies and schedules."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy: its threads would spin between requests
    from heatsweep.service.compute.engine import Options
    from heatsweep.service.http import app
    from heatsweep.service.http.config import Config, take_tokens
    from heatsweep.storage.sql import Limits
    from heatsweep.storage.store import Store

    limits = Limits(query_seconds, query_mb, query_rows)
    engine = Options(workers, ray, task_seconds)
    folders = tuple(str(folder.resolve()) for folder in data or [])
    config = Config(Store(store), limits, query_workers, upload_mb, folders, engine, *take_tokens())
    with app.listen(config, host, port) as listener, suppress(KeyboardInterrupt):
        config.store.prepare()
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        note(f"Serving {config.store} at {address} (API: {address}/docs)")
        app.serve(config, listener, access_log)


COMMANDS = (serve,)
