"""How the pricing game scales with cores.

python benchmarks/scaling.py workers                 measures one worker against two, in about two minutes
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
from heatsweep.service.engine import Engine, Options
from heatsweep.service.planning import plan_study, read_study
from heatsweep.service.ready import ReadyQueue
from heatsweep.storage.store import Store
from heatsweep.tasks.inputs import Inputs
from heatsweep.tasks.pricing.demand import on_grid
from heatsweep.tasks.pricing.district import read_district
from heatsweep.tasks.pricing.stages import Stages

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


class Town(Stages):
    """The district's buildings over and over, as if all differed. The provider's tasks are cut as in a real run."""

    def consumer_keys(self, policy):
        keys = islice(cycle(super().consumer_keys(policy)), TOWN)
        return tuple(f"{key}/{number}" for number, key in enumerate(keys))


def reading_seconds(run, stages: Stages, policy, share: float) -> float:
    """Measured now: the CPU time that a provider task with this share of the prices takes to add one building."""
    keys, cells = stages.consumer_keys(policy), np.arange(max(1, round(stages.tariff.cells * share)))
    started = time.process_time()
    on_grid(run, keys, stages.layout, policy, cells)
    return (time.process_time() - started) / len(set(keys))


def town_tasks(run, stages: Stages, seconds: dict[str, float]) -> tuple[list, dict[str, float]]:
    """A provider task takes its share of the district's solving, and reads every building of the town."""
    town, consumers, providers, times = Town(stages.district), {}, [], {}
    originals = {task.key: task for own in stages.consumers.values() for task in own.values()}
    for policy, tasks in town.providers.items():
        for key in town.consumer_keys(policy):
            original = originals[key.partition("/")[0]]
            consumers[key], times[key] = replace(original, key=key), seconds[original.key]
        measured = stages.providers[policy]
        reading = len(set(measured[0].needs)) * reading_seconds(run, stages, policy, 1 / len(measured))
        solving = sum(max(0, seconds[task.key] - reading) for task in measured)
        each = solving / len(tasks) + TOWN * reading_seconds(run, stages, policy, 1 / len(tasks))
        providers += tasks
        times |= {task.key: each for task in tasks}
    return [*consumers.values(), *providers], times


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
    run, stages = heatsweep.open_run(store, document.data["name"]).stored, Stages(read_district(Inputs(document)))
    groups = [*(own.values() for own in stages.consumers.values()), *stages.providers.values()]
    tasks = list({task.key: task for group in groups for task in group}.values())
    if any(task.key not in run.receipts for task in tasks):
        raise SystemExit(f"run the study first: heatsweep run {study} --store {store}")
    seconds = {key: receipt.cpu_seconds for key, receipt in run.receipts.items()}
    print("A simulation of the consumer and provider stages, without start-up, network and store.")
    report(f"{run.manifest.name}, {len(stages.district.buildings)} buildings", tasks, seconds)
    report(f"a town of {TOWN:,} such buildings", *town_tasks(run, stages, seconds))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("workers").add_argument("--tasks", type=int, default=12)
    simulating = commands.add_parser("simulate")
    simulating.add_argument("study")
    simulating.add_argument("store")
    given = parser.parse_args()
    if given.command == "simulate":
        simulate(given.study, given.store)
    else:
        compare_workers(getattr(given, "tasks", 12))
