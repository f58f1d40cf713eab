"""The map of the network, in a browser."""

import pytest

from tests.importers.feeds import timetabled, write_feed
from tests.importers.test_gtfs_network import DIAMOND, TWO_WAYS
from trackwindow.importers import read_requests
from trackwindow.planning import plan
from trackwindow.report import render_page
from trackwindow_contracts import Scenario

pytestmark = pytest.mark.system


def test_the_map_shows_places_tracks_doubts_and_works(visit, tmp_path):
    feed = write_feed(tmp_path / "feed", {**TWO_WAYS, "meets": "N 8:02, A 8:12"}, DIAMOND)
    (feed / "stops.txt").write_text((feed / "stops.txt").read_text().replace("N Halt", "<b>North</b>"))
    timetable, _ = timetabled(feed, layout="from,to,tracks\nS,D,1\n")
    works = b"id,from,to,direction,start,end,duration\nw1,Alder,S Halt,both,14:00,15:00,60\n"
    scenario = Scenario(timetable=timetable, requests=read_requests(works, timetable))
    page = visit(render_page(scenario, plan(scenario)))
    page.click("#map-open")

    counts = {
        kind: len(page.shapes(f"#map path.{kind}")) for kind in ("double", "assumed", "single", "uncertain")
    }
    assert counts == {"double": 1, "assumed": 2, "single": 1, "uncertain": 2}
    labels = {label["text"]: label for label in page.shapes("#map text")}
    assert (
        labels["Alder"]["left"] < labels["w1"]["left"] < labels["S Halt"]["left"] < labels["Dogwood"]["left"]
    )
    assert labels["<b>North</b>"]["top"] < labels["Alder"]["top"] < labels["S Halt"]["top"]

    left, right, *_ = page.edges("#map path.works")
    page.click("#map-in")
    nearer_left, nearer_right, *_ = page.edges("#map path.works")
    assert nearer_right - nearer_left == pytest.approx(1.5 * (right - left), abs=1)
