import runpy

import numpy as np
import pyomo.environ as pyo
import pytest

import heatsweep
from heatsweep.storage.errors import HeatsweepError
from support import cli

MODEL = """\
import pyomo.environ as pyo
def build(size=7):
    m = pyo.ConcreteModel()
    m.a = pyo.Param(mutable=True, initialize=1)
    m.p = pyo.Param(["u", "v"], mutable=True, initialize=1)
    m.limit = pyo.Param(mutable=True, initialize=5)
    m.rigid = pyo.Param(initialize=2)
    m.x = pyo.Var(bounds=(0, 4))
    m.n = pyo.Var(domain=pyo.{domain}, bounds=(0, 5.5))
    m.held = pyo.Var(initialize=2)
    m.held.fix()
    m.room = pyo.Constraint(expr=(1, m.x + 1.5 * m.n + m.held, size))
    m.cap = pyo.Constraint(expr=m.x <= m.limit)
    m.income = pyo.Expression(expr=m.a * (m.x + m.held) / m.rigid + 3)
    m.square = pyo.Expression(expr=m.x**2)
    m.goal = pyo.Objective(expr=m.income + (2 * m.p["u"] - 1) * m.n * m.held - m.p["u"] + 10, sense=pyo.{sense})
    {more}
    return m
"""
SWEEP = "sweep:\n  parameters.a: {from: -3, to: 9, count: 5}\n  parameters.p[u]: {from: -1, to: 2, count: 4}\n"
M = "model: model.py:build\n"


def source(more="", domain="Integers", sense="maximize"):
    return MODEL.format(more=more, domain=domain, sense=sense)


def cold(folder, values, **arguments):
    """The plain way: Pyomo's own HiGHS interface on a model built for this point."""
    model = runpy.run_path(str(folder / "model.py"))["build"](**arguments)
    for name, value in values.items():
        model.find_component(name).set_value(value)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0, "threads": 1})
    return pyo.value(next(model.component_data_objects(pyo.Objective)))


@pytest.mark.parametrize(("domain", "sense"), [("Integers", "maximize"), ("Binary", "minimize"), ("Reals", "maximize")])
def test_the_surface_equals_cold_solves_on_and_off_the_grid(write, domain, sense):
    study = write(f"{M}parameters: {{limit: 3}}\n{SWEEP}  parameters.size: [7, 9]", source("", domain, sense))
    run = heatsweep.run(study)
    assert run.stages["model"]["tasks"] == 2
    found = run.query("FROM points JOIN results USING (point)")
    assert len(found) == 40
    assert set(found.status) == {"optimal"}
    assert "square" not in found
    expected = [cold(study, {"a": row.a, "p[u]": row.p_u, "limit": 3}, size=row.size) for row in found.itertuples()]
    assert found.objective.tolist() == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert found.income.tolist() == pytest.approx((found.a * (found.x + found.held) / 2 + 3).tolist())
    for a, u in np.random.default_rng(0).uniform((-3, -1), (9, 2), (6, 2)):
        answer = run.psi({"a": a, "p[u]": u}, point=1)
        loss = (cold(study, {"a": a, "p[u]": u, "limit": 3}, size=9) - answer["objective"]) * (
            sense == "maximize" or -1
        )
        assert -1e-5 <= loss <= answer["gap"] * max(1, abs(answer["objective"])) + 1e-5 < 100


def test_a_model_with_no_sweep_and_one_with_many_parameters(write):
    study = write("model: model.py:m", source() + "m = build()")
    run = heatsweep.run(study)
    assert run.table("results").objective[0] == pytest.approx(cold(study, {})) == run.psi()["objective"]
    more = "m.q = pyo.Param(range(6), mutable=True, initialize=0); m.goal.expr += sum(m.q.values())"
    paired = {f"parameters.q[{number}]": [0, 1] for number in range(6)}
    run = heatsweep.run(write(M, source(more)), set={"sweep.paired": paired})
    assert run.query("SELECT max(objective) - min(objective) FROM results").iat[0, 0] == pytest.approx(6)


def test_infeasible_and_unbounded_are_results(write):
    study = write(f"{M}sweep: {{parameters.a: [-1, 1], parameters.size: [1.5, 7]}}", source())
    statuses = "SELECT status, objective FROM results ORDER BY point"
    assert heatsweep.run(study).query(statuses).status.tolist() == ["infeasible", "optimal"] * 2
    study = write(
        f"{M}sweep: {{parameters.a: [-1, 1]}}", source("m.del_component(m.room); m.cap.deactivate(); m.x.setub(None)")
    )
    run = heatsweep.run(study)
    assert run.query(statuses).status.tolist() == ["optimal", "unbounded"]
    assert run.psi(a=0.5)["objective"] is None
    assert "without limit" in run.warnings()[0]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            "m.c = pyo.Constraint([1], rule=lambda m, i: m.a * m.x <= 3)",
            'parameters.a: this enters the constraint "c[1]"',
        ),
        ("m.c = pyo.Constraint(expr=(m.a, m.x, 9))", 'enters the constraint "c"'),
        ("m.c = pyo.Constraint(expr=m.income <= 9)", 'enters the constraint "c"'),
        ("m.x.setub(2 * m.a)", 'enters a bound of "x"'),
        ("m.goal.expr += m.a**2 * m.x", "parameters.a: this enters the objective non-linearly"),
        ("m.goal.expr += m.x / m.a", "non-linearly"),
        ("m.goal.expr += abs(m.a)", "non-linearly"),
        ("m.goal.expr += pyo.Expr_if(m.a >= 1, m.x, 0)", "non-linearly"),
        ("m.goal.expr += m.a * m.p['u']", "non-linearly, together with"),
        ("m.goal.expr += m.x * m.n", "the objective is not linear in"),
        ("m.goal.expr = pyo.value(m.a) * m.x + m.p['u']", "no effect on the objective"),
        ("m.c = pyo.Constraint(expr=m.x * m.n <= 3)", "must be linear"),
        ("m.c = pyo.SOSConstraint(var=m.x, sos=1)", "must be linear"),
        ("m.second = pyo.Objective(expr=m.x)", "exactly one active objective"),
        ("m.del_component(m.a); m.a = pyo.Param(initialize=1)", "no Param(mutable=True)"),
        ("m.a.domain = pyo.NonNegativeReals", "-3 lies outside the domain"),
        ("m = None", "ConcreteModel, not NoneType"),
        ("1 / 0", "ZeroDivisionError: division by zero (model.py:17)"),
    ],
)
def test_what_has_no_surface_is_refused(write, more, message):
    printed = cli("check", write(M + SWEEP, source(more)))
    assert printed.code == 2
    assert message in printed.err


def test_the_example_saves_solves_and_answers_psi(tmp_path):
    study = heatsweep.example("custom-pyomo", tmp_path / "example")
    run = heatsweep.run(study)
    assert run.stages["model"]["solves"] < 41**2 / 5
    assert run.table("results").gap.max() <= 1e-6
    answer = cli("psi", "--price", "gas=6.1 ct/kWh", "--price", "electricity=133", "--json").json()
    assert answer["objective"] == pytest.approx(cold(study.parent, {"gas": 61, "electricity": 133}))
    assert len(run.psi(gas=np.array([30, 40]), electricity=100)) == 2
    for wrong, message in (
        ({"gas": 500}, "outside"),
        ({"gas": "3 kW"}, "power"),
        ({"gas": 30, "point": -1}, "no point"),
    ):
        with pytest.raises(HeatsweepError, match=message):
            run.psi(electricity=100, **wrong)
    with (study.parent / "model.py").open("a") as file:
        file.write("# a comment\n")
    assert heatsweep.check(study)["stages"]["model"]["stored"] == 1
    finer = heatsweep.run(study, set={"sweep.parameters.gas": [20, 61, 120]})
    assert finer.stages["model"]["solves"] < run.stages["model"]["solves"] / 2
    with pytest.raises(heatsweep.InputError, match='did you mean "pump_mw"'):
        heatsweep.check(study, set={"outputs": "pump_kw"})
