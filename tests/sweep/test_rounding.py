import pytest

import heatsweep

MODEL = """\
def f(a, b):
    y = a + 2 * b
    varying = {"y": y, "offset": 1e9 + y, "tiny": 1e-18 * y, "step": 1.0 * (a > 0.5)}
    return varying | {"constant": 0 * a + 3, "noise": (a + 0.1 + b) - a - b, "zero": (a / 3 + b / 7) - a / 3 - b / 7}
"""


def test_a_result_that_only_rounding_moves_has_no_sobol_indices(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.yaml").write_text("kind: custom\nfunction: model.py:f\nvectorised: true\nbatch: 1024")
    ranges = {f"parameters.{name}": {"from": 0, "to": 1} for name in "ab"}
    run = heatsweep.run(tmp_path, set={"sweep.sobol": {"samples": 256, "indices": True, "ranges": ranges}})
    assert run.table("results").zero.nunique() > 1
    found = run.table("sobol_indices").groupby("output").first_order.apply(list)
    assert set(found.index) == {"y", "offset", "tiny", "step"}
    for output in ("y", "offset", "tiny"):
        assert found[output] == pytest.approx([0.2, 0.8], abs=0.02)
