"""The summary's sections on requests: their windows, their crews and their rejections."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from trackwindow.cli.output.layout import not_listed, some, table
from trackwindow.report.clock import Clock, duration
from trackwindow.report.impact import Impact, effects
from trackwindow.report.wording import Wording
from trackwindow.report.works import Work, folded
from trackwindow.report.works_wording import asked, counted, dates_of, message_lines, occurrences, taken
from trackwindow_contracts import Rejection, Span, Window

_MOST_OCCURRENCES = 14
_MOST_NAMES = 6


def windows(works: Sequence[Work], words: Wording, impact: Impact, everything: bool) -> list[str]:
    """A row for each single window; then a line for each series, with its windows beneath."""

    def cells(work: Work, window: Window, *more: str) -> list[str]:
        return window_cells(window, words.clock, impact, "amended" * (window in work.amended), *more)

    singles = [(work, window) for work in works if not work.is_series for window in work.windows]
    lines = table([[work.id, *cells(work, window, _taken(work, words))] for work, window in singles])
    for work in (work for work in works if work.is_series and work.windows):
        listed = work.windows[: None if everything else _MOST_OCCURRENCES]
        heading = [f"{occurrences(work, len(work.windows))} granted", _taken(work, words)]
        heading += [f"asked {asked(work, words.clock)}"] if work.request else []
        lines.append(f"{work.id}  {'; '.join(heading)}")
        rows = table([cells(work, one) for one in listed]) + not_listed(len(work.windows) - len(listed))
        lines += (f"  {row}" for row in rows)
    return lines


def window_cells(window: Window, clock: Clock, impact: Impact, *more: str) -> list[str]:
    """A window's times, its length, and what else there is to say of it."""
    holds = window.holds and f"holds {', '.join(window.holds)}"
    trains = (affected := impact.of(window)) and f"trains: {effects(affected)}"
    notes = filter(None, ["confirmed" * window.confirmed, *more, holds, trains])
    return [*_period(clock, window), "; ".join(map(str, notes))]


def crews(works: Sequence[Work], everything: bool) -> list[str]:
    """A row for each crew or machine, with its hours and its requests."""
    held: dict[str, list[Window]] = defaultdict(list)
    for window in (window for work in works for window in work.windows):
        for name in window.holds:
            held[name].append(window)
    return table(
        [
            (
                name,
                counted(len(own), "window", "windows"),
                duration(sum(map(_minutes, own))),
                some(list(dict.fromkeys(one.request for one in own)), None if everything else _MOST_NAMES),
            )
            for name, own in sorted(held.items())
        ]
    )


def rejections(
    works: Sequence[Work], words: Wording, everything: bool, with_nights: bool = True
) -> Iterator[str]:
    """Each rejection with what is in its way. Without `everything`, a series' equal ones are told once."""
    clock = words.clock
    for work in works:
        groups = [[one] for one in work.rejections] if everything else folded(work.rejections)
        if has_dates := any(one.occurrence for one in work.rejections):
            heading = [f"{occurrences(work, len(work.rejections))} rejected"]
            heading += [f"asked {asked(work, clock)}"] if work.request else []
            yield f"{work.id}  {'; '.join(heading)}"
        for group in groups:
            lines = _rejection(dates_of(work, group, clock) or work.id, group, words, with_nights)
            yield from ("  " * has_dates + line for line in lines)


def unanswered(works: Sequence[Work], clock: Clock) -> list[str]:
    """The requests that these plans do not mention, such as a job for any night that has another."""
    return table([(one.id, asked(one, clock)) for one in works if not one.windows and not one.rejections])


def _rejection(name: str, group: Sequence[Rejection], words: Wording, with_nights: bool) -> Iterator[str]:
    first, clock = group[0], words.clock
    differ = any(one.message != first.message for one in group)
    opening, *lines = message_lines(first, with_nights)
    yield f"{name}  {first.reason}  {'The first: ' * differ}{opening}"
    yield from (f"  {line}" for line in lines)
    if first.revoked:
        yield f"  Loses its window: {clock.span(first.revoked.start, first.revoked.end)}"
    if first.blocking_trains:
        yield f"  Blocking trains: {', '.join(map(words.train, first.blocking_trains))}"
    if first.blocking_requests:
        yield f"  Blocking requests: {', '.join(first.blocking_requests)}"
    for alternative in first.alternatives:
        yield "  Alternative: {} ({})".format(*_period(clock, alternative))
    if others := sum(bool(one.alternatives) for one in group[1:]):
        yield f"  Others with alternatives: {others}. See --all-routes."


def _taken(work: Work, words: Wording) -> str:
    """A closed station stands for the tracks that end there, so only those asked for are named beside it."""
    window = work.windows[0]
    tracks = work.request.tracks if work.request and window.stations else window.tracks
    return taken(tracks, window.stations, words)


def _minutes(period: Span | Window) -> float:
    return (period.end.timestamp() - period.start.timestamp()) / 60


def _period(clock: Clock, period: Span | Window) -> tuple[str, str]:
    return clock.span(period.start, period.end), duration(_minutes(period))
