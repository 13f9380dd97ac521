"""How the growth of the grid scales, and how long the paper's fuel prices × technology sets take at 8760 hours.

python benchmarks/extent.py growth
python benchmarks/extent.py stoeckach rainau
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import heatsweep
from heatsweep.service.cli.printing import print_sections
from heatsweep.tasks.kinds.extent.examples.towns import write_example
from heatsweep.tasks.kinds.extent.growth import Growth, Segments, grow

PAPER_SECONDS = 8 * 50 * 70
"""Steingrube et al. solve 50 surcharges for each scenario, in 70 s each."""


def lattice(side: int, seed: int) -> Segments:
    crossings, random = np.arange(side * side).reshape(side, side), np.random.default_rng(seed)
    pairs = [(crossings[:-1], crossings[1:]), (crossings[:, :-1], crossings[:, 1:])]
    ends = np.vstack([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])
    heat_kwh = random.lognormal(11, 1, len(ends)) * (random.random(len(ends)) < 0.8)
    return Segments(ends, random.uniform(40, 160, len(ends)), heat_kwh)


def growth_seconds(towns: list[Segments], look_ahead: int) -> float:
    start = time.process_time()
    for segments in towns:
        grow(segments, Growth(look_ahead))
    return (time.process_time() - start) / len(towns)


def growth() -> None:
    """Ten small towns against one large one, so that both are timed about as long; the medians of 15 turns."""
    small, large = [lattice(23, seed) for seed in range(10)], [lattice(72, 0)]
    for look_ahead in (1, 2, 3):
        rounds = [[growth_seconds(towns, look_ahead) for towns in (small, large)] for _ in range(15)]
        few, many = np.median(rounds, axis=0)
        sizes = f"{len(small[0].ends):,} segments {1000 * few:.1f} ms, {len(large[0].ends):,} {1000 * many:.1f} ms"
        print(f"look-ahead {look_ahead}: {sizes}: {many / few:.1f}× the time")


def example(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_example(Path(folder), name)
        start = time.perf_counter()
        run = heatsweep.run(Path(folder, "study.yaml"), Path(folder, "store"))
        seconds, stage = time.perf_counter() - start, run.stages["extent"]
        print_sections(run.summary())
    print(f"\n{name}: {seconds:.0f} s, {stage['cpu_seconds']:.0f} s of CPU in tasks, {stage['solves']} solves")
    print(f"{PAPER_SECONDS / seconds:.0f}× less time than the paper reports for its own model and machine")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["growth", "stoeckach", "rainau"])
    for part in parser.parse_args().parts:
        growth() if part == "growth" else example(part)
