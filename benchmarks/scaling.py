"""How the pricing game scales with cores.

python benchmarks/scaling.py workers                 measures one worker against two, in about four minutes
python benchmarks/scaling.py simulate STUDY STORE    simulates many cores from the task times of a finished run
"""

import argparse
import heapq
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np

import heatsweep
from heatsweep.service.compute.engine import Engine, Options
from heatsweep.service.compute.ready import ReadyQueue
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.storage import parquet
from heatsweep.storage.keys import fingerprint
from heatsweep.storage.store import Store
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.kinds.pricing.demand import on_grid
from heatsweep.tasks.kinds.pricing.reading import read_district
from heatsweep.tasks.kinds.pricing.stages import PricingStages
from heatsweep.tasks.kinds.pricing.sums import from_sums

CORES = (16, 128, 1024)
TOWN = 10_000


def compare_workers(tasks: int) -> None:
    """Tasks of `hassel`'s consumer stage, each time on an empty store. Ray's start and imports are left out."""
    with tempfile.TemporaryDirectory() as folder:
        planned = plan_study(read_study(heatsweep.example("hassel", Path(folder, "hassel"))))
        consumers = [task for task in planned.tasks if task.stage == "consumers"]

        def run(chosen: list, workers: int, store: str) -> tuple[float, float]:
            keys = {"consumers": [task.key for task in chosen]}
            part = replace(planned, tasks=chosen, manifest=replace(planned.manifest, tasks=keys))
            started = time.perf_counter()
            state = Engine(part, Store(Path(folder, store)), Options(workers)).run()
            assert state.is_complete, state.failures
            return time.perf_counter() - started, state.stages["consumers"].cpu_seconds

        run(sorted(consumers, key=lambda task: task.effort)[:2], 2, "warm-up")
        sample = [consumers[at] for at in np.linspace(0, len(consumers) - 1, tasks).astype(int)]
        walls = []
        for workers in (1, 2):
            wall, cpu = run(sample, workers, str(workers))
            walls.append(wall)
            print(f"{workers} at once: {len(sample)} tasks in {wall:.1f} s, {cpu:.1f} CPU seconds")
        print(f"two workers are {walls[0] / walls[1]:.2f} times as fast as one")


def makespan(tasks: list, seconds: dict[str, float], cores: int) -> float:
    """The engine's own queue, on cores that cost nothing to reach."""
    queue, running, now = ReadyQueue(tasks, ()), [], 0.0
    while queue or running:
        while queue and len(running) < cores:
            task = queue.pop()
            heapq.heappush(running, (now + seconds[task.key], task.key, task))
        now, _, task = heapq.heappop(running)
        queue.finish(task)
    return now


class Town(PricingStages):
    """The district's buildings over and over, as if all differed. Later tasks are cut as in a real run."""

    def copies(self, subsidy):
        originals = islice(cycle(self.consumers[subsidy].values()), TOWN)
        return {fingerprint(task.key, number): task for number, task in enumerate(originals)}

    def consumer_keys(self, policy):
        return tuple(sorted(self.copies(policy.subsidy)))


class Samples:
    """Runs sample tasks of the town. A building reads as its original, and every sum as the one made last."""

    def __init__(self, run, originals):
        self.run, self.originals, self.last = run, originals, b""

    def read(self, key, table, columns=None):
        return parquet.decode(self.last) if table == "sums" else self.run.read(self.originals[key].key, table, columns)

    def seconds(self, task) -> float:
        started = time.process_time()
        self.last = parquet.encode("", "sums", task.work(self).tables["sums"])[1]
        return time.process_time() - started


def cpu_of(action, *arguments) -> float:
    started = time.process_time()
    action(*arguments)
    return time.process_time() - started


def town_tasks(run, stages: PricingStages, seconds: dict[str, float]) -> tuple[list, dict[str, float]]:
    """One group and one total are timed now. A provider task takes its share of the district's solving."""
    town = Town(stages.district)
    originals = {key: task for subsidy in town.consumers for key, task in town.copies(subsidy).items()}
    times, samples = {key: seconds[task.key] for key, task in originals.items()}, Samples(run, originals)
    groups = [task for task in town.sums if task.needs[0] in originals]
    totals = [task for task in town.sums if task.needs[0] not in originals]
    for tasks in (groups, totals):
        each = samples.seconds(tasks[0]) / len(tasks[0].needs)
        times |= {task.key: each * len(task.needs) for task in tasks}
    for policy, tasks in town.providers.items():
        measured = stages.providers[policy]
        cells = np.arange(stages.tariff.cells // len(measured))
        reading = cpu_of(on_grid, run, measured[0].needs, stages.layout, policy, cells)
        solving = sum(max(0, seconds[task.key] - reading) for task in measured)
        each = solving / len(tasks) + cpu_of(from_sums, samples, tasks[0].needs, cells)
        times |= {task.key: each for task in tasks}
    consumers = [replace(task, key=key) for key, task in originals.items()]
    return [*consumers, *town.sums, *(task for own in town.providers.values() for task in own)], times


def report(name: str, tasks: list, seconds: dict[str, float]) -> None:
    print(name)
    for stage in dict.fromkeys(task.stage for task in tasks):
        own = [seconds[task.key] for task in tasks if task.stage == stage]
        print(f"  {stage}: {len(own):,} tasks, {sum(own):,.0f} CPU seconds, the longest {max(own):,.1f} s")
    total = sum(seconds[task.key] for task in tasks)
    for cores in CORES:
        wall = makespan(tasks, seconds, cores)
        print(
            f"  {cores:4} cores: {wall:7,.0f} s, {total / wall:4.0f} times one core, {total / wall / cores:4.0%} busy"
        )


def simulate(study: str, store: str) -> None:
    document = read_study(study)
    run, stages = (
        heatsweep.open_run(store, document.data["name"]).stored,
        PricingStages(read_district(Inputs(document))),
    )
    groups = [*(own.values() for own in stages.consumers.values()), *stages.providers.values()]
    tasks = list({task.key: task for group in groups for task in group}.values())
    if any(task.key not in run.receipts for task in tasks):
        raise SystemExit(f"run the study first: heatsweep run {study} --store {store}")
    seconds = {key: receipt.cpu_seconds for key, receipt in run.receipts.items()}
    print("A simulation of the game, without start-up, network and store.")
    report(f"{run.manifest.name}, {len(stages.district.buildings)} buildings", tasks, seconds)
    report(f"a town of {TOWN:,} such buildings", *town_tasks(run, stages, seconds))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("workers").add_argument("--tasks", type=int, default=24)
    simulating = commands.add_parser("simulate")
    simulating.add_argument("study")
    simulating.add_argument("store")
    given = parser.parse_args()
    if given.command == "simulate":
        simulate(given.study, given.store)
    else:
        compare_workers(getattr(given, "tasks", 24))
