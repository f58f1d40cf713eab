"""Replicas of the last release, with which the soak begins so as to upgrade them under load."""

from testbed.service import PATIENCE_SECONDS, ROOT, Replica, kind_of
from testbed.source import unpack

RELEASE = "3e76277"


class Release:
    """Two replicas of a git revision of stored format 1."""

    def __init__(self, stack, server, revision, settings):
        (source := server.folder.parent / "release").mkdir()
        unpack(ROOT, revision, source)
        self._redis = server.connect()
        self._replicas = [stack.enter_context(Replica(server, source=source, **settings)) for _ in range(2)]
        assert not self.is_replaced()

    def is_replaced(self):
        return self._redis.get("trackwindow:format") != b"1"

    def check_gone(self):
        assert self._redis.get("trackwindow:format") == b"2"
        for replica in self._replicas:
            assert replica.process.wait(PATIENCE_SECONDS) == 2 and replica.logs("stored state refused")


def with_later_fields(events):
    """Add to the release's revisions what the audit needs and they lack, and mark their plans."""
    commit, dates = None, set()
    for event in events:
        data = event["data"]
        if not data.get("revision") or "commitid" in event:
            commit = None
            continue
        if not commit or commit[:2] != (event["subject"], event["asof"]) or data["date"] in dates:
            commit, dates = (event["subject"], event["asof"], event["id"]), set()
        event["commitid"] = commit
        for entry in data.get("cancelled", ()):
            entry["gap"] = None
        for entry in data.get("routes", []) + data.get("cancelled", []):
            entry["legs"] = [leg | {"shift_minutes": 0} for leg in entry["legs"]]
        if kind_of(event) == "window.released":
            data["occurrence"] = None
        elif kind_of(event) == "plan.published":
            data["by_release"] = True
            dates.add(data["date"])
    return events
