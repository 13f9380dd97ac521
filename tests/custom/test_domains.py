"""Nothing that a Pyomo model says is dropped or relaxed."""

import pytest

import heatsweep
from heatsweep.service.studies.planning import plan_study, read_study

MODEL = """\
import pyomo.environ as pyo
from pyomo import dae, gdp, mpec
from pyomo.environ import RangeSet, Set
def build(need):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(mutable=True, initialize=100)
    m.size = pyo.Var(domain={domain})
    m.peak = pyo.Constraint(expr=m.size >= need)
    m.cost = pyo.Objective(expr=m.price * m.size + 7)
    {more}
    return m
"""
STUDY = "model: model.py:build\nparameters: {need: 730}\nsweep: {parameters.price: [100, 200]}"
EITHER = "m.either = gdp.Disjunction(expr=[[m.size <= 100], [m.size >= 900]])"


class NothingStored:
    def read(self, key, table, columns=None):
        raise KeyError(key)


@pytest.mark.parametrize(
    ("domain", "more", "size"),
    [
        ("RangeSet(0, 2000, 500)", "", 1000),
        ("RangeSet(2000, 0, -300)", "", 800),
        ("RangeSet(100, None, 500)", "", 1100),
        ("RangeSet(0.5, 2000.5, 1)", "", 730.5),
        ("RangeSet(0, 2000)", "m.size.setlb(730.2)", 731),
        ("RangeSet(0, 2000, 0)", "m.size.setlb(730.2)", 730.2),
        ("RangeSet(0, 2000, 100, filter=lambda m, i: i not in (800, 900))", "", 1000),
        ("Set(initialize=[0, 500, 1200, 2000])", "", 1200),
        ("Set(initialize=[0, 500, 1200, 2000])", "m.size.setlb(1300)", 2000),
        ("Set(initialize=[-5, 730.25, 731])", "", 730.25),
        ("Set(initialize=[0, 500])", "", None),
        ("RangeSet(0, 100, 0) | RangeSet(900, 2000, 0)", "", 900),
        ("RangeSet(0, 0) | RangeSet(700, 2000, 0)", "", 730),
        ("RangeSet(0, 9) | RangeSet(400, 2000, 250)", "", 900),
        ("RangeSet(0, 2000, 500) - Set(initialize=[1000])", "", 1500),
        ("pyo.Integers & RangeSet(0, 2000, 0)", "m.size.setlb(730.2)", 731),
        ("pyo.Reals, bounds=(0, 2000)", f"{EITHER}; pyo.TransformationFactory('gdp.bigm').apply_to(m)", 900),
    ],
)
def test_a_variable_keeps_to_its_domain(write, domain, more, size):
    (task,) = plan_study(read_study(write(STUDY, MODEL.format(domain=domain, more=more)))).tasks
    rows = task.work(NothingStored()).tables["results"].to_pylist()
    assert [row["status"] for row in rows] == ["optimal" if size else "infeasible"] * 2
    if size:
        assert [row["size"] for row in rows] == pytest.approx([size, size])
        assert [row["objective"] for row in rows] == pytest.approx([100 * size + 7, 200 * size + 7])


@pytest.mark.parametrize(
    ("domain", "more", "message"),
    [
        ("RangeSet(0, 0) | RangeSet(900, None, 0)", "", '"size" has several parts, so the variable needs'),
        ("RangeSet(0, 2000, 0) - RangeSet(500, 900, 0)", "", '"size" comes up to 500 but leaves it out'),
        ("RangeSet(0, 2000, 500), bounds=(600, 900)", "", '"size" has no value within its bounds'),
        ("pyo.Reals", EITHER, 'Disjunction "either"; apply'),
        ("pyo.Reals", "m.b = pyo.BooleanVar(); m.l = pyo.LogicalConstraint(expr=~m.b)", 'LogicalConstraint "l"'),
        ("pyo.Reals", "m.y = pyo.Var([1, 2]); m.s = pyo.SOSConstraint(var=m.y, sos=1)", 'SOSConstraint "s"'),
        ("pyo.Reals", "m.sosno = pyo.Suffix(); m.sosno[m.size] = 1", "declares an SOS"),
        ("pyo.Reals", "m.c = mpec.Complementarity(expr=mpec.complements(m.size >= 0, m.size >= 1))", '"c"'),
        (
            "pyo.Reals",
            "m.t = dae.ContinuousSet(bounds=(0, 1)); m.y = pyo.Var(m.t); m.dy = dae.DerivativeVar(m.y)",
            '"dy" is not discretised',
        ),
        ("pyo.Reals", "m.y = pyo.Var(bounds=(0, 1)); m.y.fix(2, skip_validation=True)", '"y" is fixed at 2'),
        ("pyo.Reals", "m.y = pyo.Var(within=pyo.Binary); m.y.fix(0.5, skip_validation=True)", '"y" is fixed at 0.5'),
        ("pyo.Reals", "m.c = pyo.Constraint(expr=float('nan') * m.size <= 1)", "number"),
        ("pyo.Reals", "m.size.setub(float('nan'))", "size"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_name(write, domain, more, message):
    with pytest.raises(heatsweep.InputError, match=message) as raised:
        heatsweep.check(write(STUDY, MODEL.format(domain=domain, more=more)))
    assert "study.yaml:2 model" in str(raised.value)
