"""Headless Chromium, and the chart in it."""

import shutil
from contextlib import contextmanager

import pytest

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-lcd-text",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def offline_tab(**options):
    from playwright.sync_api import sync_playwright  # only the `browser` extra has it

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "chromium must be on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        yield browser.new_page(offline=True, **options)
        browser.close()


class Chart:
    """Reads the chart as a person would: by the labels on its axes."""

    def __init__(self, tab):
        self.tab = tab
        self.settle()

    def settle(self):
        """A change of size is noticed in one frame and drawn in the next."""
        self.tab.evaluate(
            "async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame) }"
        )

    def click(self, selector):
        self.tab.click(selector)
        self.settle()

    def text(self, selector):
        return " ".join(self.tab.inner_text(selector).split()).replace("\N{EN DASH}", "-")

    def shapes(self, selector):
        """Each match's own text and its edges on the screen, without its outline."""
        return self.tab.eval_on_selector_all(
            selector,
            """(nodes) => nodes.map((node) => {
                const box = node.getBBox(), frame = node.ownerSVGElement.getBoundingClientRect();
                const left = box.x + frame.left, top = box.y + frame.top;
                const text = node.firstChild?.textContent;
                return { text, left, top, right: left + box.width, bottom: top + box.height };
            })""",
        )

    def labels(self, kind):
        return [shape["text"] for shape in self.shapes(f"text.{kind}")]

    def x(self, clock):
        (label,) = (shape for shape in self.shapes("text.hour") if shape["text"] == clock)
        return (label["left"] + label["right"]) / 2

    def y(self, row):
        """The height of a station's line, or of the lane of the track with this number."""
        rows = self.shapes("text.station, text.track")
        (label,) = (shape for shape in rows if row in (shape["text"], shape["text"].partition(", track ")[2]))
        return (label["top"] + label["bottom"]) / 2

    def edges(self, selector):
        (shape,) = self.shapes(selector)
        return [shape[edge] for edge in ("left", "right", "top", "bottom")]

    def area(self, start, end, top, bottom):
        return pytest.approx([self.x(start), self.x(end), self.y(top), self.y(bottom)], abs=1.5)

    def point_at(self, selector):
        left, right, top, bottom = self.edges(selector)
        self.tab.mouse.move((left + right) / 2, (top + bottom) / 2)
