"""A custom sweep of a million cheap points: time to plan, files, the driver's memory and the overhead a point.

python benchmarks/custom_sweep.py [--side 1000] [--vectorised]
"""

import argparse
import resource
import runpy
import sys
import tempfile
import time
from pathlib import Path

import heatsweep

MODEL = "def f(x, y):\n    return {'product': x * y, 'ratio': x / y}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="values of each of the two parameters")
    parser.add_argument("--vectorised", action="store_true")
    given = parser.parse_args()
    count, axis = given.side**2, {"from": 1, "to": given.side, "step": 1}
    with tempfile.TemporaryDirectory() as name:
        model, store = Path(name, "model.py"), Path(name, "store")
        model.write_text(MODEL)
        study = {"kind": "custom", "function": f"{model}:f", "vectorised": given.vectorised}
        swept = study | {"sweep": {"parameters.x": axis, "parameters.y": axis}}

        wall, cpu = time.perf_counter(), time.process_time()
        heatsweep.check(swept, store)
        print(f"planning, imports included: {time.perf_counter() - wall:.2f} s ({time.process_time() - cpu:.2f} s CPU)")

        wall, cpu = time.perf_counter(), time.process_time()
        run = heatsweep.run(swept, store)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        stage = run.stages["function"]
        total = run.stored.rows("SELECT count(*) AS points, sum(product) AS product FROM results")[0]
        if total != {"points": count, "product": (given.side * (given.side + 1) // 2) ** 2}:
            sys.exit(f"wrong results: {total}")
        run.summary()
        files = sum(path.is_file() for path in store.rglob("*"))

        function, values = runpy.run_path(str(model))["f"], range(1, given.side + 1)
        plain = time.process_time()
        for x in values:
            for y in values:
                function(x, y)
        plain = time.process_time() - plain

    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{count:,} points in {stage['tasks']} tasks and {files} files; driver's peak memory {peak_mb:.0f} MB")
    print(f"plain loop: {plain / count * 1e6:.2f} µs a point")
    print(f"overhead, CPU of driver and tasks: {(cpu + stage['cpu_seconds'] - plain) / count * 1e6:.1f} µs a point")
    print(f"overhead, wall time with planning and Ray's start: {(wall - plain) / count * 1e6:.1f} µs a point")


if __name__ == "__main__":
    main()
