"""A folder through which a test sets the clock of real replicas and gives their solvers cues."""

import datetime as dt
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote


class Staging:
    """The cues are in staged_solver.py. The clock stands still between two settings."""

    module = "tests.service.staged_replica"

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.variables = {"STAGE": str(self.folder)}

    def _write(self, path, text):
        (draft := self.folder / "draft").write_text(text)
        draft.replace(path)

    def set_clock(self, moment):
        if isinstance(moment, str):
            moment = dt.datetime.fromisoformat(moment).timestamp()
        self._write(self.folder / "clock", str(moment))

    def clock(self):
        try:
            return float((self.folder / "clock").read_text())
        except FileNotFoundError:
            return time.time()

    def _file(self, kind, network):
        return self.folder / f"{kind}-{quote(network, safe='')}"

    def cue_of(self, network):
        try:
            return self._file("cue", network).read_text()
        except FileNotFoundError:
            return None

    def give(self, network, cue):
        self._write(self._file("cue", network), cue)

    def release(self, network):
        self._file("cue", network).unlink(missing_ok=True)

    @contextmanager
    def cue(self, network, cue):
        self.give(network, cue)
        try:
            yield
        finally:
            self.release(network)

    def note_solve(self, network, line):
        with self._file("solves", network).open("a") as file:
            file.write(f"{line}\n")

    def solves(self, network):
        """For each solve begun: the replica's pid, the solver's, `now`, the time limit and the dates."""
        path = self._file("solves", network)
        rows = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
        return [
            {
                "replica": int(a),
                "solver": int(b),
                "now": float(now),
                "seconds": float(seconds),
                "dates": dates,
            }
            for a, b, now, seconds, *dates in rows
        ]
