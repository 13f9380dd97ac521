import json
import os
import time

import pyarrow as pa
import pytest

import heatsweep
from heatsweep.service.compute.engine import Engine, Options
from heatsweep.service.studies import staging
from heatsweep.service.studies.planning import Planned
from heatsweep.service.upkeep import gc
from heatsweep.storage import manifest
from heatsweep.storage.document import Document
from heatsweep.storage.manifest import Manifest
from heatsweep.storage.results import Index, publish
from heatsweep.storage.store import Store
from heatsweep.tasks.plan import Task, family_key
from support import cli

A, B, C = (family_key(name, 0) for name in "abc")
RELATIVE_OF_A = family_key("a", 1)


@pytest.fixture(autouse=True)
def _no_pause(monkeypatch):
    monkeypatch.setattr(gc, "SETTLE_SECONDS", 0)


def engine(store, run_id, *keys, name="study"):
    plan = Manifest(run_id * 12, name, "pricing", {}, {}, {}, {"all": list(keys)}, {}, {}, False, [])
    return Engine(Planned(plan, [Task("all", key, key, print, seeded=True) for key in keys], {}, {}), store, Options())


def finished(store, run_id, *keys, name="study"):
    for key in keys:
        publish(store.prepare(), key, {"rows": pa.table({"x": [1]})}, 1, 0.0)
    assert engine(store, run_id, *keys, name=name).run().is_complete


def stored(store):
    return set(Index(store).receipts([A, B, C]))


def run_ids(store):
    return "".join(sorted(state.run_id[0] for state in manifest.list_runs(store)))


def make_old(store, folder, hours=48):
    for path in store.listing(folder):
        os.utime(store.full(path), (time.time() - hours * 3600,) * 2)


@pytest.mark.parametrize("protocol", ["", "memory:/"])
@pytest.mark.parametrize(
    ("options", "runs", "keys"),
    [
        ([], "123", {A, B, C}),
        (["--keep-latest", 1], "23", {B, C}),
        (["--older-than", "1d"], "123", {A, B, C}),
        (["--older-than", "0h"], "", set()),
        (["--older-than", "0h", "--keep-latest", 2], "123", {A, B, C}),
        (["--drop", "study"], "3", {C}),
        (["--drop", "2222"], "13", {A, B, C}),
    ],
)
def test_it_shows_first_and_then_drops_what_no_kept_run_uses(tmp_path, protocol, options, runs, keys):
    store = Store(f"{protocol}{tmp_path}/store")
    finished(store, "1", A, B)
    finished(store, "2", B)
    finished(store, "3", C, name="other")
    shown = cli("gc", "--store", store.url, *options, "--json").json()
    assert (run_ids(store), stored(store)) == ("123", {A, B, C})
    assert cli("gc", "--store", store.url, *options, "--json", "--yes").json() == shown | {"deleted": True}
    assert (run_ids(store), stored(store)) == (runs, keys)
    assert cli("gc", "--store", store.url).out == "nothing to delete\n"


def test_a_kept_run_reads_the_same_and_needs_no_solve(tiny_study):
    heatsweep.run(tiny_study, set={"provider.interest": "3 %"})
    kept = heatsweep.run(tiny_study)
    rows = kept.table("stackelberg")
    assert "deleted" in cli("gc", "--keep-latest", 1, "--yes").out
    assert Index(Store()).keys == set(kept.stored.manifest.keys)
    assert heatsweep.open_run().table("stackelberg").equals(rows)
    assert not any(stage["solves"] for stage in heatsweep.run(tiny_study).stages.values())


@pytest.mark.parametrize(("run_id", "key"), [("2", A), ("2", RELATIVE_OF_A), ("1", A)])
def test_a_run_that_starts_at_any_step_of_gc_keeps_what_it_found(tmp_path, run_id, key):
    """A new run that reuses, one that is seeded, and the very run that is being dropped."""
    outcomes = []
    while True:
        store, steps = Store(tmp_path / str(len(outcomes))), iter(range(10_000))
        finished(store, "1", A)
        make_old(store, "runs")
        starting, begun = engine(Store(store.url), run_id, key), []

        def after_a_start(action, steps=steps, starting=starting, begun=begun):
            def step(*arguments):
                if next(steps) == len(outcomes):
                    begun.append(starting._begin())
                return action(*arguments)

            return step

        for name in ("listing", "remove", "read", "read_many"):
            setattr(store, name, after_a_start(getattr(store, name)))
        try:
            gc.collect(store, gc.survey(store, gc.Retention(drop=["1" * 12])))
        except heatsweep.HeatsweepError as error:
            assert "is running" in str(error)  # noqa: PT017
        if not begun:
            break
        found = [*starting.receipts.values(), *(receipt for _, receipt in starting._seeds.values())]
        assert all(store.fs.exists(store.full(file.path)) for own in found for file in own.files.values())
        assert not found or A in stored(store)
        assert manifest.read_manifest(store, run_id * 12).keys == [key]
        assert manifest.read_state(store, run_id * 12)
        outcomes.append(bool(found))
    assert set(outcomes) == {True, False}


def test_a_running_run_is_never_dropped():
    store = Store()
    finished(store, "1", A)
    engine(store, "2", RELATIVE_OF_A)._begin()
    assert "is running" in cli("gc", "--drop", "2222", "--yes").err
    assert cli("gc", "--older-than", "0h", "--yes").code == 0
    assert (run_ids(store), stored(store)) == ("2", {A})


def test_a_damaged_manifest_stops_it():
    store = Store()
    finished(store, "1", A)
    store.write(f"runs/{'1' * 12}/manifest.json", b"{")
    make_old(store, "runs")
    printed = cli("gc", "--yes")
    assert (printed.code, "--drop 1111" in printed.err, stored(store)) == (2, True, {A})
    assert cli("gc", "--yes", "--drop", "1111").code == 0
    assert not stored(store)


def test_unfinished_files_go_once_they_are_old():
    store = Store()
    finished(store, "1", A)
    left = {f"results/{A}/rows.parquet.0123456789ab.part", f"results/{B}/rows.parquet"}
    for path in left:
        store.write(path, b"half")
    cli("gc", "--yes")
    assert left <= store.listing("results").keys()
    make_old(store, "results")
    cli("gc", "--yes")
    assert (left & store.listing("results").keys(), stored(store)) == (set(), {A})


def test_staged_studies_stay_while_they_are_recent_queued_or_submitted():
    store = Store().prepare()

    def stage(name):
        return staging.stage(store, Document(name, "", {}), {"own": name.encode(), "shared": b"shared"})

    queued, submitted, _ = map(stage, ("queued", "submitted", "unused"))
    store.write("queue/a/job.json", json.dumps({"study": queued}).encode())
    store.write("jobs/b.json", json.dumps({"deep": [submitted]}).encode())
    make_old(store, "staged")
    recent = stage("recent")
    cli("gc", "--yes")
    assert set(store.listing("staged/studies")) == {f"staged/studies/{own}.json" for own in (queued, submitted, recent)}
    contents = set(store.read_many(store.listing("staged/files")).values())
    assert contents == {b"queued", b"submitted", b"recent", b"shared"}


def test_a_user_s_own_files_in_the_store_s_folder_are_no_garbage():
    store, own = Store(), ["results/paper/figure.csv", "runs/2024/notes.txt", "staged/files/draft.txt"]
    finished(store, "1", A)
    for path in own:
        store.write(path, b"mine")
        make_old(store, path.partition("/")[0])
    assert cli("gc", "--drop", "study", "--yes").code == 0
    assert (set(store.read_many(own)), stored(store)) == (set(own), set())


def test_a_complete_run_keeps_the_versions_that_made_it():
    store = Store()
    finished(store, "1", A)
    again = engine(store, "1", A)
    again.planned.manifest.versions["highspy"] = "newer"
    assert again.run().is_complete
    assert manifest.read_manifest(store, "1" * 12).versions == {}
