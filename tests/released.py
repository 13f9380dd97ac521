"""What a release promises. To add a release: python tests/released.py VERSION.

It writes releases/VERSION/: a store with a run of each kind, what that store holds, and the public face.
Never rewrite an earlier release.
"""

import inspect
import json
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import typer.main

import heatsweep
from examples import SMALL, run_small
from heatsweep.service.cli import app
from heatsweep.service.compute.engine import Options
from heatsweep.service.http.app import create_app
from heatsweep.service.http.config import Config
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store
from heatsweep.tasks.kinds import find_kind, kind_names

RELEASES = Path(__file__).parent / "releases"


def commands(command=None, path="heatsweep"):
    command = command or typer.main.get_command(app)
    arguments = [own.name for own in command.params if own.param_type_name == "argument"]
    names = [f"{path} <{position}: {name}>" for position, name in enumerate(arguments)]
    names += [f"{path} {flag}" for own in command.params if own.param_type_name == "option" for flag in own.opts]
    inner = getattr(command, "commands", {}).items()
    return [path, *names, *(name for word, own in inner for name in commands(own, f"{path} {word}"))]


def routes():
    with tempfile.TemporaryDirectory() as folder:
        paths = create_app(Config(Store(folder), Limits(), 1, 1, (), Options(), "", "")).openapi()["paths"]
    return [
        f"{method.upper()} {path}{query}"
        for path, methods in paths.items()
        for method, operation in methods.items()
        for query in ["", *(f" ?{own['name']}" for own in operation.get("parameters", []) if own["in"] == "query")]
    ]


def python_names():
    public = {f"heatsweep.{name}": getattr(heatsweep, name) for name in heatsweep.__all__}
    of_a_run = "query", "table", "psi", "run_id", "name", "complete", "stages", "tables", "summary", "figures"
    public |= {f"Run.{name}": getattr(heatsweep.Run, name) for name in of_a_run}
    names = list(public)
    for name, function in public.items():
        if inspect.isfunction(function):
            for position, own in enumerate(inspect.signature(function).parameters.values()):
                names.append(f"{name}({position if own.kind == own.POSITIONAL_OR_KEYWORD else '*'}: {own.name})")
    return names


def study_keys():
    names = []
    for kind in kind_names():
        schema = find_kind(kind).schema().model_json_schema(mode="validation")
        for section, own in {"": schema, **schema.get("$defs", {})}.items():
            names += [f"{kind} {section}.{key}" for key in own.get("properties", {})]
    return names


def face():
    return {"commands": commands(), "routes": routes(), "python": python_names(), "study keys": study_keys()}


def columns(run):
    return {table: run.stored.select(f"FROM {table} LIMIT 0").column_names for table in run.tables}


def contents(run):
    """For each table, its rows and the sum of each column of numbers."""
    found = {}
    for name in run.tables:
        table = run.stored.select(f"FROM {name}")
        numbers = [own.name for own in table.schema if pa.types.is_floating(own.type) or pa.types.is_integer(own.type)]
        sums = {own: pc.sum(table[own].filter(pc.is_finite(table[own]))).as_py() or 0 for own in numbers}
        found[name] = {"rows": len(table), "sums": sums}
    return found


if __name__ == "__main__":
    release = RELEASES / sys.argv[1]
    release.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        runs = {name: run_small(name, Path(scratch), release / "store") for name in SMALL}
    assert all(run.complete for run in runs.values())
    promised = {
        "face": face(),
        "columns": {name: columns(run) for name, run in runs.items()},
        "contents": {run.run_id: contents(run) for run in runs.values()},
    }
    (release / "promised.json").write_text(json.dumps(promised, indent=0) + "\n")
