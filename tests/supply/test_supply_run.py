"""A full year worked out by hand, from the study file to the tables, the summary and the report."""

import pytest

import heatsweep
from supply_cases import PLAIN_STUDY, SUMMER_HOURS, WINTER_HOURS, write_plain_study
from support import cli

SWEEP = """\
sweep:
  paired:
    balance: [none, yearly, seasonal, yearly]
    renovation.allowed: [false, false, false, true]
  co2_price: [0 EUR/t, 50 EUR/t]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    study = write_plain_study(folder)
    study.write_text(PLAIN_STUDY + SWEEP)
    return heatsweep.run(study, folder / "store")


def untaxed(run, table, columns, rest=""):
    rows = run.stored.rows(
        f"SELECT {columns} FROM {table} WHERE point IN (SELECT point FROM points WHERE co2_price = 0) {rest}"
    )
    return [pytest.approx(tuple(row.values()), abs=1e-4) for row in rows]


def test_the_indicators(run):
    columns = "net_cost_eur, co2_t, primary_energy_balance_mwh, shadow_price_eur_per_mwh, avoided_co2_eur_per_t"
    none, yearly, seasonal, renovated = untaxed(run, "kpis", columns, "ORDER BY point")
    assert none == (40 * 8760, 0.2 * 8760, -8760, 0, None)
    assert yearly == (50 * 8760, 0.2 * 8760, 0, 10, None)
    # Pellets in winter; in summer, PV for the longer quarter of 92 days is as much for each hour as for the shorter.
    cost = 70 * WINTER_HOURS + 50 * SUMMER_HOURS
    assert seasonal.expected[:3] == pytest.approx((cost, 0.2 * SUMMER_HOURS, 0), abs=1e-4)
    assert seasonal.expected[4] == pytest.approx((cost - 40 * 8760) / (0.2 * WINTER_HOURS))
    # The block at 45 EUR/MWh beats gas with PV at 50; that at 4000 ÷ 40 years does not.
    assert renovated.expected[0] == pytest.approx(8760 * (0.9 * 50 + 0.1 * 45))


def test_renovation_lowers_the_heat_that_the_cost_is_spread_over(run):
    (found,) = untaxed(run, "kpis", "demand_reduction, heat_mwh, lcoh_eur_per_mwh", "AND renovation")
    assert found == (0.1, 0.9 * 8760, 49.5 / 0.9)


def test_capacities_shares_and_exports(run):
    yearly = "AND balance = 'yearly' AND NOT renovation"
    assert untaxed(run, "kpis", "renewable_added_kw", yearly) == [(1000 * 8760 / 2 / SUMMER_HOURS,)]
    assert untaxed(run, "generation", "own_use_mwh, exported_mwh", f"{yearly} AND technology = 'pv'") == [(0, 4380)]
    shares = untaxed(run, "generation", "share", "AND balance = 'seasonal' AND commodity = 'heat' ORDER BY technology")
    assert shares == [(SUMMER_HOURS / 8760,), (WINTER_HOURS / 8760,)]


def test_what_is_paid_for_co2_is_no_part_of_the_cost_of_avoiding_it(run):
    rows = run.query("SELECT co2_cost_eur, avoided_co2_eur_per_t FROM kpis WHERE balance = 'seasonal' ORDER BY point")
    assert list(rows.co2_cost_eur) == pytest.approx([0, 50 * 0.2 * SUMMER_HOURS])
    assert rows.avoided_co2_eur_per_t[0] == pytest.approx(rows.avoided_co2_eur_per_t[1])


def test_every_commodity_balances_in_every_hour(run):
    sums = "SELECT sum(power_kw) AS left_over FROM dispatch GROUP BY point, step, commodity"
    (found,) = run.stored.rows(f"SELECT count(*) AS count, max(abs(left_over)) AS worst FROM ({sums})")
    assert found == {"count": 8 * 8760 * 4, "worst": pytest.approx(0, abs=1e-6)}


def test_points_that_differ_only_in_prices_share_a_task(run):
    assert run.stages["supply"]["tasks"] == 4


def test_the_summary_and_the_report(run, tmp_path):
    indicators = run.summary()[0].table.to_pydict()
    assert [column[0] for column in indicators.values()][:3] == ["net cost (kEUR/a)", "350.4", "438"]
    assert cli("report", "--store", run.stored.store.url, "-o", tmp_path / "report.html").code == 0
    page = (tmp_path / "report.html").read_text()
    for title in ("Over the sweep: CO₂", "Heat by generator", "Heat around the peak", "Shadow price of the balance"):
        assert f"<h3>{title}" in page


def test_a_target_that_cannot_be_met_is_a_result_with_a_warning(tmp_path):
    changes = "--set", "balance=seasonal", "--set", "technologies.stove.existing=0.5 MW"
    printed = cli("run", write_plain_study(tmp_path), *changes)
    assert printed.code == 0
    assert "January to March is 1,080.0 MWh short, October to December is 1,104.0 MWh short" in printed.err
    found = cli("query", "SELECT shortfall_mwh FROM balances ORDER BY position", "--format", "json").json()
    assert [row["shortfall_mwh"] for row in found] == pytest.approx([1080, 0, 0, 1104])
    assert cli("report", "-o", tmp_path / "report.html").code == 0
