from concurrent.futures import ThreadPoolExecutor

import pytest

from heatsweep.service.http.jobs import Queue
from heatsweep.storage.store import Store


@pytest.fixture(params=["", "memory://"])
def queue(request, tmp_path):
    return Queue(Store(f"{request.param}{tmp_path}/store").prepare())


def test_jobs_are_taken_in_order_and_each_once(queue):
    jobs = [queue.add("study", f"staged{number}") for number in range(3)]
    assert queue.take().study_id == "staged0"
    with ThreadPoolExecutor(6) as threads:
        leases = list(threads.map(lambda _: Queue(queue.store).take(), range(6)))
    assert sorted(lease.job_id for lease in leases if lease) == [job.job_id for job in jobs[1:]]
    assert [(job.job_id, job.state) for job in queue.latest(2)] == [(job.job_id, "running") for job in jobs[:0:-1]]


def test_a_job_whose_lease_runs_out_is_taken_again(queue):
    job = queue.add("study", "staged")
    queue.renew(queue.take(), -1)
    assert queue.find(job.job_id).state == "queued"
    assert queue.take().job_id == job.job_id
    assert queue.take() is None


def test_cancelling_ends_a_waiting_job_and_asks_the_holder_of_a_running_one(queue):
    running, waiting = queue.add("first", "staged"), queue.add("second", "staged")
    queue.take()
    queue.cancel(running)
    queue.cancel(waiting)
    assert [queue.find(job.job_id).state for job in (running, waiting)] == ["cancelling", "cancelled"]
    assert queue.take() is None


def test_an_ended_job_no_longer_holds_its_study(queue):
    def holds():
        return any(b"staged" in content for content in queue.store.read_many(queue.store.listing("queue")).values())

    job = queue.add("study", "staged")
    queue.take()
    assert holds()
    queue.end(job, "complete")
    assert not holds()
    assert list(queue.store.listing("queue")) == [f"queue/jobs/{job.job_id}.json"]
