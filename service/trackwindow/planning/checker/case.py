"""A scenario and a plan laid side by side, with times in seconds, for the rules to read."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from zoneinfo import ZoneInfo

from trackwindow.planning.checker.grants import Claim, Grant, Key, grant_of, suits
from trackwindow.planning.checker.imposed import fact_of, frozen_until
from trackwindow.planning.checker.occurrences import Periods, count_of, own_part, periods_of
from trackwindow.planning.checker.runs import Outcome, Run, places_of, run_of
from trackwindow_contracts import (
    Cancellation,
    Leg,
    OtherDays,
    Plan,
    Request,
    Route,
    Scenario,
    Slot,
    coverage_of,
)


def seconds(minutes: float | None) -> float:
    """A duration in whole seconds; one that is not given is endless."""
    return math.inf if minutes is None else round(minutes * 60)


def in_minutes(duration: float) -> str:
    return f"{round(duration / 60, 3):.10g} minutes"


class Case:
    """A scenario, a plan and the previous plan, indexed. The plan must have passed the rule `complete`."""

    def __init__(self, scenario: Scenario, plan: Plan, previous: Plan | None, trust_past: bool) -> None:
        self.plan = plan
        self.timetable = timetable = scenario.timetable
        self.other_days = scenario.other_days or OtherDays()
        self.zone = ZoneInfo(timetable.timezone)
        self.now = -math.inf if scenario.now is None else scenario.now.timestamp()
        self._urgent_now = scenario.urgent_now.timestamp() if scenario.urgent_now else self.now
        self.imposed = [fact_of(closure, timetable, self.now) for closure in scenario.imposed]
        self._followed = {one.request: one.also_closed for one in scenario.followed}
        self.slots = {slot.id: slot for slot in timetable.slots}
        self.trains = {train.id: train for train in timetable.trains}
        self.requests = {request.id: request for request in scenario.requests}
        self.known_requests = {request.id: request for request in self.other_days.requests} | self.requests
        self._periods: dict[str, Periods] = {}
        self.keys = {
            Key(name, date) for name in self.requests for date in own_part(self.periods(name), scenario)
        }
        self.tracks = {track.id for track in timetable.tracks}
        self.stations = {station.id: station for station in timetable.stations}
        self.turnbacks = {station.id for station in timetable.stations if station.turnback}
        self.headways = {
            track.id: seconds(minutes)
            for track in timetable.tracks
            if (minutes := _first_given(track.headway_minutes, timetable.headway_minutes)) is not None
        }
        # Timetabled trains imply headways, and no rule asks for these on a day without either.
        self.booked = {
            slot: run_of(self.slots[slot], None)
            for train in (timetable.trains if self.headways else ())
            for slot in train.planned or ()
        }

        same_day = previous is not None and (previous.network, previous.date) == (plan.network, plan.date)
        self.previous = previous if same_day else None
        self.trust_past = trust_past and not same_day
        self.grants = self.grants_of(plan)
        self.confirmed = {Key(one.id, one.occurrence): one for one in scenario.confirmed}
        before = plan if self.trust_past else self.previous
        self.earlier_grants = self.grants_of(before) if before else {}
        self.begun = {
            key: grant
            for key, grant in self.earlier_grants.items()
            if grant.start < self.now and key not in self.confirmed
        }
        self._released: dict[str, float] = {}
        self._already_run = self._run_before_now(before)
        self.outcomes = [self._outcome(entry) for entry in entries_of(plan)]
        self.timetabled = [outcome for outcome in self.outcomes if outcome.timetabled]
        self.catalogue = [outcome for outcome in self.outcomes if not outcome.timetabled]
        self.routes = [outcome for outcome in self.outcomes if outcome.runs and not outcome.cancelled]
        self.catalogue_routes = [outcome for outcome in self.routes if not outcome.timetabled]

    def periods(self, name: str) -> Periods:
        """All occurrences of a known request, whichever day answers them."""
        if name not in self._periods:
            self._periods[name] = periods_of(self.known_requests[name], self.zone)
        return self._periods[name]

    def grants_of(self, plan: Plan) -> dict[Key, Grant]:
        """The plan's windows for today's requests and occurrences; any other has been withdrawn."""
        return {grant.key: grant for grant in map(grant_of, plan.windows) if grant.key in self.keys}

    def now_of(self, train: str) -> float:
        """The moment before which none of the train's new legs leaves."""
        return self._urgent_now if train in self._released else self.now

    def is_amended(self, key: Key) -> bool:
        return key in self.confirmed and self.confirmed[key].amended

    def is_pinned(self, key: Key) -> bool:
        return key in self.confirmed or key in self.begun

    def pinned_holds(self, key: Key) -> frozenset[str]:
        """What a confirmed or begun window must hold."""
        request, earlier = self.requests[key.request], self.earlier_grants.get(key)
        if key in self.confirmed and self.confirmed[key].holds:
            return frozenset(self.confirmed[key].holds)
        if earlier and suits(earlier.holds, request):
            return earlier.holds
        return frozenset([*request.needs, *request.needs_one_of[:1]])

    def tracks_closed_by(self, request: Request) -> set[str]:
        closed = [site.station for site in request.stations if site.tracks is None]
        return {*request.tracks, *self._followed.get(request.id, ())}.union(
            *(self._tracks_at.get(name, ()) for name in closed)
        )

    @cached_property
    def _tracks_at(self) -> dict[str, list[str]]:
        tracks = defaultdict(list)
        for track in self.timetable.tracks:
            for name in track.between:
                tracks[name].append(track.id)
        return tracks

    @cached_property
    def claims(self) -> list[Claim]:
        """This plan's windows, then those of other days. One that is listed twice there counts once."""
        behind = {request.id: request for request in self.other_days.requests}
        own = [
            Claim(grant, self.requests[key.request], self.is_pinned(key), self.open_part(grant))
            for key, grant in self.grants.items()
        ]
        others = dict.fromkeys(map(grant_of, self.other_days.windows))
        return own + [Claim(grant, behind.get(grant.key.request), True, None) for grant in others]

    @cached_property
    def claims_by_request(self) -> dict[str, list[Claim]]:
        claims = defaultdict(list)
        for claim in self.claims:
            claims[claim.grant.key.request].append(claim)
        return claims

    def fixed_occurrences(self, name: str) -> set[dt.date | None]:
        """The occurrences of a request whose windows are pinned or another day's."""
        return {claim.grant.key.occurrence for claim in self.claims_by_request.get(name, ()) if claim.fact}

    @cached_property
    def granted_whole(self) -> set[Key]:
        """The occurrences and the requests that have all their windows, here or on other days."""
        whole = set()
        for name in self.claims_by_request.keys() & self.known_requests.keys():
            granted = {claim.grant.key.occurrence for claim in self.claims_by_request[name]}
            wanted, count = self.periods(name).keys(), count_of(self.known_requests[name])
            whole |= {Key(name, date) for date in wanted & granted}
            if len(granted) >= count if count else wanted and wanted <= granted:
                whole.add(Key(name, None))
        return whole

    def _run_before_now(self, before: Plan | None) -> dict[str, list[Run]]:
        if self.now == -math.inf:
            return {}
        baseline: dict[str, Iterable[Leg | Slot]]
        if before is None:
            baseline = {
                name: [self.slots[slot] for slot in train.planned or ()]
                for name, train in self.trains.items()
            }
        else:
            baseline = {entry.train: entry.legs for entry in entries_of(before)}
        if self.imposed:
            runs = {train: [run_of(leg, train) for leg in legs] for train, legs in baseline.items()}
            margin = seconds(self.timetable.margin_minutes)
            self._released = frozen_until(self.imposed, runs, self.previous, self._urgent_now, margin)
        return {
            train: [
                run_of(leg, train, settled=True)
                for leg in legs
                if leg.departure.timestamp()
                < (self._released.get(train, self.now) if train in self.trains else self.now)
            ]
            for train, legs in baseline.items()
        }

    def _outcome(self, entry: Route | Cancellation) -> Outcome:
        train = self.trains[entry.train]
        already_run = self._already_run.get(entry.train, [])
        runs = [run_of(leg, entry.train) for leg in entry.legs]
        if self.booked:
            for run in runs:
                slot = self.booked.get(run.slot)
                run.as_booked = slot is not None and slot.departure == run.departure and slot.way == run.way
        cancelled = isinstance(entry, Cancellation)
        if train.max_delay_minutes is None or not train.planned:
            for run, fact in zip(runs, already_run, strict=False):
                if not self.is_same_slot(fact, run):
                    break
                run.settled, run.ran_as = True, fact.slot
            return Outcome(train, runs, cancelled, already_run, [], None)
        # The second part of a short turn may have begun before the first ends, so facts need not lead.
        if facts := {(fact.way, fact.shift) for fact in already_run}:
            for run in runs:
                run.settled = run.departure < self.now and (run.way, run.shift) in facts
        booked = [self.booked[slot] for slot in train.planned]
        return Outcome(train, runs, cancelled, already_run, booked, places_of(runs, train.planned))

    def is_renamed(self, earlier: Run) -> bool:
        """Whether the slot id of an earlier plan's leg no longer stands for that run."""
        slot = self.slots.get(earlier.slot)
        return slot is None or run_of(slot, None).way != earlier.way

    def is_same_slot(self, earlier: Run, run: Run) -> bool:
        return earlier.way == run.way and (earlier.slot == run.slot or self.is_renamed(earlier))

    @cached_property
    def traffic(self) -> dict[str, list[Run]]:
        """Everything that occupies each track, in order of departure and then of arrival."""
        runs = [run for outcome in self.outcomes for run in outcome.runs]
        runs += [run_of(leg, None, settled=True) for leg in self.other_days.legs]
        runs += [run_of(leg, None, settled=True, as_booked=True) for leg in self.other_days.booked_legs]
        for train, already_run in self._already_run.items():
            if train not in self.trains:
                runs += already_run
        by_track = defaultdict(list)
        for run in runs:
            by_track[run.track].append(run)
        for on_track in by_track.values():
            on_track.sort(key=attrgetter("arrival"))
            on_track.sort(key=attrgetter("departure"))
        return by_track

    @cached_property
    def covered(self) -> list[tuple[float, float]]:
        """The stretches of time in which all traffic is known; those that touch are joined."""
        parts = [coverage_of(self.timetable), *self.other_days.covers]
        joined: list[tuple[float, float]] = []
        for start, end in sorted((part.start.timestamp(), part.end.timestamp()) for part in parts):
            if joined and start <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(joined[-1][1], end))
            else:
                joined.append((start, end))
        return joined

    def is_covered(self, start: float, end: float) -> bool:
        return any(first <= start and end <= last for first, last in self.covered)

    def known(self) -> str:
        return " and ".join(self.period(*stretch) for stretch in self.covered)

    def open_part(self, grant: Grant) -> tuple[float, float] | None:
        """The part of a window that this plan decided.

        That is none of a confirmed one, and the growth of a begun or an amended one.
        """
        if self.is_amended(grant.key) and (before := self.earlier_grants.get(grant.key)):
            if not before.start <= grant.start <= before.end:
                return grant.start, grant.end
            return (before.end, grant.end) if grant.end > before.end else None
        if grant.key in self.confirmed:
            return None
        if (begun := self.begun.get(grant.key)) is not None:
            return (begun.end, grant.end) if grant.end > begun.end else None
        return grant.start, grant.end

    def clock(self, timestamp: float) -> str:
        return dt.datetime.fromtimestamp(timestamp, self.zone).isoformat()

    def period(self, start: float, end: float) -> str:
        return f"{self.clock(start)} to {self.clock(end)}" if end < math.inf else f"from {self.clock(start)}"


def _first_given(own: float | None, default: float | None) -> float | None:
    return default if own is None else own


def entries_of(plan: Plan) -> list[Route | Cancellation]:
    return [*plan.routes, *plan.cancelled]
