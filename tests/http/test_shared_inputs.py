"""Bases and queries of other runs, in a study that is sent to a server."""

from functools import partial

import pytest

import heatsweep
from heatsweep import InputError
from heatsweep.service.http import limited, submitted
from heatsweep.service.studies import run_rows
from heatsweep.storage.sql import Limits
from heatsweep.storage.store import Store
from support import TINY_STUDY, cli

NOT_SENT = "may read only its own upload and the allowed data folders"
BUILDINGS = "consumers.buildings={run: tiny, query: 'SELECT DISTINCT building AS id FROM responses ORDER BY id'}"


def plan(store, study, folders=(), changes=(), files=None, select=run_rows.select):
    folders = tuple(map(str, folders))
    _, study_id = submitted.receive(store, folders, "study.yaml", study.encode(), list(changes), files or {})
    return submitted.plan(store, study_id, folders, select).manifest


def test_a_base_may_be_uploaded_or_lie_in_a_data_folder(tiny_study):
    store = Store().prepare()
    files = {f"../town/{file.name}": file.read_bytes() for file in tiny_study.parent.iterdir()}
    uploaded = plan(store, "extends: ../town/study.yaml", files=files)
    assert uploaded.tasks == plan(store, f"extends: {tiny_study}", [tiny_study.parent]).tasks
    with pytest.raises(InputError, match=r"\.\./town/study.yaml:2 profiles: "):
        plan(
            store,
            "extends: ../town/study.yaml",
            files={"../town/study.yaml": TINY_STUDY.replace("name: tiny\n", "").encode()},
        )


def test_a_base_opens_no_way_to_other_files_or_to_code(tiny_study, tmp_path):
    store = Store().prepare()
    with pytest.raises(InputError, match=f"study.yaml:1 extends: .*{NOT_SENT}"):
        plan(store, f"extends: {tiny_study}")
    (tmp_path / "data").mkdir()
    base = tmp_path / "data" / "base.yaml"
    for text in ("extends: ../tiny/study.yaml", TINY_STUDY.replace("profiles.csv", "../tiny/profiles.csv")):
        base.write_text(text)
        with pytest.raises(InputError, match=NOT_SENT):
            plan(store, f"extends: {base}", [base.parent])
    with pytest.raises(InputError, match="names code to run"):
        plan(store, "extends: base.yaml", files={"base.yaml": b"kind: custom\nfunction: os:getcwd"})


def test_a_query_in_a_job_has_the_limits_of_the_server(store, data_folder):
    select = partial(limited.select, limits=Limits(rows=1))
    with pytest.raises(InputError, match=r"consumers.buildings: the result has more than 1 rows"):
        plan(Store(store), f"extends: {data_folder}/study.yaml", [data_folder], [BUILDINGS], select=select)


@pytest.mark.slow
@pytest.mark.parametrize("is_uploaded", [True, False])
def test_run_sends_a_study_with_its_base_and_the_server_reads_the_run(
    server, tiny, tiny_study, data_folder, monkeypatch, is_uploaded
):
    monkeypatch.setenv("HEATSWEEP_TOKEN", server.token)
    study = tiny_study.parent.parent / "over.yaml"
    study.write_text(f"extends: {'tiny' if is_uploaded else data_folder}/study.yaml\nname: over\n")
    printed = cli("run", study, "--server", server.url, "--set", BUILDINGS, "--set", "regulations=null", "--json")
    assert f"this study reads run {tiny.run_id} (tiny)" in printed.err
    run = heatsweep.open_run(server.store, printed.json()["run_id"])
    assert set(run.table("responses")["building"]) == {"block", "house"}
