"""Tasks that go wrong, on the embedded Ray."""

import json

import pytest

import heatsweep
from engine.trials import assert_same_rows, steered_plan
from heatsweep.service.compute import worker
from heatsweep.tasks.kinds.pricing.kind import PricingKind
from support import cli


@pytest.fixture
def steered(trial, monkeypatch):
    monkeypatch.setattr(PricingKind, "plan", steered_plan(trial.folder))
    return trial


def test_one_worker_and_two_give_the_same_rows(steered, tmp_path, tiny_run):
    for workers in (1, 2):
        heatsweep.run(steered.study, tmp_path / str(workers), workers=workers)
        assert_same_rows(tmp_path / str(workers), tiny_run)


def test_a_task_with_a_bug_fails_alone_and_the_next_run_does_only_the_rest(steered, tmp_path, tiny_run):
    steered.steer({"building house with": "bug"})
    printed = cli("run", steered.study, "--json")
    assert printed.code == 3
    assert "building house with 25 % subsidy" in printed.err
    assert "ZeroDivisionError" in printed.err
    stages = json.loads(printed.out)["stages"]
    assert [(stage["done"], stage["failed"]) for stage in stages.values()] == [(3, 1), (2, 2)]
    assert len(steered.started("building house with")) == 1
    with pytest.warns(heatsweep.IncompleteRunWarning):
        assert len(heatsweep.open_run().table("provider")) == len(tiny_run.table("provider")) / 2
    steered.steer({})
    assert [stage["reused"] for stage in heatsweep.run(steered.study).stages.values()] == [3, 2]
    assert_same_rows(tmp_path / "store", tiny_run)


def test_the_game_can_be_read_before_any_central_planner_is_done(steered, tiny_run):
    steered.steer({"central": "bug"})
    printed = cli("run", steered.study, "--set", "central={gap: 1 %}")
    assert (printed.code, "Stackelberg optimum" in printed.out) == (3, True)
    query = "SELECT regulation, profit_eur, omega FROM stackelberg"
    with pytest.warns(heatsweep.IncompleteRunWarning):
        assert heatsweep.open_run().query(query).equals(tiny_run.query(query))
    assert 'no rows of "central" yet' in cli("query", "FROM central").err


def test_a_task_that_always_kills_its_worker_is_given_up(steered):
    steered.steer({"building house with": "crash"})
    state = json.loads(cli("run", steered.study, "--json").out)  # Ray's warnings must stay out of it
    assert "its worker died four times" in state["failures"][0]["error"]
    assert len(steered.started("building house with")) == 4
    assert state["stages"]["consumers"]["done"] == 3


@pytest.mark.parametrize("rule", ["hold", "deaf"])
def test_a_task_is_stopped_at_the_time_limit_and_not_tried_again(steered, tmp_path, rule):
    steered.steer({"building house with": "bug"})
    heatsweep.run(steered.study)  # so that no sound task has to keep the limit
    steered.steer({"building house with": rule})
    printed = cli("run", steered.study, "--task-seconds", 0.5)
    assert printed.code == 3
    assert "building house with 25 % subsidy: stopped at the time limit of 0.5 s" in printed.err
    assert len(steered.started("building house with")) == 2
    assert not list((tmp_path / "store").rglob("overdue*"))


def test_a_generous_time_limit_changes_nothing(tiny_study, tmp_path, tiny_run):
    heatsweep.run(tiny_study, task_seconds=600)
    assert_same_rows(tmp_path / "store", tiny_run)


def test_a_node_with_another_solver_refuses_the_task(tmp_path):
    job = worker.Assignment("key", None, {}, str(tmp_path), None, worker.deciding_versions() | {"highspy": "0.1"})
    assert "in place of 0.1; install the same versions" in worker.execute(job).error


@pytest.mark.parametrize(
    ("address", "message"),
    [("http://127.0.0.1:8265", "use `heatsweep submit"), ("head", "an address is auto, HOST:PORT or ray://")],
)
def test_a_wrong_kind_of_address_is_explained(tiny_study, address, message):
    printed = cli("run", tiny_study, "--ray", address)
    assert printed.code == 2
    assert message in printed.err
