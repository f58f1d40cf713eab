"""Rules on the legs of a timetabled train. Legs already run are facts, so no rule is checked among them."""

from collections import defaultdict
from collections.abc import Iterator

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.runs import Outcome, Run
from trackwindow_contracts import Gap
from trackwindow_contracts.errors import quote


def retiming(case: Case) -> Iterator[str]:
    """It alone runs its planned slots, in order, each whole steps later and on any parallel track."""
    if not case.timetabled:
        return
    ends = {track.id: track.between for track in case.timetable.tracks}
    step = seconds(case.timetable.step_minutes)
    for outcome in case.timetabled:
        if outcome.places is None or (not outcome.cancelled and len(outcome.places) < len(outcome.booked)):
            yield f"{outcome} does not run its planned slots in their order"
            continue
        most = seconds(outcome.train.max_delay_minutes)
        for run, place in zip(outcome.runs, outcome.places, strict=True):
            if run.as_booked and not run.shift:
                continue
            slot = outcome.booked[place]
            shift = run.departure - slot.departure
            if (run.from_, run.to, run.arrival - shift) != (slot.from_, slot.to, slot.arrival):
                yield f"{run} has other ends or another running time in the timetable"
                continue
            if run.shift != shift:
                yield f"{run} is shifted by {in_minutes(shift)}, but states {in_minutes(run.shift)}"
            if run.settled or run.as_booked:
                continue
            if not 0 <= shift <= most:
                yield f"{run} is shifted by {in_minutes(shift)}, outside 0 to {in_minutes(most)}"
            elif shift % step:
                yield f"{run} is shifted by {in_minutes(shift)}, which is no multiple of {in_minutes(step)}"
            if ends.get(run.track) not in ((run.from_, run.to), (run.to, run.from_)):
                yield f"{run} is on {quote(run.track)}, which is no track between its stations"
            if not case.is_covered(run.departure, run.arrival):
                moved = case.period(run.departure, run.arrival)
                yield f"{run} is moved to {moved}, but traffic is known only for {case.known()}"
    yield from _taken_by_others(case)


def _taken_by_others(case: Case) -> Iterator[str]:
    if not case.catalogue:
        return
    owners = {slot.slot: outcome for outcome in case.timetabled for slot in outcome.booked}
    for outcome in case.catalogue:
        for run in outcome.runs:
            if not run.settled and run.slot in owners:
                yield f"{run} belongs to timetabled {owners[run.slot]}"


def _open_stops(case: Case) -> Iterator[tuple[Outcome, Run, Run]]:
    """The stops of timetabled trains that are neither as booked nor wholly in the past."""
    for outcome in case.timetabled:
        if outcome.places is not None:
            for before, run in outcome.stops():
                if not (before.as_booked and run.as_booked) and not (before.settled and run.settled):
                    yield outcome, before, run


def stop(case: Case) -> Iterator[str]:
    """A stop is no shorter than as booked or than `shortest_stop_minutes`, whichever is less."""
    shortest = seconds(case.timetable.shortest_stop_minutes)
    for outcome, before, run in _open_stops(case):
        lasts = run.departure - before.arrival
        if lasts < shortest:
            least = min(shortest, case.booked[run.slot].departure - case.booked[before.slot].arrival)
            if lasts < least:
                yield (
                    f"{outcome} stops {in_minutes(lasts)} at {quote(before.to)}, "
                    f"but needs {in_minutes(least)} there"
                )


def crossover(case: Case) -> Iterator[str]:
    """Without one, a train stays on or off its booked track, and keeps its place among three or more."""
    without = {station.id for station in case.timetable.stations if not station.crossover}
    if not without:
        return
    parallel = defaultdict(list)
    for track in case.timetable.tracks:
        parallel[frozenset(track.between)].append(track.id)
    for outcome, before, run in _open_stops(case):
        if before.to not in without:
            continue
        arrives_off, leaves_off = (one.track != case.booked[one.slot].track for one in (before, run))
        crosses = arrives_off != leaves_off
        if arrives_off and leaves_off:
            behind, ahead = (parallel[frozenset((one.from_, one.to))] for one in (before, run))
            if len(behind) >= 3 and len(ahead) >= 3 and before.track in behind and run.track in ahead:
                crosses = behind.index(before.track) != ahead.index(run.track)
        if crosses:
            yield (
                f"{outcome} goes from track {quote(before.track)} to {quote(run.track)} "
                f"at {quote(before.to)}, which has no crossover"
            )


def short_turn(case: Case) -> Iterator[str]:
    """A cancelled train runs on only around one gap between turnbacks, and states what it leaves out."""
    outcomes = {outcome.train.id: outcome for outcome in case.outcomes if outcome.cancelled}
    for entry in case.plan.cancelled:
        outcome = outcomes[entry.train]
        if not (outcome.timetabled and outcome.runs):
            if entry.gap is not None:
                yield f"{outcome} has a gap, but {'no legs' if outcome.timetabled else 'is not timetabled'}"
        elif outcome.places is not None:
            if not all(run.settled for run in outcome.runs) and (why := why_no_short_turn(case, outcome)):
                yield f"{outcome} is cancelled and runs on, but {why}"
            yield from _stated_gap(case, outcome, entry.gap)


def why_no_short_turn(case: Case, outcome: Outcome) -> str | None:
    """What keeps the legs of a cancelled train from being a short turn, if anything."""
    if not outcome.train.may_turn:
        return "may not be turned short"
    gap = outcome.left_out()
    if not gap:
        return "leaves out no leg"
    if gap[-1] - gap[0] >= len(gap):
        return "leaves out more than one stretch"
    for place in (gap[0], gap[-1] + 1):
        if 0 < place < len(outcome.booked) and outcome.booked[place].from_ not in case.turnbacks:
            return f"{quote(outcome.booked[place].from_)} is no turnback"
    return None


def _stated_gap(case: Case, outcome: Outcome, gap: Gap | None) -> Iterator[str]:
    if not (places := outcome.left_out()):
        return
    first, last = outcome.booked[places[0]], outcome.booked[places[-1]]
    times = [time and time.timestamp() for time in (gap.departure, gap.arrival)] if gap else []
    if gap is None or (gap.from_, gap.to, *times) != (first.from_, last.to, first.departure, last.arrival):
        yield (
            f"{outcome} leaves out {quote(first.from_)} to {quote(last.to)}, "
            f"{case.period(first.departure, last.arrival)}, but states {'another' if gap else 'no'} gap"
        )
