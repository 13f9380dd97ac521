import shutil

import pytest

import heatsweep
from engine.trials import assert_same_rows
from heatsweep.service.studies import staging
from heatsweep.service.studies.planning import read_study
from heatsweep.storage.store import Store
from support import cli


@pytest.fixture
def store(tmp_path, tiny_run):
    return shutil.copytree(tiny_run.stored.store.url, tmp_path / "store")


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def truncate(path):
    path.write_bytes(path.read_bytes()[:40])


def remove(path):
    path.unlink()


def test_a_sound_store_passes(store):
    found = cli("verify", "--json").json()
    assert (found["files"], found["damaged"]) == (len(list(store.rglob("*.parquet"))), {})


@pytest.mark.parametrize(
    ("pattern", "damage", "redone"),
    [
        ("results/*/responses-*", flip, 1),
        ("results/*/provider-*", truncate, 1),
        ("results/*/parts-*", remove, 1),
        ("results/*/receipt.json", truncate, 1),
        ("results/*/receipt.json", remove, 1),
        ("runs/*/grid-*", flip, 0),
        ("runs/*/manifest.json", truncate, 0),
        ("runs/*/state.json", truncate, 0),
    ],
)
def test_damage_is_found_and_the_next_run_redoes_only_that(store, tiny_study, tiny_run, pattern, damage, redone):
    damage(path := min(store.glob(pattern)))
    before = sorted(store.rglob("*"))
    printed = cli("verify")
    assert printed.code == 3
    assert str(path.relative_to(store)) in printed.out
    assert sorted(store.rglob("*")) == before
    found = cli("verify", "--repair", "--json").json()
    assert (list(found["damaged"]), found["runs"]) == ([str(path.relative_to(store))], {tiny_run.run_id: "tiny"})
    assert '"failed"' in next(store.glob("runs/*/state.json")).read_text()
    assert sum(stage["reused"] for stage in heatsweep.run(tiny_study).stages.values()) == 8 - redone
    assert_same_rows(store, tiny_run)
    assert cli("verify").code == 0


def test_a_damaged_staged_file_is_found(store, tiny_study):
    document = read_study(tiny_study)
    staging.stage(Store(store), document, staging.gather(document))
    flip(path := min(store.glob("staged/files/*")))
    assert list(cli("verify", "--repair", "--json").json()["damaged"]) == [str(path.relative_to(store))]
    assert not path.exists()
