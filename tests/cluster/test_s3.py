"""S3 as the store, against a real server."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import heatsweep
from heatsweep.storage import parquet
from heatsweep.storage.store import Store
from serving import serving, wait_for
from support import cli


@pytest.fixture
def filled(bucket, tiny_run):
    """The bucket, with a copy of a local store."""
    source, target = tiny_run.stored.store, Store(bucket).prepare()
    for path, content in source.read_many([*source.listing("results"), *source.listing("runs")]).items():
        target.write(path, content)
    return bucket


@pytest.fixture
def requests(filled, monkeypatch):
    """How often each S3 operation is called on the results."""
    counts, file_system = Counter(), type(Store(filled).fs)
    call = file_system._call_s3

    async def counting(self, method, *arguments, **named):
        if "/results" in named.get("Key", named.get("Prefix", "")):
            counts[method] += 1
        return await call(self, method, *arguments, **named)

    monkeypatch.setattr(file_system, "_call_s3", counting)
    return counts


def test_running_a_stored_study_again_takes_one_listing_and_no_look_up(filled, tiny_study, requests):
    assert [stage["reused"] for stage in heatsweep.run(tiny_study, filled).stages.values()] == [4, 4]
    assert requests == {"list_objects_v2": 1}


def test_a_query_fetches_only_its_files_and_only_once(filled, tiny_run, requests):
    sql = "SELECT regulation, max(profit_eur) FROM provider GROUP BY ALL ORDER BY ALL"
    for _ in range(2):
        assert heatsweep.open_run(filled).query(sql).equals(tiny_run.query(sql))
        assert requests == {"get_object": 4}
    prices = {"electricity": 0.27, "heat": 0.08}
    assert heatsweep.open_run(filled).psi(prices) == tiny_run.psi(prices)


def test_the_cache_drops_the_copies_that_are_not_in_use(filled, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "CACHE_BYTES", 1)
    run = heatsweep.open_run(filled).stored
    first, second = (receipt.files["responses"] for receipt in map(run.receipts.get, run.manifest.keys[:2]))
    parquet.local_paths(run.store, [first])
    (own := tmp_path / "cache" / "thesis.parquet").write_bytes(b"no copy of ours")
    assert {*parquet.local_paths(run.store, [second]), str(own)} == set(map(str, own.parent.iterdir()))


def test_a_cache_that_cannot_be_written_is_explained(filled, tmp_path):
    (tmp_path / "cache").touch()
    printed = cli("query", "FROM provider", "--store", filled)
    assert printed.code == 2
    assert "name another in HEATSWEEP_CACHE" in printed.err


def test_a_damaged_object_is_never_read_as_rows(filled):
    store = Store(filled)
    path = min(path for path in store.listing("results") if "/provider-" in path)
    store.write(path, store.read(path)[::-1])
    printed = cli("query", "FROM provider", "--store", filled)
    assert printed.code == 2
    assert f"{path} is damaged; run `heatsweep verify --repair`" in printed.err
    assert list(cli("verify", "--repair", "--store", filled, "--json").json()["damaged"]) == [path]


def test_a_server_answers_takes_jobs_and_runs_schedules_on_the_bucket(filled, tiny_study, tiny_run):
    options = "--cron", "0 0 1 1 *", "--set", "name=timed", "--store", filled
    assert cli("schedule", "add", tiny_study, *options).code == 0
    sql = "SELECT regulation, profit_eur FROM stackelberg"
    with serving(filled) as server:
        assert server.ended(server.submit(tiny_study, "name=sent").json()["job_id"])["state"] == "complete"
        wait_for(lambda: server.http.get("/v1/schedules").json()[0]["last_run"])
        for name in ("tiny", "sent", "timed"):
            assert server.query(sql, name).json() == tiny_run.query(sql).to_dict("records")


def test_of_many_writers_exactly_one_creates_a_file(bucket):
    store = Store(bucket)
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda number: store.create("claim", b"%d" % number), range(8)))
    assert sum(won) == 1
    assert store.read("claim") == b"%d" % won.index(True)
