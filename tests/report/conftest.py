import pytest

from tests.report.browser import Chart, offline_tab


@pytest.fixture(scope="module")
def tab():
    """In a time zone far from any test's railway."""
    with offline_tab(timezone_id="Pacific/Auckland") as tab:
        yield tab


@pytest.fixture
def visit(tab, tmp_path):
    """Opens a page from a file. The test fails if the page logs, throws, alerts or fetches anything."""
    path, incidents = tmp_path / "plan.html", []
    listeners = {
        "console": lambda message: incidents.append(message.text),
        "pageerror": lambda error: incidents.append(error.stack),
        "dialog": lambda dialog: (incidents.append(dialog.message), dialog.dismiss()),
        "request": lambda request: request.url == path.as_uri() or incidents.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(html, width=1400, height=850, as_opened=False):
        """Unless `as_opened`, a chart is zoomed out to the whole day."""
        path.write_text(html, encoding="utf-8")
        tab.set_viewport_size({"width": width, "height": height})
        tab.goto(path.as_uri())
        chart = Chart(tab)
        if not as_opened and tab.is_visible("#fit"):
            tab.evaluate("showAll()")
            chart.settle()
        return chart

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert incidents == []
