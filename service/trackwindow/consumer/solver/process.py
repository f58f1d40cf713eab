"""The service's handle on one long-lived solver process, which is killed rather than waited for."""

import asyncio
import logging
import os
import signal
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress

import msgspec

from trackwindow.consumer.logs import log
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.solver.planner_log import LogMessage
from trackwindow.consumer.solver.task import ABANDONED, LENGTH, Failed, Reply, Solved, Task, frame
from trackwindow.consumer.task_cancellation import cancel

SOLVER_MODULE = "trackwindow.consumer.solver.child"
_START_SECONDS = 120
_ABANDON_SECONDS = 0.08
# A solve that lasts this long may be interrupted, so a spare process is loaded to take its place.
_SPARE_AFTER_SECONDS = 0.5
_OUTPUT_CHUNK_BYTES = 8192
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_REPLIES: msgspec.msgpack.Decoder[Reply] = msgspec.msgpack.Decoder(Reply)


class SolverProcess:
    """A handle that starts the solver, sends it tasks and replaces it after a failure.

    `usable` becomes true once the process has loaded, and false if a new one fails to.
    """

    def __init__(self, settings: Settings, module: str = SOLVER_MODULE, *, keeps_spare: bool = True) -> None:
        self._settings, self._module, self._keeps_spare = settings, module, keeps_spare
        self._process: Process | None = None
        self._spare: asyncio.Task[Process] | None = None
        self._loaded = False
        self._in_use = asyncio.Lock()
        self._relays: set[asyncio.Task[None]] = set()
        self.usable = False

    async def start(self) -> None:
        """Make sure that a process is loaded and waiting."""
        async with self._in_use:
            await self._load()

    async def _load(self) -> None:
        if self._loaded and self._process and self._process.returncode is None:
            return
        self.kill()
        try:
            async with asyncio.timeout(_START_SECONDS):
                process = self._process = await self._take_spare()
        except (OSError, asyncio.IncompleteReadError) as error:
            self.kill()
            log(logging.ERROR, "solver did not start", reason=type(error).__name__)
        else:
            self._loaded = True
            log(logging.INFO, "solver started", pid=process.pid)
        self.usable = self._loaded

    async def _take_spare(self) -> Process:
        """A loaded process: the spare if it lives, or else a new one."""
        spare, self._spare = self._spare, None
        if spare is not None:
            try:
                if (process := await spare).returncode is None:
                    return process
            except (OSError, asyncio.IncompleteReadError) as error:
                log(logging.WARNING, "spare solver did not start", reason=type(error).__name__)
        return await self._loaded_process()

    def _prepare_spare(self) -> None:
        if self._keeps_spare:
            self._spare = self._spare or asyncio.create_task(self._loaded_process())

    async def _loaded_process(self) -> Process:
        process = await self._spawn()
        try:
            await self._reply(process)
        except BaseException:
            _send(process, signal.SIGKILL)
            raise
        return process

    async def _spawn(self) -> Process:
        # The solver needs no setting, and so gets no password.
        inherited = {name: value for name, value in os.environ.items() if "TRACKWINDOW_REDIS" not in name}
        log_level = logging.getLevelNamesMapping()[self._settings.log_level.upper()]
        numbers = (os.getpid(), self._settings.solver_memory_mb, log_level)
        arguments = ["-P", "-m", self._module, *map(str, numbers)]
        process = await asyncio.create_subprocess_exec(
            sys.executable, *arguments, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=_ONE_THREAD | inherited
        )
        relay = asyncio.create_task(_relay_output(process))
        self._relays.add(relay)
        relay.add_done_callback(self._relays.discard)
        return process

    async def solve(self, task: Task, on_log: Callable[[LogMessage], None]) -> Solved | Failed:
        """Have the process solve the task. Cancelling this kills the process, and so does any failure."""
        async with self._in_use:
            await self._load()
            if not self._loaded:
                return Failed(cause="crash", message="the solver process did not start")
            return await self._ask(task, on_log)

    async def _ask(self, task: Task, on_log: Callable[[LogMessage], None]) -> Solved | Failed:
        process, seconds = self._process, self._settings.hung_after_seconds
        assert process and process.stdin
        answer: Solved | Failed | None = None
        delay = seconds if task.urgent else _SPARE_AFTER_SECONDS
        spare = asyncio.get_running_loop().call_later(delay, self._prepare_spare)
        try:
            async with asyncio.timeout(seconds):
                try:
                    process.stdin.write(frame(task))
                    await process.stdin.drain()
                    while isinstance(reply := await self._reply(process), LogMessage):
                        on_log(reply)
                    answer = reply
                except (ConnectionError, asyncio.IncompleteReadError):
                    answer = _death(await process.wait())
        except TimeoutError:
            answer = Failed(cause="hang", message=f"the solver gave no answer in {seconds:g} seconds")
        finally:
            spare.cancel()
            if not isinstance(answer, Solved) and answer != ABANDONED:
                self.kill()
        assert answer is not None
        return answer

    @staticmethod
    async def _reply(process: Process) -> Reply:
        assert process.stdout
        (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
        return _REPLIES.decode(await process.stdout.readexactly(length))

    async def abandon(self, solving: asyncio.Task[Solved | Failed]) -> None:
        """Give the solve a moment to end by itself, so that the process keeps what it has built."""
        if self._loaded:
            _send(self._process, signal.SIGUSR2)
            await asyncio.wait([solving], timeout=_ABANDON_SECONDS)

    def stop_early(self) -> None:
        """Ask for the best plan so far.

        Every later solve also stops at once, so this is for shutting down.
        """
        if self._loaded:
            _send(self._process, signal.SIGUSR1)

    def kill(self) -> None:
        _send(self._process, signal.SIGKILL)
        self._process, self._loaded = None, False

    async def close(self) -> None:
        processes, spare = [self._process], self._spare
        self.kill()
        if spare is not None:
            await cancel(spare)
            processes.append(None if spare.cancelled() or spare.exception() else spare.result())
        for process in filter(None, processes):
            _send(process, signal.SIGKILL)
            await process.wait()


def _send(process: Process | None, number: int) -> None:
    if process and process.returncode is None:
        with suppress(ProcessLookupError):
            os.kill(process.pid, number)


def _death(status: int) -> Failed:
    how = f"exited with status {status}" if status >= 0 else f"died of signal {-status}"
    hint = ", as it does when memory runs out" if status == -signal.SIGKILL else ""
    return Failed(cause="crash", message=f"the solver process {how}{hint}")


async def _relay_output(process: Process) -> None:
    assert process.stderr
    while text := await process.stderr.read(_OUTPUT_CHUNK_BYTES):
        log(logging.WARNING, "solver output", pid=process.pid, text=text.decode(errors="replace").strip())
