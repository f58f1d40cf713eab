"""The windows and requests outside a group that its plans must respect or may rely on."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from trackwindow.consumer.jobs.closed_tracks import also_closed_by_window
from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.series import count_of
from trackwindow.consumer.store.periods import overlaps_any, period_of
from trackwindow.consumer.store.records import StoredRequest, load
from trackwindow.consumer.store.store import Store
from trackwindow.consumer.validity import has_works_rules
from trackwindow_contracts import OtherDays, Request, Window


async def other_works(store: Store, snapshot: Snapshot, group: Group, clearance: int) -> OtherDays:
    """The windows near the group, and at any distance those of predecessors, successors and counts.

    The requests are those behind these windows, and all predecessors, since a cycle can lead through any.
    """
    own = {name: snapshot.requests[name] for day in group.days for name in day.requests}
    named = {name for stored in own.values() for name in stored.request.after}
    known = snapshot.requests | await _done(store, snapshot.network, named - snapshot.requests.keys())
    tied = named | {name for name, stored in own.items() if count_of(stored.request)}
    tied |= {name for name, stored in known.items() if not own.keys().isdisjoint(stored.request.after)}
    near = group.periods(clearance)
    within_transfer = group.periods(clearance + max(day.longest_transfer for day in snapshot.days.values()))

    found: dict[tuple[str, object], tuple[Window, Request | None]] = {}
    for window, asked in _windows(snapshot, group, known.values()):
        if window.request in tied or overlaps_any(
            period_of(window), within_transfer if window.holds else near
        ):
            found[window.request, window.occurrence or window.start] = window, asked
    requests = {name: known[name].wanted for name in _with_predecessors(named, known) - own.keys()}
    for window, asked in found.values():
        name = window.request
        if name in own:
            requests[name] = group.narrowed(own[name].wanted)
        elif name in known and (asked or has_works_rules(known[name].request)):
            requests[name] = _stricter(requests.get(name, known[name].wanted), asked)
        elif asked and name not in named:
            requests[name] = replace(asked, after=[])
    windows = [window for window, _ in found.values()]
    return OtherDays(windows=windows, requests=[requests[name] for name in sorted(requests)])


async def _done(store: Store, network: str, names: set[str]) -> dict[str, StoredRequest]:
    wanted, key = sorted(names), store.keys.of(network).done
    records = await store.read([("HGET", key, name) for name in wanted]) if wanted else []
    return {name: load(raw, StoredRequest) for name, raw in zip(wanted, records, strict=True) if raw}


def _windows(
    snapshot: Snapshot, group: Group, records: Iterable[StoredRequest]
) -> Iterator[tuple[Window, Request | None]]:
    """Every window outside the group, with the request that it was assigned for if that is kept."""
    dates = set(group.dates)
    yield from ((window, None) for stored in records for window in stored.done)
    for day in snapshot.days.values():
        if day.date not in dates:
            for name, window in day.windows.items():
                tracks = [*window.tracks, *also_closed_by_window(window, day, group.days)]
                yield replace(window, date=day.date, tracks=tracks), day.asked.get(name)


def _with_predecessors(names: set[str], known: dict[str, StoredRequest]) -> set[str]:
    found = names & known.keys()
    waiting = list(found)
    while waiting:
        waiting += (new := (known.keys() & known[waiting.pop()].request.after) - found)
        found |= new
    return found


def _stricter(request: Request, asked: Request | None) -> Request:
    """A published window keeps its sole use and its transfer until its own day is planned again."""
    if asked is None:
        return request
    transfer = max(request.transfer_minutes, asked.transfer_minutes)
    return replace(request, sole_use=request.sole_use or asked.sole_use, transfer_minutes=transfer)
