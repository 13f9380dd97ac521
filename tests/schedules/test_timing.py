import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from heatsweep.service.compute.engine import Options
from heatsweep.service.schedules import journal, passes
from heatsweep.service.schedules.journal import Journal
from heatsweep.service.schedules.schedule import Schedule, save
from heatsweep.storage import manifest
from heatsweep.storage.store import Store

START = datetime(2026, 3, 1, tzinfo=UTC)


@pytest.fixture(params=["local", "memory"])
def store(request, tmp_path, monkeypatch):
    """With a daily schedule whose passes do nothing."""
    monkeypatch.setattr(passes, "_make", lambda store, options, schedule, mine, _: setattr(mine, "state", "unchanged"))
    store = Store(f"memory:/{tmp_path}" if request.param == "memory" else tmp_path)
    save(store, Schedule("daily", "study.yaml", "30 2 * * *", "Europe/Berlin"))
    return store


def made(store, now):
    return passes.run_due(store, Options(), now=now)


@pytest.mark.parametrize(("day", "fires"), [("2026-03-29", "01:00"), ("2026-10-25", "00:30")])
def test_a_time_that_a_clock_change_skips_or_repeats_fires_once(store, day, fires):
    evening = datetime.fromisoformat(f"{day}T00:00Z") - timedelta(hours=2)
    assert made(store, evening)
    times = [evening + timedelta(minutes=minutes) for minutes in range(0, 12 * 60, 10)]
    assert [f"{time:%H:%M}" for time in times if made(store, time)] == [fires]


def test_a_late_pass_within_the_repeated_hour_is_not_repeated(store):
    assert made(store, datetime.fromisoformat("2026-10-25T01:10Z"))
    assert not made(store, datetime.fromisoformat("2026-10-25T01:40Z"))


def test_missed_times_are_made_up_once(store):
    later = START + timedelta(days=9, hours=12)
    assert [len(made(store, time)) for time in (START, later, later, later + timedelta(days=1))] == [1, 1, 0, 1]


def test_of_schedulers_that_see_the_same_pass_due_one_gets_it(store):
    together = threading.Barrier(8)

    def claim(_):
        seen = Journal(store, "daily")
        together.wait()
        return seen.claim(START)

    with ThreadPoolExecutor(8) as pool:
        assert sum(mine is not None for mine in pool.map(claim, range(8))) == 1
    assert not made(store, START + timedelta(days=2))  # it is still running


def test_the_pass_of_a_dead_scheduler_is_taken_over(store, monkeypatch):
    assert Journal(store, "daily").claim(START)
    monkeypatch.setattr(manifest, "SILENCE_SECONDS", -1)
    assert "stopped answering" in passes.overview(store)[0]["last_error"]
    assert [(own.number, own.attempt) for own in made(store, START)] == [(2, 2)]
    assert not made(store, START)


def test_a_pass_that_keeps_dying_waits_for_the_next_time(store, monkeypatch):
    monkeypatch.setattr(manifest, "SILENCE_SECONDS", -1)
    for _ in range(journal.MOST_ATTEMPTS):
        Journal(store, "daily").claim(START)
    assert not made(store, START)
    assert made(store, START + timedelta(days=1))[0].attempt == 1


def test_a_damaged_record_blocks_only_for_a_while(store, monkeypatch):
    store.write("schedules/daily/passes/00000001.json", b"")
    assert not passes.run_due(store, Options(), force=True)
    monkeypatch.setattr(manifest, "SILENCE_SECONDS", -1)
    assert passes.run_due(store, Options())


def test_a_long_pass_keeps_showing_that_it_lives(store, monkeypatch):
    monkeypatch.setattr(manifest, "HEARTBEAT_SECONDS", 0.001)
    own, written, write = Journal(store, "daily"), threading.Event(), store.write
    mine = own.claim(START)
    monkeypatch.setattr(store, "write", lambda *arguments: (write(*arguments), written.set()))
    with own.holding(mine):
        assert written.wait(60)
    assert Journal(store, "daily").last.state == "interrupted"


def test_old_passes_are_forgotten(store, monkeypatch):
    monkeypatch.setattr(journal, "KEPT", 3)
    for day in range(5):
        made(store, START + timedelta(days=day))
    assert Journal(store, "daily").numbers == [5, 4, 3]
