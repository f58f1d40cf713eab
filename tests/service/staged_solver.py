"""The real solver process, which also obeys a network's cue.

hold: keep the finished plan back while the cue stands. dawdle: the same before planning. With "until
stopped" added, they last until the solver is told to stop. rush: plan without any time. crash, hang and
hog: as they say. report: log progress and two incidents, and leave the last stage unproven. flood: log
more than the service forwards. warn and crash: log an incident first. raise: an exception. blunder:
plan as if AB were closed until 10:30, and leave that unproven. hasten: leave a plan unproven, and hold the
one that follows a plan which is not final. early: answer as early as on a large day. early and hold: the
same, and hold the solve that follows. Without these two no plan is early, however slow the machine.
"""

import ctypes
import dataclasses
import datetime as dt
import math
import os
import resource
import signal
import time

from msgspec import UNSET
from msgspec.structs import replace

from tests.service.incidents import flood_the_log, last_stage_unproven, log_progress_and_incidents
from tests.service.line import at
from tests.service.stage import Staging
from trackwindow.consumer.solver import child
from trackwindow_contracts import Closure


def blunder(scenario, previous):
    """A valid plan that is not the best, and so may claim no bound and leave nothing for the next solve."""
    from trackwindow.planning import plan

    start, end = (dt.datetime.fromisoformat(at(clock)) for clock in ("10:00", "10:30"))
    closed = replace(scenario.timetable, closures=[Closure(tracks=["AB"], start=start, end=end)])
    poor = plan(replace(scenario, timetable=closed), previous)
    stages = [replace(one, bound=0, proven=False, unproven_reason="time_limit") for one in poor.stages]
    return replace(poor, status="feasible", stages=stages, memory=UNSET)


def load_planner():
    from trackwindow.planning import plan_days

    stage = Staging(os.environ["STAGE"])

    def planner(days, limits):
        first = days[0][0]
        network, dates = first.timetable.network, " ".join(str(day.timetable.date) for day, _ in days)
        cue = stage.cue_of(network)
        stage.note_solve(
            network, f"{os.getppid()} {os.getpid()} {first.now.timestamp()} {limits.seconds} {dates}"
        )

        def wait_while(wanted):
            while cue == wanted == stage.cue_of(network) or (
                cue == f"{wanted} until stopped" and not limits.should_stop()
            ):
                time.sleep(0.005)

        if cue in ("report", "warn and crash"):
            log_progress_and_incidents()
        if cue == "flood":
            flood_the_log()
        if cue in ("crash", "warn and crash"):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        if cue == "raise":
            raise ArithmeticError
        if cue == "blunder":
            return [blunder(*days[0])]
        if cue == "hang":
            os.kill(os.getpid(), signal.SIGSTOP)
        if cue == "hog":
            bytearray(4 * 2**30)
        wait_while("dawdle")
        should_stop = {"rush": lambda: True, "hold until stopped": None}.get(cue, limits.should_stop)
        if limits.early_after is not None:
            early_after = 0 if cue in ("early", "early and hold") else math.inf
            limits = dataclasses.replace(limits, early_after=early_after)
        plans = plan_days(days, dataclasses.replace(limits, should_stop=should_stop))
        if days[0][1] and not days[0][1].final:
            wait_while("early and hold")
        wait_while("hold")
        if cue == "hasten":
            if days[0][1].final:
                return [last_stage_unproven(plan, "time_limit") for plan in plans]
            wait_while("hasten")
        return [last_stage_unproven(plan, "lp_failure") for plan in plans] if cue == "report" else plans

    return planner


if __name__ == "__main__":
    child.main(load_planner)
