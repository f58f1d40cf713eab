"""How large and how quick a page is: `python -m tests.report.measure SCENARIO PLAN`."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.report.browser import Chart, offline_tab
from trackwindow.report import render_page
from trackwindow_contracts import decode_plan, decode_scenario

# The timer fires once the frame has been laid out and painted.
ZOOM_STEP = """async (button) => {
    const start = performance.now();
    document.getElementById(button).click();
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}"""

if __name__ == "__main__":
    scenario_file, plan_file = map(Path, sys.argv[1:])
    scenario, plan = decode_scenario(scenario_file.read_bytes()), decode_plan(plan_file.read_bytes())
    with tempfile.TemporaryDirectory() as folder, offline_tab(viewport={"width": 1440, "height": 860}) as tab:
        page, start = Path(folder) / "plan.html", time.perf_counter()
        size = page.write_bytes(render_page(scenario, plan).encode())
        written = time.perf_counter()
        tab.goto(page.as_uri())
        chart = Chart(tab)
        opened = time.perf_counter()
        chart.click("#fit")
        if tab.is_visible("#show-spare"):
            chart.click("#show-spare")
        steps = [tab.evaluate(ZOOM_STEP, button) for button in ["time-in", "time-out"] * 10]
    print(
        f"{len(scenario.timetable.trains)} trains, {len(scenario.timetable.slots)} slots: {size / 1e6:.1f} MB"
    )
    print(f"written in {written - start:.2f} s, opened in {opened - written:.2f} s")
    print(f"a zoom step with any spare slots shown takes {statistics.median(steps):.0f} ms")
