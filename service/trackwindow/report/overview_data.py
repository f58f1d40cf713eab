"""The data of the works overview, as JSON values: a row for each worksite and for each crew."""

from collections import defaultdict
from collections.abc import Sequence

from trackwindow.report.blocks import Block
from trackwindow.report.clock import duration
from trackwindow.report.time_axis import Data, TimeAxis
from trackwindow.report.works_wording import how_often, obstacles
from trackwindow.report.worksites import Site, Sites


def overview_data(blocks: Sequence[Block], sites: Sites, axis: TimeAxis) -> Data:
    """The value that assets/overview.js draws. Rows refer to `marks`, which are the blocks, by index."""
    lanes: dict[Site, dict[tuple[bool, str], list[int]]] = defaultdict(lambda: defaultdict(list))
    crews: dict[str, list[int]] = defaultdict(list)
    for number, block in enumerate(blocks):
        site = sites.of_work(block.work) if block.work else sites.of(block.tracks, block.stations)
        lanes[site][block.work is None, block.label].append(number)
        for name in block.holds:
            crews[name].append(number)
        # A crew that has been given nothing still has its row.
        for name in [*block.request.needs, *block.request.needs_one_of] if block.request else []:
            crews.setdefault(name, [])
    return {
        "marks": [_mark(block, axis) for block in blocks],
        "sites": [
            {"name": site.name, "lanes": [_lane(blocks[own[0]], own, axis) for own in lanes[site].values()]}
            for site in sorted(lanes)
        ],
        "crews": [
            {"name": name, "marks": own, "note": _workload([blocks[number] for number in own])}
            for name, own in sorted(crews.items())
        ],
    }


def _mark(block: Block, axis: TimeAxis) -> Data:
    return {
        "kind": block.kind,
        "label": block.label,
        "closed": axis.span(block.closed),
        "openEnded": block.is_open_ended,
        "periods": axis.spans_near(block.periods),
        "alternatives": axis.spans_near(block.alternatives),
        "reasons": obstacles(block.rejection) if block.rejection else [],
        "holds": block.holds,
        "transfer": block.request.transfer_minutes * 60 if block.request else 0,
        "confirmed": block.confirmed,
        "trains": len(block.affected),
        "lost": sum(train.run.outcome != "running" for train in block.affected),
    }


def _lane(block: Block, marks: list[int], axis: TimeAxis) -> Data:
    work, request = block.work, block.request
    return {
        "label": block.label,
        "note": f"{duration(request.duration_minutes)} {how_often(work)}" if work and request else "",
        "periods": axis.spans_near(work.periods.values()) if work else [],
        "marks": marks,
    }


def _workload(blocks: Sequence[Block]) -> str:
    spans = [block.closed for block in blocks if block.closed]
    return duration(sum(span.end.timestamp() - span.start.timestamp() for span in spans) / 60)
