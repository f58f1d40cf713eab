"""What a staged planner logs and returns when it runs into trouble."""

import logging
import math

import numpy as np
from msgspec.structs import replace

FLOOD = 500
log = logging.getLogger("trackwindow.planning.staged")


def log_progress_and_incidents():
    log.debug("staged detail", extra={"fields": {"columns": np.int64(7)}})
    log.info("staged %s", "progress", extra={"fields": {"stage": "delay", "value": np.float64(1.5)}})
    retry = {"incident": "lp_retry", "stage": "delay", "level": 3, "bound": math.inf}
    log.warning("LP solved again", extra={"fields": retry})
    unknown = {"incident": "new_kind", "stage": "delay", "request": "r\n\x1b[2J"}
    log.warning("something new", extra={"fields": unknown})


def flood_the_log():
    for _ in range(FLOOD):
        log.info("staged progress")
    for _ in range(FLOOD):
        log.warning("MILP failed", extra={"fields": {"incident": "milp_failure", "stage": "delay"}})


def last_stage_unproven(plan, reason):
    *others, last = plan.stages
    return replace(
        plan, status="feasible", stages=[*others, replace(last, proven=False, unproven_reason=reason)]
    )
