"""The summary's sections on trains that do not run as booked, and on the buses that replace them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from trackwindow.alterations import Bus, Outcome, Run, buses_by_stretch
from trackwindow.cli.output.layout import MOST_ROWS, not_listed, short_table, some, table
from trackwindow.report.wording import Wording
from trackwindow.report.works_wording import counted
from trackwindow_contracts import Cancellation, Leg

# Five such sections may follow each other, so each is kept shorter than the list of routes.
_MOST_ENTRIES = 12
_MOST_NAMES = 6
_MOST_TIMES = 12
_TIMES_PER_LINE = 6


def altered_trains(runs: Sequence[Run], words: Wording, everything: bool) -> dict[str, list[str]]:
    """The lines of each section by its title. Without `everything`, long sections are cut short."""
    return {
        "Retimed trains, the latest first": _retimed(runs, words, None if everything else _MOST_ENTRIES),
        "Trains on the other track": _other_track(runs, words, everything),
        "Trains turned short": _cancelled(runs, "turned short", None)
        if everything
        else _turned_short(runs, words),
        "Stranded trains": _cancelled(runs, "stranded", None if everything else MOST_ROWS),
        "Cancelled trains": _cancelled(runs, "cancelled", None if everything else MOST_ROWS),
        "Replacement buses, at the trains' booked times": list(_buses(runs, words, everything)),
    }


def _retimed(runs: Sequence[Run], words: Wording, most: int | None) -> list[str]:
    late = [(run, leg) for run in runs if (leg := run.latest_leg)]
    late.sort(key=lambda pair: (-pair[1].shift_minutes, pair[1].departure.timestamp()))
    return short_table([(run.label, words.lateness(run)) for run, _ in late], most)


def _other_track(runs: Sequence[Run], words: Wording, everything: bool) -> list[str]:
    """A row for each stretch of line and direction, the busiest first."""
    stretches: dict[tuple[str, str], list[tuple[Run, list[Leg]]]] = defaultdict(list)
    passages = [(run, legs) for run in runs for legs in run.other_track]
    for run, legs in sorted(passages, key=lambda passage: passage[1][0].departure.timestamp()):
        stretches[legs[0].from_, legs[-1].to].append((run, legs))
    rows = [
        (
            " > ".join(map(words.station, ends)),
            words.clock.span(trains[0][1][0].departure, trains[-1][1][-1].arrival),
            counted(len(trains), "train", "trains"),
            some([run.label for run, _ in trains], None if everything else _MOST_NAMES),
        )
        for ends, trains in sorted(stretches.items(), key=lambda stretch: -len(stretch[1]))
    ]
    return short_table(rows, None if everything else _MOST_ENTRIES)


def _turned_short(runs: Sequence[Run], words: Wording) -> list[str]:
    """The trains that leave out each stretch. Their messages are much alike, so the first stands for all."""
    stretches = buses_by_stretch(run for run in runs if run.outcome == "turned short")
    groups = sorted(stretches.items(), key=lambda stretch: -len(stretch[1]))
    lines = []
    for ends, buses in groups[:_MOST_ENTRIES]:
        trains = [run for run, _ in buses]
        lines.append(
            f"Not run {' > '.join(map(words.station, ends))}: {counted(len(trains), 'train', 'trains')} "
            f"({some([run.label for run in trains], _MOST_NAMES)})"
        )
        lines += (f"  {line}" for line in _cancelled(trains[:1], "turned short", None))
    return lines + not_listed(sum(len(buses) for _, buses in groups[_MOST_ENTRIES:]))


def _cancelled(runs: Sequence[Run], outcome: Outcome, most: int | None) -> list[str]:
    rows = [
        (run.label, run.entry.reason, run.entry.message)
        for run in runs
        if isinstance(run.entry, Cancellation) and run.outcome == outcome
    ]
    return short_table(rows, most)


def _buses(runs: Sequence[Run], words: Wording, everything: bool) -> Iterator[str]:
    """Under each stretch a row for each bus or, if there are many, only their times."""
    stretches = list(buses_by_stretch(runs).items())
    one_by_one = everything or sum(len(buses) for _, buses in stretches) <= MOST_ROWS
    if not one_by_one:
        stretches.sort(key=lambda stretch: -len(stretch[1]))
    shown = stretches if one_by_one else stretches[:_MOST_ENTRIES]
    for ends, buses in shown:
        yield f"{' > '.join(map(words.station, ends))}: {counted(len(buses), 'bus', 'buses')}"
        if one_by_one:
            lines = table([(words.times(bus), f"for {run.label}", run.outcome) for run, bus in buses])
        else:
            lines = _bus_times([bus for _, bus in buses], words)
        yield from (f"  {line}" for line in lines)
    yield from not_listed(sum(len(buses) for _, buses in stretches[len(shown) :]))
    if not one_by_one:
        yield "--buses-csv FILE writes every bus with its train and stops."


def _bus_times(buses: Sequence[Bus], words: Wording) -> list[str]:
    times = [words.times(bus) for bus in buses[:_MOST_TIMES]]
    lines = [", ".join(times[at : at + _TIMES_PER_LINE]) for at in range(0, len(times), _TIMES_PER_LINE)]
    if more := len(buses) - len(times):
        lines.append(f"and {more} more, the last {words.times(buses[-1])}")
    return lines
