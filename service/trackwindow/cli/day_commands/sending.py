"""The sending of one command, the wait for its outcome, and the options that govern both."""

import asyncio
import datetime as dt
import shlex
import sys
from collections.abc import AsyncGenerator, Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import click
import msgspec

from trackwindow.cli.options.groups import Decorator, option_group
from trackwindow.cli.output.notes import note
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.consumer.task_cancellation import within
from trackwindow_contracts import (
    EVENT_TYPES,
    Command,
    CommandAccepted,
    CommandRefused,
    Event,
    InputError,
    PlanFailed,
)
from trackwindow_contracts.errors import printable
from trackwindow_contracts.fields import text_fault
from trackwindow_contracts.validation import validate_command

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

T = TypeVar("T")

_DEFAULT_TIMEOUT = 300
_LONGEST_TIMEOUT = 10**6
_SLOW_ANSWER_SECONDS = 3
_OPTIONS = (
    click.option("--json", "as_json", is_flag=True, help="Print the command and its events as JSON."),
    click.option("--no-wait", is_flag=True, help="Send the command, and do not wait for its answer."),
    click.option(
        "--timeout",
        type=click.IntRange(1, _LONGEST_TIMEOUT),
        default=_DEFAULT_TIMEOUT,
        show_default=True,
        help="Seconds to wait.",
    ),
    click.option("--source", default="trackwindow-cli", show_default=True, help="Who sends the command."),
)


def typed_option(*names: str, **attributes: Any) -> Decorator:
    """An option that is never read from the environment, where a forgotten variable could open a track."""
    return click.option(*names, envvar=[], **attributes)


def command_line(*words: object) -> str:
    """A command to copy into a shell."""
    return shlex.join(["trackwindow", *map(str, words)])


def make_sure(danger: str, question: str, yes: bool) -> None:
    """Say what the command will do, and go on only with --yes or a yes at the terminal."""
    note(danger)
    if not yes and not (_is_terminal() and click.confirm(question, err=True)):
        raise InputError("nothing was sent; if you mean it, add --yes")


def _is_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def data_of(events: list[Event], kind: type[T]) -> list[T]:
    """The data of those events that are of this kind."""
    return [msgspec.json.decode(one.data, type=kind) for one in events if EVENT_TYPES.get(one.type) is kind]


@dataclass(frozen=True, kw_only=True)
class Sending:
    """How the user wants a command sent, and its outcome printed."""

    as_json: bool
    no_wait: bool
    timeout: int
    source: str

    def say(self, *lines: str) -> None:
        """Print lines for people: on standard error if the standard output is for JSON."""
        for line in lines:
            click.echo(printable(line), err=self.as_json)

    def send(
        self,
        connection: Connection,
        command: Command,
        echo: list[str],
        outcome: Callable[["Exchange", CommandAccepted], Awaitable[int]],
    ) -> None:
        """Send the command, print `echo`, and exit with the status that `outcome` gives if it is accepted."""
        from trackwindow.consumer.client import as_event

        if fault := text_fault(self.source):
            raise InputError(f"--source: {fault}")
        validate_command(command)
        event = as_event(command, self.source)

        async def run(client: "Client") -> int:
            after = await client.end_of_events()
            exchange = Exchange(client, command, await client.send(event), after)
            try:
                self.say(*echo)
                return 0 if self.no_wait else await within(self.timeout, follow(exchange))
            except TimeoutError:
                raise click.ClickException(exchange.timed_out(self.timeout)) from None
            finally:
                if self.as_json:
                    told = {"command": msgspec.Raw(event), "entry": exchange.entry, "events": exchange.events}
                    click.echo(msgspec.json.encode(told))

        async def follow(exchange: Exchange) -> int:
            return await outcome(exchange, await exchange.acceptance())

        sys.exit(with_client(connection, run))


class Exchange:
    """A command that has been sent, and the `events` about it so far, of which the answer is the first."""

    def __init__(self, client: "Client", command: Command, entry: str, after: str) -> None:
        self.client, self.command, self.entry, self._after = client, command, entry, after
        self.events: list[Event] = []

    async def acceptance(self) -> CommandAccepted:
        """A refusal is an InputError."""
        slow = "No answer yet. The command waits in the stream; is `trackwindow serve` running?"
        reminder = asyncio.get_running_loop().call_later(_SLOW_ANSWER_SECONDS, note, slow)
        try:
            self.events += (await self.client.answers([self.entry], self._after)).values()
        finally:
            reminder.cancel()
        for refusal in data_of(self.events, CommandRefused):
            raise InputError(f"refused, so nothing has changed: {printable(refusal.message)}")
        for accepted in data_of(self.events, CommandAccepted):
            if accepted.message:
                note(f"Warning: {accepted.message}")
            return accepted
        raise click.ClickException("the command got no answer; see `trackwindow dead-letters list`")

    async def revisions(self, network: str, date: dt.date) -> AsyncGenerator[list[Event], None]:
        """The events of each revision of the day that reflects the command, while any is still to come."""
        async for events in self.client.revisions(network, date, self.entry, self._after):
            self.events += events
            for failure in data_of(events, PlanFailed):
                raise click.ClickException(
                    f"the command is stored, but planning {date} failed, so its old plan stands: "
                    f"{printable(failure.message)}"
                )
            yield events

    def timed_out(self, seconds: int) -> str:
        if self.events:
            return f"accepted, but no plan has come after {seconds} s; `trackwindow watch` shows when it does"
        return f"no answer after {seconds} s; the command stays in the stream, and counts once it is read"


sending_options = option_group(Sending, "sending", _OPTIONS)
