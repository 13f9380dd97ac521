"""How the cost grows with a third swept price, and with ten times the buildings.

python benchmarks/growth.py prices
python benchmarks/growth.py buildings
"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from common import consumer_tasks, cpu_seconds, example, work

THIRD = {
    "high-temperature heat": {"tariff.buy.hth": {"from": 10, "to": 30, "step": 0.5, "unit": "ct/kWh"}},
    "feed-in": {"tariff.sell.electricity": {"from": 0, "to": 10, "step": 0.25, "unit": "ct/kWh"}},
}
COARSE = ["tariff.buy.electricity.step=20", "tariff.buy.lth.step=20", "regulations={}", "time.typical_days=3"]
GAME_ONLY = ["central=null", "refine=null", "ties=false"]


def prices() -> None:
    study, one_regulation = example("hassel"), {"regulations": {}}
    for building in ("loc_10", "loc_50"):
        tasks = consumer_tasks(study, building, one_regulation)
        work(consumer_tasks(study, building, one_regulation | {"tolerance": 0.1}))  # imports
        two = cpu_seconds(lambda tasks=tasks: work(tasks))[0]
        for name, change in THIRD.items():
            tasks = consumer_tasks(study, building, one_regulation | change)
            three, responses = cpu_seconds(lambda tasks=tasks: work(tasks))
            assert len(responses) == 41**3
            assert responses["gap"].to_numpy().max() <= 1e-6
            print(f"{building}, with {name}: 41² {two:.1f} s, 41³ {three:.1f} s of CPU: {three / two:.1f}×", flush=True)


def multiply(study: Path, times: int) -> list[str]:
    """Copies of every building, each with its loads scaled a little, so that no two share a task."""
    buildings, profiles = (pd.read_csv(study.parent / name) for name in ("buildings.csv", "profiles.csv"))
    loads = profiles.filter(like=".")
    scales = np.linspace(0.9, 1, times) if times > 1 else [0.95]
    copies = [(scale * loads).round(3).add_prefix(f"c{copy}_") for copy, scale in enumerate(scales)]
    pd.concat([profiles.drop(columns=loads.columns), *copies], axis=1).to_csv(
        study.parent / "profiles.csv", index=False
    )
    rows = [buildings.assign(id=f"c{copy}_" + buildings.id) for copy in range(times)]
    pd.concat(rows).to_csv(study.parent / "buildings.csv", index=False)
    return [f"provider.technologies.{name}.max={2 * times} MW" for name in ("air_heat_pump", "chiller")]


def buildings() -> None:
    found = []
    for times in (1, 10):
        study = example("hassel")
        changes = [f"--set={change}" for change in (*multiply(study, times), *COARSE, *GAME_ONLY)]
        command = [sys.executable, "-m", "heatsweep", "run", study, "--store", study.parent / "store", "--json"]
        driver = psutil.Popen([*command, *changes], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        memory_mb, driver_seconds = [], 0.0
        while driver.poll() is None:
            with suppress(psutil.Error):
                memory_mb.append(driver.memory_info().rss / 1e6)
                driver_seconds = sum(driver.cpu_times()[:2])
            time.sleep(0.1)
        run = json.load(driver.stdout)
        assert run["state"] == "complete"
        seconds = sum(stage["cpu_seconds"] for stage in run["stages"].values())
        usual_mb, peak_mb = np.median(memory_mb), max(memory_mb)
        memory = f"a median of {usual_mb:.0f} MB, a peak of {peak_mb:.0f} MB"
        print(f"{51 * times} buildings: tasks {seconds:.0f} s, driver {driver_seconds:.0f} s of CPU, {memory}")
        found.append(np.array([seconds + driver_seconds, usual_mb, peak_mb]))
    print("CPU {:.1f}×, driver's median memory {:.2f}×, its peak {:.2f}×".format(*found[1] / found[0]))


if __name__ == "__main__":
    for part in (prices, buildings):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
