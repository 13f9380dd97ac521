"""Results that a later run computes again: those that ran out of time or hold failed points, and their dependants."""

from dataclasses import replace

import pyarrow as pa
import pytest

from heatsweep.service.compute.engine import Engine, Options
from heatsweep.service.runs.run import open_run
from heatsweep.service.studies.planning import Planned
from heatsweep.storage.manifest import Manifest
from heatsweep.storage.store import Store
from heatsweep.tasks import deadline
from heatsweep.tasks.plan import SEED, Result, Task, family_key
from support import cli

SEARCH, DOUBLED, QUADRUPLED, APART = (family_key(name, 0) for name in "abcd")


def chain(best, *, cut_short=False, failed_points=0):
    """A search, two tasks in a row after it, and one apart. Local functions travel to the workers."""

    def search(earlier):
        if cut_short:
            deadline.note_cut_short()
        table = pa.table({"x": [best], "seconds_left": [deadline.seconds_left()]})
        return Result({"rows": table}, failed_points=failed_points)

    def doubling(key):
        return lambda earlier: Result({"rows": pa.table({"x": [2 * earlier.read(key, "rows")["x"][0].as_py()]})})

    return [
        Task("all", "search", SEARCH, search),
        Task("all", "doubled", DOUBLED, doubling(SEARCH), (SEARCH,)),
        Task("all", "quadrupled", QUADRUPLED, doubling(DOUBLED), (DOUBLED,)),
        Task("all", "apart", APART, lambda earlier: Result({"rows": pa.table({"x": [0]})})),
    ]


def run(tasks, run_id="1", watch=lambda state: None, **options):
    plan = Manifest(run_id * 12, "study", "custom", {}, {}, {}, {"all": [task.key for task in tasks]}, {}, {}, True, [])
    Engine(Planned(plan, tasks, {}, {}), Store(), Options(**options), watch).run()
    return open_run(None, plan.run_id)


def values(done):
    return [done.stored.read(key, "rows")["x"][0].as_py() for key in done.stored.manifest.keys]


def test_a_search_has_to_stop_well_before_the_limit():
    left = run(chain(1), task_seconds=1000).stored.read(SEARCH, "rows")["seconds_left"][0].as_py()
    assert 600 < left <= 750
    assert run(chain(2)).stages["all"]["reused"] == 4


@pytest.mark.parametrize("more", [{"task_seconds": 200}, {}, {"task_seconds": 100, "retry_failed": True}])
def test_a_task_that_ran_out_of_time_is_redone_with_its_dependants_given_more(more):
    first = run(chain(9, cut_short=True), task_seconds=100)
    assert first.tasks().limit_seconds.fillna(0).tolist() == [100, 0, 0, 0]
    for seconds in (100, 50):
        assert values(run(chain(5), task_seconds=seconds)) == [9, 18, 36, 0]
    better = run(chain(5), **more)
    assert values(better) == [5, 10, 20, 0]
    assert better.stages["all"]["reused"] == 1
    assert not better.tasks().cut_short.any()
    assert run(chain(1), retry_failed=True).stages["all"]["reused"] == 4


def test_a_redo_that_stops_loses_nothing_and_leaves_no_stale_dependant():
    def interrupt(state):
        raise KeyboardInterrupt

    run(chain(9, failed_points=1))
    with pytest.raises(KeyboardInterrupt):
        run(chain(5), watch=interrupt, retry_failed=True)
    broken = [replace(task, work=lambda earlier: 1 / 0) for task in chain(5)]
    assert not run(broken, retry_failed=True).complete
    assert values(run(broken)) == [9, 18, 36, 0]
    assert not run([chain(5)[0], *broken[1:]], retry_failed=True).complete
    assert values(run(chain(7))) == [5, 10, 20, 0]


def test_a_run_stays_whole_when_another_replaces_a_result_that_they_share():
    run(chain(9, cut_short=True), task_seconds=100)
    assert values(run(chain(5)[:1], "2")) == [5]
    assert values(open_run(None, "1" * 12)) == [9, 18, 36, 0]
    assert cli("verify").code == 0
    Store().write(open_run(None, "1" * 12).stored.receipts[SEARCH].files["rows"].path, b"damaged")
    assert cli("verify").code == 3
    assert values(run(chain(7), task_seconds=100)) == [5, 10, 20, 0]


def test_the_seed_is_recorded_if_it_was_read_and_is_never_provisional():
    def relative(number, work):
        return Task("all", "relative", family_key("a", number), work, seeded=True)

    def seeded(earlier):
        return Result({"rows": earlier.read(SEED, "rows").select(["x"])})

    run(chain(9, cut_short=True)[:1], task_seconds=100)
    assert "KeyError" in run([relative(1, seeded)], "2").state.failures[0]["error"]
    run(chain(5)[:1])
    run([relative(1, seeded), relative(2, chain(1)[0].work)], "3")
    assert [task["seed"] for task in cli("tasks", "--json").json()] == [SEARCH, None]
    assert SEARCH in cli("tasks").out
