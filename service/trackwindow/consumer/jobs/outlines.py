"""The completion of the outlines that the first release stored, which do not say where tracks lie."""

import asyncio
import logging

from msgspec.structs import replace

from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.records import dump, ends_of, load
from trackwindow.consumer.store.store import Store
from trackwindow_contracts import Timetable


async def with_whole_outlines(store: Store, snapshot: Snapshot, clock: float) -> Snapshot:
    """The snapshot, read again after the tracks' ends are added to each day that is not over."""
    keys = store.keys.of(snapshot.network)
    footprints = {date: day.outline.footprint for date, day in snapshot.days.items()}
    dates = [date for date, one in footprints.items() if one.ends is None and one.extent[1] > clock]
    for date in dates:
        raw, timetable = await store.read([("HGET", keys.days, str(date)), ("GET", keys.timetable(date))])
        outline = snapshot.days[date].outline
        if raw and timetable and load(raw, type(outline)) == outline:
            ends = ends_of(await asyncio.to_thread(load, timetable, Timetable))
            transaction = store.transaction()
            transaction.expect(keys.days, str(date), raw)
            whole = replace(outline, footprint=replace(outline.footprint, ends=ends))
            transaction.add("HSET", keys.days, str(date), dump(whole))
            if await store.commit(transaction) is None:
                log(logging.INFO, "outline completed", network=snapshot.network, date=date)
    return await Snapshot.read(store, snapshot.network) if dates else snapshot
