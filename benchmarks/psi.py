"""How long Ψ takes from an open run, beside one SQL look-up of a stored row.

python benchmarks/psi.py STORE    # a store whose latest run is `hassel`
"""

import sys
import time
from collections.abc import Callable

import numpy as np

import heatsweep


def milliseconds(action: Callable[[int], object], count: int) -> np.ndarray:
    times = []
    for number in range(count):
        started = time.perf_counter()
        action(number)
        times.append(1000 * (time.perf_counter() - started))
    return np.array(times)


def main() -> None:
    run, random = heatsweep.open_run(sys.argv[1]), np.random.default_rng(0)
    names = run.query("SELECT DISTINCT building FROM responses ORDER BY 1").building.tolist()
    electricity, lth = random.uniform(0.2, 0.4, 1000), random.uniform(0, 0.2, 1000)
    row = "FROM responses WHERE building = ? AND regulation = 1 AND price_electricity = 0.3 AND price_lth = 0.1"
    stored = np.median(milliseconds(lambda n: run.query(row, names[n]), 5))
    print(f"a stored row through SQL: {stored:.0f} ms")
    for what, choices in (("a building", names), ("the district", [None])):

        def ask(n: int, choices: list = choices) -> object:
            return run.psi({"electricity": electricity[n], "lth": lth[n]}, 1 + n % 16, choices[n % len(choices)])

        first = milliseconds(ask, 1000).max()
        median, p95 = np.percentile(milliseconds(ask, 1000), [50, 95])
        print(f"{what}: median {median:.2f} ms, p95 {p95:.2f} ms, {stored / median:.0f}× faster")
        print(f"  slowest first call: {first:.0f} ms")
    gaps = []
    seconds = milliseconds(lambda _: gaps.extend(run.psi({"electricity": electricity, "lth": lth}).gap), 1)[0] / 1000
    print(f"the district at 1000 prices at once: {seconds:.2f} s")
    print(f"  their gaps: median {np.median(gaps):.1e}, largest {max(gaps):.1e}")


if __name__ == "__main__":
    main()
