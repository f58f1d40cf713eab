"""A client of the service that uses nothing of trackwindow, as an outside program would."""

import datetime as dt
import json
import uuid
from typing import Any

import msgspec
import redis

from testbed.service.processes import PATIENCE_SECONDS, wait_until
from testbed.service.server import Server

Json = dict[str, Any]

PUBLISHED = "trackwindow.timetable.published.v1"
SUBMITTED = "trackwindow.request.submitted.v1"
CONFIRMED = "trackwindow.request.confirmed.v1"
WITHDRAWN = "trackwindow.request.withdrawn.v1"
AMENDED = "trackwindow.request.amended.v1"
IMPOSED = "trackwindow.closure.imposed.v1"
LIFTED = "trackwindow.closure.lifted.v1"
QUOTE = "trackwindow.quote.requested.v1"


def command_event(kind: str, data: object, id: str | None = None, source: str = "tests") -> bytes:
    """A command as it goes on the stream. `data` is plain JSON data or a Struct."""
    event = {"specversion": "1.0", "id": id or uuid.uuid4().hex, "source": source, "type": kind, "data": data}
    return msgspec.json.encode(event)


def kind_of(event: Json) -> str:
    """`window.assigned` for trackwindow.window.assigned.v1."""
    return str(event["type"]).removeprefix("trackwindow.").removesuffix(".v1")


class Client:
    """A sender of commands, by plain XADD, and a reader of events, as plain JSON."""

    def __init__(
        self, target: Server | redis.Redis, prefix: str = "trackwindow", *, skip_earlier: bool = False
    ) -> None:
        # redis-py types each reply as a union of all its protocols' shapes.
        self.redis: Any = target.connect() if isinstance(target, Server) else target
        self.prefix, self.last_entry = prefix, "0-0"
        self.sent: dict[tuple[str, str], bytes] = {}
        self._events: list[Json] = []
        self._answers: dict[str, Json] = {}
        last: Any = skip_earlier and self.redis.xrevrange(f"{prefix}:events", count=1)
        if last:
            self.last_entry = last[0][0].decode()

    def send_raw(self, payload: bytes | str) -> str:
        """Returns the entry's id."""
        entry: bytes = self.redis.xadd(f"{self.prefix}:commands", {"event": payload})
        return entry.decode()

    def send(self, kind: str, data: object, id: str | None = None, source: str = "tests") -> str:
        """Returns the command's id."""
        id = id or uuid.uuid4().hex
        self.send_raw(payload := command_event(kind, data, id, source))
        self.sent.setdefault((source, id), payload)
        return id

    def publish(self, timetable: object) -> str:
        return self.send(PUBLISHED, timetable)

    def submit(self, request: object) -> str:
        return self.send(SUBMITTED, request)

    def confirm(self, network: str, request: str, start: object, end: object, **fields: object) -> str:
        return self.send(CONFIRMED, {"network": network, "id": request, "start": start, "end": end} | fields)

    def withdraw(self, network: str, request: str, **fields: object) -> str:
        return self.send(WITHDRAWN, {"network": network, "id": request} | fields)

    def amend(self, network: str, request: str, end: object, **fields: object) -> str:
        return self.send(AMENDED, {"network": network, "id": request, "end": end} | fields)

    def impose(self, network: str, closure: str, *tracks: str, **fields: object) -> str:
        return self.send(IMPOSED, {"network": network, "id": closure, "tracks": tracks} | fields)

    def lift(self, network: str, closure: str) -> str:
        return self.send(LIFTED, {"network": network, "id": closure})

    def ask(self, request: object) -> str:
        return self.send(QUOTE, request)

    def quote(self, command: str, source: str = "tests") -> Json:
        """The data of the quote.answered for this command, once there is one."""
        return dict(self.wait_for("quote.answered", command={"source": source, "id": command})["data"])

    def events(self, kind: str | None = None, **data: object) -> list[Json]:
        """All events so far of this kind, such as `window.assigned`, whose data has these fields."""
        while entries := self.redis.xrange(f"{self.prefix}:events", f"({self.last_entry}", "+", 1000):
            for entry, fields in entries:
                assert list(fields) == [b"event"]
                self._events.append(event := json.loads(fields[b"event"]))
                self._answers.setdefault(event.get("causationid"), event)
                self.last_entry = entry.decode()
        return [e for e in self._events if kind in (None, kind_of(e)) and data.items() <= e["data"].items()]

    def wait_for(self, kind: str, **data: object) -> Json:
        """The first such event, once there is one."""
        return wait_until(lambda: self.events(kind, **data), f"{kind} {data}")[0]

    def answer(self, command: str) -> Json:
        """The event that accepts or refuses this command, once there is one."""
        wait_until(
            lambda: command in self._answers or (self.events() and command in self._answers), "an answer"
        )
        return self._answers[command]

    def accepted(self, command: str) -> Json:
        """The acceptance's data."""
        answer = self.answer(command)
        assert kind_of(answer) == "command.accepted", answer["data"]
        return dict(answer["data"])

    def refused(self, command: str) -> str:
        """The refusal's message."""
        answer = self.answer(command)
        assert kind_of(answer) == "command.refused", answer["data"]
        return str(answer["data"]["message"])

    def all_taken_in(self) -> bool:
        stream = f"{self.prefix}:commands"
        if not self.redis.exists(stream) or not (groups := self.redis.xinfo_groups(stream)):
            return False
        last = self.redis.xinfo_stream(stream)["last-generated-id"]
        return groups[0]["last-delivered-id"] == last and not groups[0]["pending"]

    def settle(self, seconds: float = PATIENCE_SECONDS) -> None:
        """Wait until every command has been taken in and every due day planned."""
        wait_until(
            lambda: self.all_taken_in() and not self.redis.xlen(f"{self.prefix}:planning"), "rest", seconds
        )

    def plan(self, network: str, date: dt.date | str) -> Json:
        """The day's last plan, once all has settled."""
        self.settle()
        plans = self.events("plan.published", network=network, date=str(date))
        assert plans, self.events("plan.failed") or self.events("command.refused")
        return dict(plans[-1]["data"])

    def dead_letters(self) -> list[Json]:
        entries = self.redis.xrange(f"{self.prefix}:dead-letters")
        return [json.loads(fields[b"event"]) for _, fields in entries]
