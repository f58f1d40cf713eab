"""The solver process: `python -m trackwindow.consumer.solver.child PARENT_PID MEMORY_MB LOG_LEVEL`.

It reads tasks on standard input, and writes the planner's log records and its answers on standard output.
SIGUSR1 asks for the best plan so far, and SIGUSR2 for no plan at all.
"""

import ctypes
import os
import resource
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec

from trackwindow.consumer.solver.planner_log import forwarding
from trackwindow.consumer.solver.task import ABANDONED, LENGTH, Failed, Reply, Solved, Task, frame
from trackwindow.consumer.solver.work import solve
from trackwindow.planning.amendments import Planner

_PR_SET_PDEATHSIG = 1
# The highest oom_score_adj.
_KILL_FIRST = "1000"
_PARENT_POLL_SECONDS = 0.5
_LONGEST_ERROR = 1000


class _AbandonedError(Exception):
    """Ends a search whose plan nobody wants any more."""


def _load_planner() -> Planner:
    from trackwindow.planning import plan_days

    return plan_days


def main(load_planner: Callable[[], Planner] = _load_planner) -> None:
    """Answer tasks until standard input closes."""
    parent, memory_mb, log_level = map(int, sys.argv[1:])
    stop, abandon = list[bool](), list[bool]()
    signal.signal(signal.SIGUSR2, lambda *_: abandon.append(True))
    signal.signal(signal.SIGUSR1, lambda *_: stop.append(True))
    # A signal to the whole service is for the parent, which decides what becomes of the solve.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with(parent)
    # Whatever SCIP prints must not land among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    planner = load_planner()
    if memory_mb:
        limit_memory(memory_mb)

    def send(reply: Reply) -> None:
        answers.write(frame(reply))
        answers.flush()

    def should_stop() -> bool:
        if abandon:
            raise _AbandonedError
        return bool(stop)

    answer: Solved | Failed | None = None
    while True:
        send(answer)
        if not (header := sys.stdin.buffer.read(LENGTH.size)):
            os._exit(0)
        abandon.clear()
        try:
            task = msgspec.msgpack.decode(sys.stdin.buffer.read(*LENGTH.unpack(header)), type=Task)
            with forwarding(send, log_level):
                answer = solve(task, planner, should_stop)
        except _AbandonedError:
            answer = ABANDONED
        except MemoryError:
            answer = Failed(cause="memory", message="the solver ran out of memory")
        except Exception as error:
            message = f"the solver raised {type(error).__name__}: {str(error)[:_LONGEST_ERROR]}"
            answer = Failed(cause="error", message=message, trace=traceback.format_exc())


def limit_memory(megabytes: int) -> None:
    """Limit this process's data. Where the system refuses, as macOS does, say so and go on."""
    try:
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20, megabytes * 2**20))
    except (ValueError, OSError) as error:
        print(f"--solver-memory-mb is not enforced: the system refuses it ({error})", file=sys.stderr)


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        # The kernel delivers this even to a process that is stopped, or stuck in C code.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            # Where memory runs out, the solver should be killed before the service.
            Path("/proc/self/oom_score_adj").write_text(_KILL_FIRST)
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
