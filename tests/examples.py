"""Each kind's example, cut down so that it runs in seconds."""

import heatsweep

BOILER = {"type": "converter", "input": "gas", "output": "heat", "efficiency": 0.92, "existing": "17 MW"}
PUMP = {"type": "heat_pump", "output": "heat", "cold": "ambient", "hot": "flow", "grade": 0.55}

SMALL = {
    "hassel-small": {
        "regulations.only": [1, 10],
        "time.typical_days": 1,
        "tariff.buy.lth.step": 10,
        "tariff.buy.electricity.step": 10,
        "central.gap": "5 %",
        "refine": {"step": "5 ct/kWh", "cells": 1},
        "ties": True,
    },
    "custom-function": {},
    "custom-pyomo": {},
    "kranj": {
        "sweep": None,
        "renovation": None,
        "technologies": {"boiler": BOILER, "pump": PUMP | {"invest": "1100 EUR/kW", "lifetime": 25}},
    },
    "extent-small": {},
    "hamburg": {
        "designs": {"u0": [70, 90], "u1": -1, "ys": "800 Pa/m", "yr": "200 Pa/m", "hot_water": False},
        "search.rounds": 0,
        "routing.compare": "mehlhorn",
    },
    "styria": {"time.step": "1h"},
}


def run_small(name, folder, store):
    return heatsweep.run(heatsweep.example(name, folder / name), store, set=SMALL[name])
