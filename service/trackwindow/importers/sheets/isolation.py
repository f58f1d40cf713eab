"""Running a reader in a child process, with limits on its memory and time.

A damaged workbook can abort its library's process, and a recurrence rule can search for centuries.
"""

import importlib
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import msgspec

from trackwindow_contracts import InputError

Result = TypeVar("Result")

MAX_MEMORY_BYTES = 2 * 2**30
MAX_SECONDS = 60
_REFUSED_STATUS = 3


def isolated(reader: Callable[..., Result], result: type[Result], source: str, *arguments: object) -> Result:
    """What a module's function returns for these plain arguments. Its errors name `source`."""
    start = f"from {__name__} import serve; serve()"
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", start, reader.__module__, reader.__name__],
            input=msgspec.msgpack.encode(arguments),
            capture_output=True,
            timeout=MAX_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "RUST_BACKTRACE": "0"},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{source}: not read within the limit of {MAX_SECONDS} s") from None
    if done.returncode == _REFUSED_STATUS:
        raise InputError(f"{source}: {done.stdout.decode()}")
    if done.returncode:
        lines = [line for line in done.stderr.decode(errors="replace").splitlines() if line[:5] != "note:"]
        raise InputError(
            f"{source}: damaged, or not readable within {MAX_MEMORY_BYTES // 2**30} GiB of memory; "
            f"the reader ended with {(lines[-1][:200] if lines else done.returncode)!r}"
        )
    return msgspec.msgpack.decode(done.stdout, type=result)


def serve() -> None:
    """The child's side."""
    # Only Linux enforces this limit.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    reader = getattr(importlib.import_module(sys.argv[1]), sys.argv[2])
    try:
        result = reader(*msgspec.msgpack.decode(sys.stdin.buffer.read()))
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(_REFUSED_STATUS)
    sys.stdout.buffer.write(msgspec.msgpack.encode(result))
