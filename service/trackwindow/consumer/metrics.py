"""The service's Prometheus metrics. No label holds users' text, so the number of series is bounded."""

import itertools
import re

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from trackwindow_contracts import Plan

STARTS = ("same_day", "previous_day", "planned", "none")
SOLVE_OUTCOMES = ("optimal", "feasible", "early", "failed", "abandoned")
COMMAND_KINDS = (
    "timetable",
    "request",
    "confirmation",
    "withdrawal",
    "amendment",
    "imposedclosure",
    "lifting",
    "quoterequest",
    "unknown",
)
COMMAND_OUTCOMES = ("accepted", "refused", "repeated", "dead_letter")
REJECTION_REASONS = ("traffic", "time_limit", "unknown_track", "outside_timetable", "in_the_past", "invalid")
CANCELLATION_REASONS = ("window", "closure", "capacity", "no_route", "stranded", "in_the_past", "time_limit")
FAILURE_CAUSES = ("crash", "hang", "memory", "error")
DISCARD_CAUSES = ("timetable", "confirmation", "request", "late", "lease", "shutdown", "closure", "deadline")
AMENDMENT_OUTCOMES = ("granted", "declined")
WARNING_KINDS = (
    "train_in_closure",
    "train_in_window",
    "stranded_at_works",
    "track_followed",
    "unknown_track",
    "emergency_waits",
    "uncertain_way",
    "assumed_track",
    "unknown_traffic",
    "broken_coupling",
)
INCIDENT_KINDS = (
    "lp_retry",
    "lp_failure",
    "milp_failure",
    "programme_failure",
    "too_many_windows",
    "bound_discarded",
    "window_withheld",
    "grant_restored",
    "memory_unreadable",
)
UNPROVEN_REASONS = (
    "time_limit",
    "stopped",
    "lp_failure",
    "too_many_windows",
    "bound_discarded",
    "search_limit",
)
STALLING_WORK = ("reading", "intake", "planning")
REDIS_STEPS = (
    "reading",
    "intake",
    "staleness",
    "commit",
    "lease",
    "upkeep",
    "retention",
    "shutdown",
    "quote",
)
QUOTE_OUTCOMES = ("quoted", "no_timetable", "refused", "failed", "expired")
QUOTE_DROP_CAUSES = ("job", "claim", "outdated")

_SECONDS_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 30, 60, 120, 300, 600)
_GAP_BUCKETS = (0, 0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1)
# Further buckets, which show by how much a solve overran its limit.
_TIME_LIMIT_MULTIPLES = (1, 1.25, 2, 5)
_LABEL_VALUE = re.compile(r"[a-z][a-z0-9_]{0,39}")
_MOST_LABEL_VALUES = 32


class _OpenLabel:
    """A label whose values the planner may extend. A malformed or excess value becomes `other`."""

    def __init__(self, known: tuple[str, ...]) -> None:
        self._values = set(known)

    def value_for(self, name: str | None) -> str:
        if name and _LABEL_VALUE.fullmatch(name) and len(self._values) < _MOST_LABEL_VALUES:
            self._values.add(name)
        return name if name in self._values else "other"


class Metrics:
    """One replica's metrics. The gauges of streams show shared state: take their `max` over replicas."""

    def __init__(self, time_limit: float = 60.0) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(namespace="trackwindow", registry=self.registry)
        past_limit = (round(factor * time_limit, 3) for factor in _TIME_LIMIT_MULTIPLES)
        seconds = tuple(sorted({*_SECONDS_BUCKETS, *past_limit}))

        self.solve_duration = self._histogram(
            "solve_duration_seconds", "Time of a whole solve.", seconds, outcome=SOLVE_OUTCOMES, start=STARTS
        )
        self.stage_duration = self._histogram(
            "stage_duration_seconds", "Time of one stage of a solve.", seconds, stage=(), outcome=(), start=()
        )
        self.gap = self._histogram(
            "solve_gap_ratio", "Relative gap of the first unproven stage.", _GAP_BUCKETS
        )
        self.command_to_plan = self._histogram(
            "command_to_plan_seconds", "Time from a day's oldest waiting command to its revision.", seconds
        )
        self.closure_to_plan = self._histogram(
            "closure_to_plan_seconds",
            "Time from an imposed closure to a day's first plan that obeys it.",
            seconds,
        )
        self.warm_start_routes = self._counter(
            "warm_start_routes",
            "Routes that warm starts offered, that were usable, and that were kept.",
            start=STARTS,
            state=("offered", "usable", "kept"),
        )
        self.commands = self._counter(
            "commands", "Commands taken in.", kind=COMMAND_KINDS, outcome=COMMAND_OUTCOMES
        )
        self.revisions = self._counter("revisions", "Plans published.", status=("optimal", "feasible"))
        self.grants = self._counter("windows_assigned", "Windows announced as new or moved.")
        self.rejections = self._counter("windows_rejected", "Rejections announced.", reason=REJECTION_REASONS)
        self.revocations = self._counter("windows_revoked", "Rejections that took a grant away.")
        self.cancellations = self._counter(
            "trains_cancelled", "Cancellations announced.", reason=CANCELLATION_REASONS
        )
        self.amendments = self._counter(
            "amendments", "Amendments for more time that were decided.", outcome=AMENDMENT_OUTCOMES
        )
        self.warnings = self._counter(
            "plan_warnings", "Warnings that were new in a plan.", kind=WARNING_KINDS
        )
        self.solver_failures = self._counter("solver_failures", "Solves that failed.", cause=FAILURE_CAUSES)
        self._incidents = self._counter(
            "planner_incidents", "Incidents that the planner logged.", kind=INCIDENT_KINDS
        )
        self._unproven = self._counter(
            "unproven_stages", "Stages that a solve left unproven.", reason=UNPROVEN_REASONS
        )
        self._incident_kinds, self._unproven_reasons = (
            _OpenLabel(INCIDENT_KINDS),
            _OpenLabel(UNPROVEN_REASONS),
        )
        self.discards = self._counter(
            "plans_discarded", "Solves that went stale before they could be published.", cause=DISCARD_CAUSES
        )
        self.expired_leases = self._counter("leases_expired", "Jobs taken back from a silent replica.")
        self.new_dead_letters = self._counter(
            "dead_letters_written", "Dead letters written.", kind=("command", "planning")
        )
        self.quotes = self._counter("quotes", "Quotes answered.", outcome=QUOTE_OUTCOMES)
        self.quotes_dropped = self._counter(
            "quotes_dropped", "Times that the work on a quote was dropped.", cause=QUOTE_DROP_CAUSES
        )
        self.quote_duration = self._histogram(
            "quote_duration_seconds", "Time from a quote's acceptance to its answer.", seconds
        )
        self.quotes_waiting = self._gauge("quotes_waiting", "Quotes that are accepted and not answered.")

        streams = ("commands", "planning")
        self.backlog = self._gauge("backlog_entries", "Entries that no replica has read.", stream=streams)
        self.pending = self._gauge("pending_entries", "Entries read but not finished.", stream=streams)
        self.oldest_age = self._gauge(
            "oldest_entry_age_seconds", "Age of the oldest unfinished entry.", stream=streams
        )
        self.dead_letters = self._gauge("dead_letters", "Entries in the dead-letter stream.")
        self.last_success = self._gauge(
            "last_success_timestamp_seconds", "When this replica last finished a job; 0 before the first."
        )
        self.redis_up = self._gauge("redis_up", "1 while Redis answers and takes writes.")
        self.redis_memory = self._gauge(
            "redis_memory_used_ratio",
            "Redis's memory over its maxmemory; 0 if there is none or it is hidden.",
        )
        self.redis_errors = self._counter(
            "redis_errors", "Calls to Redis that failed and were survived.", step=REDIS_STEPS
        )
        self.stalled = self._gauge(
            "stalled", "1 while this replica's work makes no progress.", work=STALLING_WORK
        )
        self.ready = self._gauge("ready", "1 while /readyz answers 200.")
        self.solvers = self._gauge("solvers", "Solver processes configured.")
        self.solvers_busy = self._gauge("solvers_busy", "Solver processes at work.")
        self._gauge("time_limit_seconds", "The time limit of one solve.").set(time_limit)

    def observe_solve(self, plan: Plan, seconds: float) -> None:
        """Record a finished solve. Days planned together share their stages, so pass one of them."""
        start = plan.warm_start.source
        self.solve_duration.labels(plan.status if plan.final else "early", start).observe(seconds)
        if not plan.final:
            # Its stages and its gap are those of a search that goes on.
            return
        for stage in plan.stages:
            outcome = "proven" if stage.proven else "unproven"
            self.stage_duration.labels(stage.name, outcome, start).observe(stage.seconds)
            if not stage.proven:
                self._unproven.labels(self._unproven_reasons.value_for(stage.unproven_reason)).inc()
        gaps = (
            abs(stage.value - stage.bound) / max(abs(stage.value), abs(stage.bound), 1)
            for stage in plan.stages
            if not stage.proven
        )
        self.gap.observe(next(gaps, 0.0))
        for state in ("offered", "usable", "kept"):
            self.warm_start_routes.labels(start, state).inc(getattr(plan.warm_start, state))

    def count_incidents(self, kind: str, count: int) -> None:
        self._incidents.labels(self._incident_kinds.value_for(kind)).inc(count)

    def _counter(self, name: str, text: str, **labels: tuple[str, ...]) -> Counter:
        counter = Counter(name, text, list(labels), namespace="trackwindow", registry=self.registry)
        _start_at_zero(counter, labels)
        return counter

    def _gauge(self, name: str, text: str, **labels: tuple[str, ...]) -> Gauge:
        gauge = Gauge(name, text, list(labels), namespace="trackwindow", registry=self.registry)
        _start_at_zero(gauge, labels)
        return gauge

    def _histogram(
        self, name: str, text: str, buckets: tuple[float, ...], **labels: tuple[str, ...]
    ) -> Histogram:
        histogram = Histogram(
            name, text, list(labels), namespace="trackwindow", registry=self.registry, buckets=buckets
        )
        _start_at_zero(histogram, labels)
        return histogram


def _start_at_zero(metric: Counter | Gauge | Histogram, labels: dict[str, tuple[str, ...]]) -> None:
    # increase() misses the first event of a series that did not exist before it.
    if labels:
        for values in itertools.product(*labels.values()):
            metric.labels(*values)
