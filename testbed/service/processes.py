"""Helpers for starting child processes and waiting for them."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import redis

T = TypeVar("T")

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 90


def wait_until(
    condition: Callable[[], T], what: str = "the condition", seconds: float = PATIENCE_SECONDS
) -> T:
    """The first true value of `condition`. A server that is away counts as false."""
    deadline, pause = time.monotonic() + seconds, 0.002
    while True:
        with suppress(redis.ConnectionError, redis.TimeoutError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, f"waited {seconds} s in vain for {what}"
        time.sleep(pause := min(1.5 * pause, 0.05))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def environment(**settings: object) -> dict[str, str]:
    """This process's variables without any TRACKWINDOW_* of its own, plus these settings."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("TRACKWINDOW_")}
    return clean | {f"TRACKWINDOW_{name.upper()}": str(value) for name, value in settings.items()}


def is_alive(pid: int) -> bool:
    if sys.platform != "linux":
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        return state.strip()[:1] not in ("", "Z")
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False
