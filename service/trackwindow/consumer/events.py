"""The CloudEvents envelope of outgoing events and dead letters."""

import datetime as dt
import uuid

import msgspec

from trackwindow_contracts import DEAD_LETTER_TYPE, EVENT_TYPES, DeadLetter, Event

_TYPE_NAMES: dict[type, str] = {kind: name for name, kind in EVENT_TYPES.items()}
_TYPE_NAMES[DeadLetter] = DEAD_LETTER_TYPE


class Payload(msgspec.Struct, frozen=True):
    """An event's type and its data as JSON, not yet in an envelope."""

    type: str
    data: bytes

    @classmethod
    def of(cls, data: msgspec.Struct) -> "Payload":
        return cls(_TYPE_NAMES[type(data)], msgspec.json.encode(data))

    def in_envelope(
        self,
        clock: float,
        network: str | None,
        asof: str | None = None,
        cause: tuple[str, str] | tuple[None, None] = (None, None),
        commit: str | None = None,
    ) -> bytes:
        """The whole event. `cause` is the source and id of the command that it answers."""
        return msgspec.json.encode(
            Event(
                specversion="1.0",
                id=str(uuid.uuid4()),
                source="trackwindow",
                type=self.type,
                time=dt.datetime.fromtimestamp(int(clock), dt.UTC),
                datacontenttype="application/json",
                subject=network,
                causationsource=cause[0],
                causationid=cause[1],
                asof=asof,
                commitid=commit,
                data=msgspec.Raw(self.data),
            )
        )
