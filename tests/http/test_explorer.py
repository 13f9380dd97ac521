"""The explorer in headless Chromium."""

from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from browsing import CHROMIUM, OFFLINE, needs_browser
from heatsweep.storage import manifest
from heatsweep.storage.store import Store
from serving import wait_for

pytestmark = needs_browser


@pytest.fixture(scope="module")
def browser(server):
    """Signed in."""
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE) as own:
        context = own.new_context(base_url=server.url, viewport={"width": 1400, "height": 1000})
        context.set_default_timeout(120_000)
        page = context.new_page()
        assert page.goto("/").status == 401
        for token in ("wrong", server.token):
            page.get_by_label("needs a token").fill(token)
            page.get_by_role("button", name="Sign in").click()
            expect(page.get_by_text("not valid" if token == "wrong" else "Submit a study")).to_be_visible()
        page.close()
        yield context


@pytest.fixture
def page(browser, server):
    """It must raise no error, and ask no one but the server."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: faults.append(line.text) if "Content Security" in line.text else None)
    page.on("request", lambda sent: None if server.url in sent.url or sent.url[:5] == "data:" else faults.append(sent))
    yield page
    page.close()
    assert not faults


def plotted(page, title, what):
    plot = page.locator(".card", has_text=title).locator(".js-plotly-plot").first
    return plot.evaluate(f"plot => plot.data{what}")


@pytest.mark.slow
def test_sliders_and_ceilings_show_what_the_store_holds(page, tiny):
    page.goto("/")
    page.get_by_role("link", name="tiny", exact=True).click()
    best = tiny.query("FROM stackelberg WHERE regulation = 1").iloc[0]
    expect(page.locator("#profit_eur")).to_contain_text(f"{best.profit_eur:,.0f}")
    expect(page.locator("#energies")).to_be_visible()

    page.get_by_label("Regulation").select_option(index=2)
    page.get_by_label("electricity price").fill("1")
    page.get_by_label("heat price").fill("2")
    rows = tiny.query("FROM provider WHERE regulation = 3").set_index(["price_heat", "price_electricity"])
    psi = tiny.psi({"electricity": 0.25, "heat": 0.1}, 3)
    expect(page.locator("#profit_eur")).to_contain_text(f"{rows.profit_eur[0.1, 0.25]:,.0f}")
    expect(page.locator("#energies")).to_contain_text(f"bought heat {psi['bought_heat_kwh'] / 1000:.1f}")
    assert plotted(page, "Click to set yours", "[0].z") == rows.profit_eur.unstack().to_numpy().tolist()

    page.get_by_label("heat ceiling").fill("1")
    heat, electricity = rows.sort_index().profit_eur.loc[:0.05].idxmax()
    expect(page.locator("#optimum")).to_have_text(f"electricity {100 * electricity:g}, heat {100 * heat:g} ct/kWh")
    page.get_by_role("button", name="Go to the optimum").click()
    page.get_by_role("cell", name="block").click()
    block = tiny.psi({"electricity": electricity, "heat": heat}, 3, "block")
    total = page.locator("#building tr", has_text="total")
    expect(total).to_contain_text(f"{round(block['cost_eur']) % 1000:03}")
    wait_for(lambda: "building=block" in page.evaluate("location.hash"))
    page.reload()
    expect(page.locator("#building h2")).to_have_text("Building block")
    expect(page.locator("#profit_eur")).to_contain_text(f"{rows.profit_eur[heat, electricity]:,.0f}")


def test_any_column_is_charted_over_a_swept_key(page, server):
    page.goto("/#/runs/swept/chart?table=stackelberg")
    page.get_by_label("Show").select_option("system_cost_eur")
    expect(page.locator(".ytitle")).to_have_text("system cost (EUR)")
    expect(page.locator(".xtitle")).to_have_text("provider.interest (%)")
    costs = server.query("SELECT system_cost_eur FROM stackelberg WHERE regulation = 1 ORDER BY point", "swept").json()
    assert plotted(page, "Open as SQL", "[0].y") == [row["system_cost_eur"] for row in costs]
    page.get_by_role("link", name="Prices").click()
    expect(page.locator("#building .js-plotly-plot")).to_be_visible()
    expect(page.get_by_text("provider_interest: 4")).to_be_visible()
    expect(page.locator(".error:visible")).to_have_count(0)


def test_the_sql_box_runs_explains_and_downloads(page, tiny):
    page.goto("/#/runs/tiny/sql")
    expect(page.get_by_role("cell", name="house")).to_be_visible()
    page.get_by_label("SQL").fill("FROM providers")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert").filter(has_text='did you mean "provider"')).to_be_visible()
    page.get_by_label("SQL").fill("SELECT building, cost_eur FROM responses")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_text("The first 500 rows")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert pd.read_csv(download.value.path()).cost_eur.sum() == pytest.approx(tiny.table("responses").cost_eur.sum())


def test_progress_is_live_and_a_study_can_be_submitted(page, server, tiny, tiny_study):
    store, state = (
        Store(server.store),
        replace(tiny.state, run_id="0" * 12, name="live", state="running", started="2000"),
    )
    page.goto("/")
    try:
        for share in (0.25, 0.75):
            manifest.write_state(store, replace(state, progress=share))
            expect(page.locator("tr", has_text="live")).to_contain_text(f"{100 * share:g} %")
    finally:
        store.remove([f"runs/{state.run_id}/state.json"])
    page.get_by_label("their folder").set_input_files(tiny_study.parent)
    page.get_by_label("Other values").fill("name=from the browser")
    page.get_by_role("button", name="Run").click()
    expect(
        page.locator(".card", has_text="Submitted studies").locator("tr", has_text="from the browser")
    ).to_contain_text("complete")


def test_a_script_as_a_name_stays_text(page, script, tiny):
    page.goto("/")
    page.get_by_role("link", name=script).click()
    expect(page.locator("#building h2")).to_have_text(f"Building {script}")
    page.get_by_role("link", name="Figures").click()
    expect(page.locator(".js-plotly-plot")).to_have_count(len(tiny.figures()))
    for tab in ("Summary", "SQL"):
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page.get_by_role("cell", name=script).first).to_be_visible()
    page.get_by_role("link", name="Chart").click()
    page.get_by_label("Table").select_option("responses")
    page.get_by_label("A line for each").select_option("building")
    expect(page.locator(".legendtext").first).to_have_text(script)
    assert page.evaluate("[window.hit, document.querySelectorAll('main script, main img').length]") == [None, 0]


def test_the_api_page_works_offline(page):
    page.goto("/docs")
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
