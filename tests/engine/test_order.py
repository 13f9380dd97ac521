from heatsweep.service.compute.ready import ReadyQueue
from heatsweep.tasks.plan import Task

TASKS = {
    key: Task("stage", key, key, None, needs, effort)
    for key, needs, effort in [
        ("short", (), 1),
        ("long", (), 5),
        ("opener", (), 2),
        ("after opener", ("opener", "opener"), 9),
        ("after all", ("short", "after opener"), 1),
    ]
}


def drain(queue):
    return [queue.pop().key for _ in range(len(queue))]


def test_the_longest_chain_starts_first_and_a_task_waits_only_for_its_own_needs():
    queue = ReadyQueue(list(TASKS.values()), ())
    assert drain(queue) == ["opener", "long", "short"]
    queue.finish(TASKS["opener"])
    assert drain(queue) == ["after opener"]
    queue.finish(TASKS["after opener"])
    assert drain(queue) == []
    queue.finish(TASKS["short"])
    assert drain(queue) == ["after all"]


def test_stored_tasks_count_as_finished():
    assert drain(ReadyQueue(list(TASKS.values()), {"opener", "long"})) == ["after opener", "short"]


def test_a_failure_takes_each_dependent_task_once():
    queue = ReadyQueue(list(TASKS.values()), ())
    assert [task.key for task in queue.fail(TASKS["opener"])] == ["after opener", "after all"]
    assert queue.fail(TASKS["short"]) == []
