"""A program that solves one scenario file and prints the plan and its times as JSON.

It runs on other revisions too, so it uses only released public names.

    python -m benchmarks.timed_solve SECONDS GAP SCENARIO [PREVIOUS]

With a GAP above 0, it stops once its own bound shows the time on network to be within that share.
"""

import sys
import time
from pathlib import Path

import msgspec

from trackwindow.planning import Limits, Progress, plan
from trackwindow_contracts import decode_plan, decode_scenario


def main(time_limit: str, gap: str, scenario_file: str, previous_file: str | None = None) -> None:
    scenario = decode_scenario(Path(scenario_file).read_bytes())
    previous = decode_plan(Path(previous_file).read_bytes()) if previous_file else None
    near: list[Progress] = []

    def watch(progress: Progress) -> None:
        if progress.stage == "time_on_network" and progress.value <= progress.bound * (1 + float(gap)):
            near.append(progress)

    limits = Limits(seconds=float(time_limit))
    if float(gap):
        limits = Limits(seconds=float(time_limit), on_progress=watch, should_stop=lambda: bool(near))
    wall, cpu = time.perf_counter(), time.process_time()
    made = plan(scenario, previous, limits)
    times = {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
    sys.stdout.buffer.write(msgspec.json.encode({"plan": made, **times}))


if __name__ == "__main__":
    main(*sys.argv[1:])
