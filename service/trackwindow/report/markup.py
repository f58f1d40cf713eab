"""The filling of a page's template, with its script, style and data in the one file."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from itertools import groupby

import msgspec

from trackwindow.notices import NOT_FINAL
from trackwindow.report import works_wording
from trackwindow.report.blocks import Block
from trackwindow.report.clock import duration, seconds
from trackwindow.report.closures import closed_period
from trackwindow.report.impact import effects
from trackwindow.report.stages import why_unproven
from trackwindow.report.time_axis import Data
from trackwindow.report.wording import Wording

# Scripts share one scope, and each uses only those before it.
OVERVIEW_SCRIPTS = ("base.js", "clock.js", "overview.js", "overview_controls.js")
_STYLES = ("page.css", "overview.css", "map.css")
# A larger total is shown without its seconds.
_ROUNDED_ABOVE_MINUTES = 60
# More blocking trains than this start folded.
_MOST_LINKS_UNFOLDED = 6


def fill(
    template: str,
    scripts: Sequence[str],
    data: Data,
    blocks: Sequence[Block],
    words: Wording,
    **values: object,
) -> str:
    """The page. Its template is given `values`, and all that assets/blocks.html needs to list the blocks."""
    # The terminal's commands use this package's wording, and should not wait for Jinja.
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        duration=duration, seconds=seconds, digest=_digest, why_unproven=why_unproven, effects=effects
    )
    numbered = list(enumerate(blocks))
    return environment.get_template(template).render(
        clock=words.clock,
        words=words,
        works_wording=works_wording,
        closed_period=closed_period,
        not_final=NOT_FINAL,
        blocks=blocks,
        cards=[list(card) for _, card in groupby(numbered, _card_of)],
        block_numbers={
            block.label: number for number, block in reversed(numbered) if block.kind != "closure"
        },
        rounded_above_minutes=_ROUNDED_ABOVE_MINUTES,
        most_links_unfolded=_MOST_LINKS_UNFOLDED,
        # Without a "<", no text in the data can end its script element.
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
        script='"use strict";\n' + "\n".join(map(_asset, scripts)),
        style="\n".join(map(_asset, _STYLES)),
        **values,
    )


def _card_of(numbered: tuple[int, Block]) -> object:
    """A series' blocks of one kind share a card."""
    number, block = numbered
    return (block.kind, block.label) if block.work and block.work.is_series else number


def _asset(name: str) -> str:
    return (files("trackwindow.report") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """The hash by which the content security policy allows this script or style."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
