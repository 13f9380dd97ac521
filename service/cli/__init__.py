"""The command line. Commands import what they need when they are called, so that `--help` answers at once."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from heatsweep.storage.errors import HeatsweepError

app = typer.Typer(
    help="Large district-energy parameter sweeps, on a laptop or a cluster, with results in SQL.",
    epilog="Exit codes: 0 success, 2 bad input or usage, 3 a run that ended with failed tasks.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in sorted((found.name for found in pkgutil.iter_modules(__path__)), key=lambda name: name != "studies"):
    # A module of this package adds commands by listing them in COMMANDS: functions, or named groups of them.
    for command in getattr(importlib.import_module(f"{__name__}.{module}"), "COMMANDS", ()):
        if isinstance(command, typer.Typer):
            app.add_typer(command)
        else:
            app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"heatsweep {version('heatsweep')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    if store:  # also accepted before the command's name
        os.environ["HEATSWEEP_STORE"] = store


def main() -> None:
    try:
        app(prog_name="heatsweep")
    except HeatsweepError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
