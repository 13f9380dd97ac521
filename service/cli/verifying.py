"""The command for a store that has been through a failure."""

from dataclasses import asdict
from typing import Annotated

import typer
from typer import Option

from heatsweep.service.cli import options
from heatsweep.service.cli.printing import note, print_json


def verify(
    repair: Annotated[bool, Option("--repair", help="Remove what is damaged, so that the next run redoes it.")] = False,
    store: options.Store = None,
    json: options.Json = False,
) -> None:
    """Compare every stored file with its hash; exit 3 if damage remains."""
    from heatsweep.service.upkeep.verify import verify as verify_store
    from heatsweep.storage.store import Store

    found = verify_store(Store(store), repair=repair)
    if json:
        print_json(asdict(found) | {"repaired": repair})
    else:
        for path, damage in found.damaged.items():
            print(f"{path} {damage}")
        print(f"{found.files:,} files ({found.size_bytes / 1e6:,.1f} MB) checked, {len(found.damaged):,} damaged")
    for run_id, name in found.runs.items():
        note(f"run {run_id} ({name}) " + ("is now incomplete; run its study again" if repair else "is affected"))
    if found.damaged and not repair:
        note("Next: heatsweep verify --repair, then run the studies again")
        raise typer.Exit(3)


COMMANDS = (verify,)
