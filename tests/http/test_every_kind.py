"""Each tab of the explorer, for a run of each kind."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import heatsweep
from browsing import CHROMIUM, OFFLINE, needs_browser
from released import RELEASES
from serving import serving


@pytest.mark.slow
@needs_browser
def test_every_kind_opens_in_the_explorer(tmp_path):
    store = shutil.copytree(max(RELEASES.iterdir()) / "store", tmp_path / "released")
    with (
        serving(store) as server,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE) as browser,
    ):
        page = browser.new_page(base_url=server.url)
        page.on("pageerror", lambda error: pytest.fail(str(error)))
        for run_id in sorted(path.name for path in (store / "runs").iterdir()):
            page.goto(f"/#/runs/{run_id}/figures")
            expect(page.locator(".js-plotly-plot")).to_have_count(len(heatsweep.open_run(store, run_id).figures()))
            for tab, shown in (("Summary", "td"), ("Chart", "select"), ("SQL", "td")):
                page.get_by_role("link", name=tab, exact=True).click()
                expect(page.locator(f"main {shown}").first).to_be_visible()
                expect(page.locator(".error:visible")).to_have_count(0)
                if tab == "Chart":
                    assert page.locator(".xtitle").text_content() not in page.locator(".ytitle").text_content()
