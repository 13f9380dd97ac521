import math
import shutil
import sys

import numpy as np
import pytest

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study
from heatsweep.service.studies.staging import gather, stage, unstage
from heatsweep.storage.errors import HeatsweepError
from heatsweep.storage.store import Store
from support import cli

F = "function: model.py:f\n"


def rows(study, **changes):
    """The results of each task, computed in this process."""
    tasks = plan_study(read_study(study, changes)).tasks
    return [row for task in tasks for row in task.work(None).tables["results"].to_pylist()]


def keys(study, changes=None):
    return [task.key for task in plan_study(read_study(study, changes)).tasks]


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_point_that_raises_fails_alone(write, vectorised):
    model = """\
        import numpy as np
        def f(x, y, offset=0):
            if np.any((x == 3) & (y == 20)):
                raise ValueError("too hot")
            return {"z": np.where(x > 0, x * y, 0) + offset, "label": "same"}
        """
    sweep = "sweep: {parameters.x: {from: 0, to: 9, step: 1}, parameters.y: [10, 20]}"
    study = write(f"{F}parameters: {{offset: 0.5}}\nbatch: 7\nvectorised: {vectorised}\n{sweep}", model)
    run = heatsweep.run(study)
    assert run.complete
    assert run.stages["function"]["tasks"] == 3
    found = run.query("FROM points JOIN results USING (point) ORDER BY point")
    good = found[found.status == "ok"]
    assert good.point.tolist() == [point for point in range(20) if point != 7]
    assert (good.z == good.x * good.y + 0.5).all()
    assert found.loc[7, ["status", "error"]].tolist() == ["failed", "ValueError: too hot (model.py:4)"]
    assert "point 7: ValueError: too hot" in run.warnings()[0]
    assert run.summary()[1].table.to_pylist()[0]["max_at_point"] == 19
    grown = heatsweep.run(study, set={"sweep.parameters.x": {"from": 0, "to": 12, "step": 1}})
    assert (grown.stages["function"]["tasks"], grown.stages["function"]["reused"]) == (4, 2)
    with pytest.raises(HeatsweepError, match="Pyomo"):
        run.psi(x=1)


def test_batches_of_other_columns_and_types_make_one_table(write):
    model = "def f(x): return [{'a': None}, {'a': 1}, {'a': 1.5, 'b': 'x'}, [{'a': 2}, {'a': 3}]][x]"
    run = heatsweep.run(write(f"{F}batch: 1\nsweep: {{parameters.x: [9, 0, 1, 2, 3, 1]}}", model))
    assert run.stages["function"]["tasks"] == 5
    found = run.stored.rows("SELECT point, a FROM results ORDER BY point, row")
    assert [tuple(row.values()) for row in found] == [(0, None), (1, None), (2, 1), (3, 1.5), (4, 2), (4, 3), (5, 1)]


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        ("np.float32(2)", [{"value": 2}]),
        ("{'a': np.nan, 'b': [1, 2], 'status': 'infeasible'}", [{"a": None, "b": [1, 2], "status": "infeasible"}]),
        ("namedtuple('R', 'a')(1)", [{"a": 1, "status": "ok"}]),
        ("make_dataclass('R', ['a'])(1)", [{"a": 1}]),
        ("pd.Series({'a': 1})", [{"a": 1}]),
        ("{'a': np.arange(2), 'b': ['x', 'y']}", [{"row": 0, "a": 0, "b": "x"}, {"row": 1, "a": 1, "b": "y"}]),
        ("pd.DataFrame({'k': ['x'], 'a': [1]}).set_index('k')", [{"k": "x", "a": 1}]),
        ("pa.table({'a': [1]})", [{"row": 0, "a": 1}]),
        ("[]", [{"row": None, "status": "ok"}]),
        ("{'a': 'text'}", [{"a": "text"}]),
        ("None", "returned nothing"),
        ("{'a': object()}", "cannot be stored"),
        ("{'a': [1], 'b': [1, 2]}", "1 values, where 2"),
        ("{'Point': 1}", "rename it"),
        ("{'q': 1, 'Q': 2}", "letter case"),
        ("sys.exit(1)", "SystemExit"),
    ],
)
def test_what_a_function_may_return(write, returned, expected):
    imports = "import sys, numpy as np, pandas as pd, pyarrow as pa\n"
    imports += "from collections import namedtuple\nfrom dataclasses import make_dataclass\n"
    model = f"{imports}def f(x): return {returned} if x else {{'a': 0}}"
    first, *found = rows(write(f"{F}batch: 2\nsweep: {{parameters.x: [0, 1]}}", model))
    assert first["status"] == "ok"
    if isinstance(expected, str):
        assert expected in found[0]["error"]
    else:
        assert [{name: row[name] for name in own} for row, own in zip(found, expected, strict=True)] == expected


def test_values_arrive_in_the_stated_unit_and_unshared(write):
    model = "def f(price, share, tags, on): tags.append(1); return dict(price=price, share=share, n=len(tags), on=on)"
    given = "parameters: {price: 80 EUR/MWh, share: 5 %, tags: [a]}\nunits: {price: EUR/kWh}\nbatch: 9\n"
    study = write(f"{F}{given}sweep: {{parameters.on: [1a, null]}}", model)
    found = [(row["price"], row["share"], row["n"], row["on"]) for row in rows(study)]
    assert found == [(0.08, 0.05, 2, "1a"), (0.08, 0.05, 2, None)]
    assert keys(study) == keys(study, {"parameters.price": "8 ct/kWh"}) != keys(study, {"parameters.price": 0.09})
    assert [row["price"] for row in rows(study, **{"sweep.parameters.price": ["7 ct/kWh"]})] == [0.07, 0.07]


FILES = {
    "helper.py": "def scale():\n    from lib import deep\n    return deep.K",
    "lib/__init__.py": "",
    "lib/deep.py": "from .deeper import K",
    "lib/deeper.py": "K = 2",
    "unused.py": "K = 0",
    "data/base.txt": "100",
    "a.txt": "1",
    "b.txt": "3",
}
READER = """\
    import helper
    from pathlib import Path
    BASE = int(Path("data/base.txt").read_text())
    def f(): return BASE + helper.scale()
    def g(load): return helper.scale() * int(load.read_text())
    """


@pytest.mark.parametrize("name", ["model.py:f", "model:f"])
def test_the_key_follows_the_source_its_imports_and_its_data(write, name):
    text = f"function: {name}\nfiles: [data/base.txt]"
    before = keys(write(text, READER, FILES))
    assert keys(write(text, READER, FILES | {"unused.py": "K = 1"})) == before
    for change, value in (({"lib/deeper.py": "K = 3"}, 103), ({"data/base.txt": "200"}, 202)):
        study = write(text, READER, FILES | change)
        assert keys(study) != before
        assert rows(study)[0]["value"] == value
    assert not {"model", "helper", "lib"} & set(sys.modules)


def test_a_sweep_over_files_runs_without_the_originals(write, tmp_path):
    model = READER.replace('int(Path("data/base.txt").read_text())', "0")
    study = write("function: model.py:g\nsweep: {files.load: [a.txt, b.txt]}", model, FILES)
    document, store = read_study(study), Store(tmp_path / "staged").prepare()
    staged = stage(store, document, gather(document))
    shutil.rmtree(study)
    run = heatsweep.run(unstage(store, staged))
    found = run.query("SELECT files_load, value FROM points JOIN results USING (point) ORDER BY point")
    assert found.to_numpy().tolist() == [["a.txt", 2], ["b.txt", 6]]
    assert list(run.figures()[0].plot.data[0].x) in (["a.txt", "b.txt"], ["b.txt", "a.txt"])


def test_an_installed_package_is_hashed_and_imported_again_after_an_edit(write, tmp_path, monkeypatch):
    package = tmp_path / "site" / "plant_library"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("K = 1")
    (package / "costs.py").write_text("from plant_library import K\ndef f(): return K")
    monkeypatch.syspath_prepend(package.parent)
    study = write("function: plant_library.costs:f")
    planned = plan_study(read_study(study)).tasks[0]
    assert rows(study)[0]["value"] == 1
    (package / "__init__.py").write_text("K = 22")
    assert keys(study) != [planned.key]
    assert rows(study)[0]["value"] == 22
    with pytest.raises(HeatsweepError, match="not the one planned with"):
        planned.work(None)


@pytest.mark.parametrize(
    ("text", "model", "messages"),
    [
        ("name: x", "", ['either "function" or "model"']),
        ("function: model.py", "", ["must look like model.py:name"]),
        ("function: gone.py:f", "", ["study.yaml:2 function", "no such file"]),
        ("function: no_such.module:f", "", ["neither beside the study nor installed"]),
        (F, "\ndef f(:", ["model.py:2: not valid Python"]),
        (F, "import no_such_module", ["ModuleNotFoundError", "(model.py:1)"]),
        (F, "def g(): pass", ['no "f"; choose from g']),
        (F, "f = 1", ["not a function"]),
        (F + "parameters: {prise: 1}", "def f(price, b): pass", ['did you mean "price"', "a value for price, b"]),
        (F + "parameters: {a: 3 kW}\nfiles: [gone, ../x]", "", ["units: {a: kW}", "no such file", "lies outside"]),
        (F + "units: {a: kWh, b: m}\nsweep: {parameters.a: [1 kW]}", "", ["is a power", "no such parameter"]),
        (F + "tolerance: 1e-3", "", ["no meaning beside"]),
        (F + "batch: 1\nsweep: {parameters.a: {from: 1, to: 40000, step: 1}}", "def f(a): pass", ["2 or more"]),
    ],
)
def test_faults_are_found_before_anything_runs(write, text, model, messages):
    printed = cli("check", write(text, model))
    assert printed.code == 2
    for message in messages:
        assert message in printed.err


def test_sobol_indices_of_the_ishigami_function(write):
    model = "from numpy import sin\ndef f(a, b, c): return sin(a) + 7 * sin(b) ** 2 + 0.1 * c**4 * sin(a)"
    ranges = {f"parameters.{name}": {"from": -math.pi, "to": math.pi} for name in "abc"}
    sweep = {"sobol": {"samples": 4096, "indices": True, "ranges": ranges}}
    run = heatsweep.run(write(f"{F}vectorised: true\nbatch: 8000", model), set={"sweep": sweep})
    found = run.table("sobol_indices")
    alone = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    shared = 0.01 * math.pi**8 * 8 / 225
    variance = alone.sum() + shared
    assert found.key.tolist() == list(ranges)
    assert found.first_order.tolist() == pytest.approx(alone / variance, abs=0.015)
    assert found.total.tolist() == pytest.approx((alone + shared * np.array([1, 0, 1])) / variance, abs=0.015)
    assert [figure.title for figure in run.figures()] == ["Results", "Sobol indices"]
    assert len(run.summary()[-1].table) == 3


def test_the_example_and_its_elasticities(tmp_path):
    run = heatsweep.run(heatsweep.example("custom-function", tmp_path / "example"))
    found = run.query("FROM sensitivity WHERE output = 'lcoh_eur_per_mwh' AND change > 0").set_index("key")
    assert found.elasticity["parameters.electricity"] + found.elasticity["parameters.invest"] == pytest.approx(1)
    assert found.difference["parameters.electricity"] == pytest.approx(44 / (0.45 * 333.15 / 52))
    assert [figure.title for figure in run.figures()] == ["Sensitivity"]
    assert list(run.figures()[0].plot.data[0].y[-2:]) == ["parameters.electricity", "parameters.supply_c"]


def test_a_million_points_make_few_tasks(write):
    axis = "{from: 1, to: 1000, step: 1}"
    found = heatsweep.check(write(f"{F}sweep: {{parameters.a: {axis}, parameters.b: {axis}}}", "def f(a, b): pass"))
    assert found["points"] == 1_000_000
    assert found["stages"]["function"]["tasks"] <= 256
