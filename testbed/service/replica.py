"""trackwindow as a child process: a replica of the service, or one command against a server."""

import itertools
import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any, Protocol, Self

from prometheus_client.parser import text_string_to_metric_families

from testbed.service.processes import PATIENCE_SECONDS, ROOT, environment, wait_until
from testbed.service.server import Server
from testbed.source import import_path

_numbers = itertools.count()
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Launcher(Protocol):
    """A module of the checkout that runs in place of `trackwindow serve`, and the variables that it needs."""

    module: str
    variables: dict[str, str]


class Replica:
    """One `trackwindow serve`, started at once. Keywords are settings, such as time_limit=5.

    `with` waits until it is ready. A test passes a `launcher` to control its clock and its solver.
    `source` is the folder of another version to run.
    """

    def __init__(
        self, server: Server, launcher: Launcher | None = None, *, source: Path = ROOT, **settings: object
    ) -> None:
        defaults = {"redis_url": server.url, "http_host": "127.0.0.1", "http_port": 0, "log_format": "json"}
        variables, module = environment(**defaults | settings), ["trackwindow", "serve"]
        variables["PYTHONPATH"] = os.pathsep.join([import_path(source), str(ROOT)])
        if launcher:
            variables |= launcher.variables
            module = [launcher.module]
        self.log_file = server.folder.parent / f"replica-{next(_numbers)}.log"
        with self.log_file.open("w") as log:
            command = [sys.executable, "-m", *module]
            self.process = subprocess.Popen(command, env=variables, stdout=log, stderr=log)
        self._port = 0

    def logs(self, message: str | None = None, **fields: object) -> list[dict[str, Any]]:
        """The records so far that have this message and these fields."""
        lines = self.log_file.read_text().split("\n")[:-1]
        assert all(line.startswith("{") for line in lines), "\n".join(lines)
        wanted = fields | ({"message": message} if message else {})
        return [record for record in map(json.loads, lines) if wanted.items() <= record.items()]

    @property
    def port(self) -> int:
        self._port = self._port or wait_until(lambda: self.logs("starting"), "the start")[0]["http_port"]
        return self._port

    def get(self, path: str) -> tuple[int, str]:
        """The status and the text of a page."""
        try:
            with _direct.open(f"http://127.0.0.1:{self.port}{path}", timeout=PATIENCE_SECONDS) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def wait_ready(self) -> Self:
        wait_until(lambda: self.get("/readyz")[0] == 200, f"readiness; see {self.log_file}")
        return self

    def wait_unready(self, reason: str = "") -> None:
        wait_until(
            lambda: (page := self.get("/readyz"))[0] == 503 and reason in page[1], f"unready: {reason}"
        )

    def metric(self, name: str, **labels: str) -> float:
        """The sum of the samples of trackwindow_`name` that have these labels."""
        samples = [
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == f"trackwindow_{name}" and labels.items() <= sample.labels.items()
        ]
        assert samples, f"{name} {labels} is not exported"
        return sum(samples)

    def solver_pids(self) -> list[int]:
        return [record["pid"] for record in self.logs("solver started")]

    def signal(self, number: int) -> None:
        self.process.send_signal(number)

    def terminate(self) -> int:
        """Send SIGTERM, and return the exit status."""
        self.signal(signal.SIGTERM)
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        try:
            return self.wait_ready()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_: object) -> None:
        self.kill()


def run_cli(
    server: Server, *arguments: object, stdin: str | None = None, **settings: object
) -> subprocess.CompletedProcess[str]:
    """Run `trackwindow` against this server."""
    return subprocess.run(
        [sys.executable, "-m", "trackwindow", *map(str, arguments)],
        env=environment(**{"redis_url": server.url} | settings),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
