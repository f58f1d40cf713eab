"""Draws the pictures in docs/: the passenger example as `solve --html` shows it, and a works overview."""

from pathlib import Path

from tests.report.browser import Chart, offline_tab
from tests.report.works_week import works_week
from trackwindow.planning import plan
from trackwindow.report import render_page
from trackwindow_contracts import decode_scenario

ROOT = Path(__file__).parents[2]

if __name__ == "__main__":
    scenario = decode_scenario((ROOT / "contracts/examples/passenger.json").read_bytes())
    with offline_tab(viewport={"width": 1360, "height": 740}) as tab:
        tab.set_content(render_page(scenario, plan(scenario)))
        page = Chart(tab)
        page.click("#fit")
        page.click("h1")
        tab.screenshot(path=ROOT / "docs/passenger.png")
    with offline_tab(viewport={"width": 1360, "height": 500}) as tab:
        tab.set_content(works_week().page())
        page = Chart(tab)
        page.click(".sites .confirmed")
        page.click("h1")
        tab.screenshot(path=ROOT / "docs/works.png")
