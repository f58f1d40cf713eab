"""The page of a sweep: a grid of starts and durations, coloured by cost, and each cell's details."""

import base64
import hashlib
from importlib.resources import files

from trackwindow.report.clock import duration
from trackwindow.report.quote_wording import verdict
from trackwindow.report.sweep import Sweep


def render_sweep(sweep: Sweep) -> str:
    """The sweep as an HTML page that needs no network and no script. Save it as UTF-8."""
    # The terminal's output should not wait for Jinja.
    import jinja2

    assets = files("trackwindow.report") / "assets"
    template, style = ((assets / name).read_text(encoding="utf-8") for name in ("sweep.html", "sweep.css"))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(duration=duration, verdict=verdict)
    has_choice = len(sweep.rows) > 1
    return environment.from_string(template).render(
        sweep=sweep,
        cheapest=[cell for cells in sweep.cheapest().values() for cell in cells if has_choice],
        most_trains=max(1, *(cell.trains for cell in sweep.cells)),
        style=style,
        style_digest="sha256-" + base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
    )
