"""The experiments on days with timetabled trains, most of them against the CP-SAT peer."""

import statistics
from collections.abc import Sequence
from functools import partial

from benchmarks import passenger_measurements
from benchmarks.experiments import BenchmarkRun, Experiment, Verdict
from benchmarks.measurements import Instance, in_fresh_process
from benchmarks.passenger_measurements import PassengerMeasurement
from benchmarks.peer_result import PeerResult

PLANNER_LIMIT, LONG_PEER_LIMIT, BLOCKADE_SECONDS = 20, 60, 30
# The size of a scenario file that has timetabled trains.
TIMETABLED = "timetabled"


def _solve(run: BenchmarkRun, day: Instance, seconds: float) -> PassengerMeasurement:
    return in_fresh_process(passenger_measurements.solve, day, seconds * run.time_scale)


def describe(solved: PassengerMeasurement) -> str:
    proof = f"unproven: {', '.join(solved.unproven)}" if solved.unproven else "all proven"
    return (
        f"{solved.trains:,} trains; {solved.granted} of {solved.requests} granted, "
        f"{solved.cancelled} cancelled, {solved.moved} moved, {solved.delay_minutes:,.0f} min late; {proof}; "
        f"{solved.seconds:.2f} s, {solved.peak_megabytes:.0f} MB"
    )


def describe_peer(peer: PeerResult, megabytes: float) -> str:
    found = "no plan"
    if plan := peer.plan:
        found = f"{plan.cancelled} cancelled, {plan.moved} moved, {plan.delay_minutes:,.0f} min late"
    return (
        f"{peer.movable} trains movable; {found}; {peer.status}; "
        f"{peer.seconds:.2f} s, of which the solver {peer.solver_seconds:.2f} s, {megabytes:.0f} MB"
        + (f"; it ignores {', '.join(peer.ignored)}" if peer.ignored else "")
    )


def judge_against_peer(solved: PassengerMeasurement, peer: PeerResult, peer_megabytes: float) -> Verdict:
    """No more cancellations than the peer and a proof wherever it has one, within the time limit."""
    proves = peer.status == "optimal"
    # A rejected request would save trains that the peer has to cancel.
    as_good = peer.plan is None or (
        solved.granted == solved.requests and solved.cancelled <= peer.plan.cancelled
    )
    return Verdict(
        as_good and not (proves and solved.unproven) and solved.seconds <= PLANNER_LIMIT * 1.1 + 1,
        f"planner: {describe(solved)}. Peer: {describe_peer(peer, peer_megabytes)}",
        (peer.seconds / solved.seconds, peer.solver_seconds / solved.seconds) if proves else None,
    )


def against_peer(peer_limit: float, most_megabytes: float, run: BenchmarkRun, day: Instance) -> Verdict:
    solved = _solve(run, day, PLANNER_LIMIT)
    peer, megabytes = in_fresh_process(passenger_measurements.solve_peer, day, peer_limit * run.time_scale)
    verdict = judge_against_peer(solved, peer, megabytes)
    return verdict._replace(met=verdict.met and solved.peak_megabytes < most_megabytes)


def mean_speedup(verdicts: Sequence[Verdict]) -> Verdict:
    """The geometric mean over the days that the peer proves. The planner's time counts, proven or not."""
    speedups = [verdict.speedups for verdict in verdicts if verdict.speedups]
    if not speedups:
        return Verdict(None, "the peer proves none of these days")
    whole, solver = map(statistics.geometric_mean, zip(*speedups, strict=True))
    return Verdict(
        whole >= 1,
        f"on the {len(speedups)} of {len(verdicts)} days that the peer proves, "
        f"the planner is {whole:.2f} times as fast in the geometric mean, "
        f"and {solver:.2f} times as fast as the peer's solver alone",
    )


def as_published(run: BenchmarkRun, day: Instance) -> Verdict:
    solved = _solve(run, day, PLANNER_LIMIT)
    untouched = not (solved.cancelled or solved.moved or solved.unproven)
    return Verdict(untouched and solved.seconds <= 2, describe(solved))


def judge_blockade(solved: PassengerMeasurement) -> Verdict:
    """The blockade is granted, and every train that it stops runs on both sides of it."""
    turned = ", ".join(f"{count} at {station}" for station, count in solved.turned_at.items()) or "none"
    met = solved.granted == solved.requests and 0 < solved.both_sides == solved.cancelled
    return Verdict(
        met and solved.seconds <= BLOCKADE_SECONDS,
        f"{describe(solved)}; {solved.both_sides} run on both sides; turned short: {turned}",
    )


def blockade(run: BenchmarkRun, day: Instance) -> Verdict:
    # The limit may be overrun by 10% and a second.
    return judge_blockade(_solve(run, day, (BLOCKADE_SECONDS - 1) / 1.1))


PASSENGER_EXPERIMENTS = {
    "retiming": Experiment(
        ("line-1r", "line-4r", "suburban-1r", "suburban-5r", "metropolitan-1r", "national-1r", TIMETABLED),
        "in 20 s each, no more cancellations than the peer; where it proves, proven and at least as fast",
        partial(against_peer, PLANNER_LIMIT, float("inf")),
        mean_speedup,
    ),
    "as-published": Experiment(("national-0r",), "as published, proven within 2 s", as_published),
    "closures": Experiment(
        ("national-20r",),
        "in 20 s, no more cancellations than the peer in 60 s; 1 GB",
        partial(against_peer, LONG_PEER_LIMIT, 1000),
    ),
    "blockade": Experiment(("blockade",), "trains turned short on both sides, within 30 s", blockade),
}
