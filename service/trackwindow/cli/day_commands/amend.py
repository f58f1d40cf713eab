"""The `amend` command, which gives a confirmed or begun window more time or less."""

import datetime as dt
import re
from contextlib import aclosing

import click
from msgspec.structs import replace

from trackwindow.cli.day_commands.network import Network
from trackwindow.cli.day_commands.revision import revision_lines
from trackwindow.cli.day_commands.sending import (
    Exchange,
    Sending,
    command_line,
    data_of,
    sending_options,
    typed_option,
)
from trackwindow.cli.day_commands.typed_times import RECENT, TypedTimes
from trackwindow.cli.day_commands.windows import occurrence_option, span_of, title
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.report.clock import duration
from trackwindow_contracts import (
    Amendment,
    AmendmentDeclined,
    CommandAccepted,
    InputError,
    Plan,
    Span,
    Window,
)


class _TakesEarlierTimes(click.Command):
    """A command whose argument may be -20m, which click would read as options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        return super().parse_args(
            ctx, [*(re.sub(r"^-(?=\d)", "\N{MINUS SIGN}", one) for one in args[:end]), *args[end:]]
        )


@click.command(cls=_TakesEarlierTimes)
@click.argument("network")
@click.argument("request")
@click.argument("new_end", metavar="[END]", required=False)
@typed_option("--start", metavar="TIME", help="A new start, such as 21:30 or -30m.")
@typed_option("--end", metavar="TIME", help="The same as END.")
@occurrence_option
@sending_options
@settings_options(Connection)
def amend(
    connection: Connection,
    network: str,
    request: str,
    new_end: str | None,
    start: str | None,
    end: str | None,
    occurrence: dt.date | None,
    sending: Sending,
) -> None:
    """Give a confirmed or begun window more time or less.

    END is a time in the network's zone such as 14:45, a change such as +45m or -20m, or `now` to hand the
    track back. The old window stands until more time is granted. If it is declined, the exit status is 1.
    """
    if new_end is not None and end is not None:
        raise click.UsageError("Give END or --end, not both.")
    if new_end is None and end is None and start is None:
        raise click.UsageError("Give the new END, such as 14:45, +45m or now.")
    stored = with_client(connection, lambda client: Network.read(client, network, request=request))
    window, times = _window_meant(stored, request, occurrence), stored.times
    asked = span_of(window)
    if start is not None:
        asked = replace(asked, start=times.new_start("--start", start, asked))
    for option, text in (("END", new_end), ("--end", end)):
        if text is not None:
            asked = replace(asked, end=times.new_end(option, text, asked))
    if asked.end <= asked.start:
        raise InputError(
            f"the window would end at {times.clock.time(asked.end)} but start at {times.time(asked.start)}; "
            "nothing was sent"
        )
    command = Amendment(
        network=network,
        id=request,
        start=None if start is None else asked.start,
        end=asked.end,
        occurrence=window.occurrence,
    )

    async def outcome(exchange: Exchange, accepted: CommandAccepted) -> int:
        status, lines = await _decision(exchange, accepted, window, asked, stored)
        sending.say(*lines)
        return status

    sending.send(connection, command, [_echo(window, asked, times)], outcome)


def _window_meant(stored: Network, request: str, occurrence: dt.date | None) -> Window:
    """Of a series, the one that is under way or has just ended needs no --occurrence."""
    stored.request(request)
    now = stored.times.now
    current = [one for one in stored.windows(request, occurrence) if one.start <= now < one.end + RECENT]
    return current[0] if len(current) == 1 else stored.only_window(request, occurrence)


def _echo(window: Window, asked: Span, times: TypedTimes) -> str:
    minutes = ((asked.end - asked.start) - (window.end - window.start)).total_seconds() / 60
    change = f", {duration(minutes)} {'more' if minutes > 0 else 'less'}" if minutes else ""
    old, new = times.clock.span(window.start, window.end), times.span(asked.start, asked.end)
    return f"Sent: amend {title(window.request, window.occurrence)} from {old} to {new}{change}."


async def _decision(
    exchange: Exchange, accepted: CommandAccepted, old: Window, asked: Span, stored: Network
) -> tuple[int, list[str]]:
    """The exit status and the lines. Nothing is called granted unless a published plan has those times."""
    times = stored.times
    wanted = old.request, old.occurrence, asked.start, asked.end
    granted = f"Granted: {times.span(asked.start, asked.end)}."
    if asked == span_of(old) and accepted.effect == "none":
        return 0, ["The window has these times already."]
    if accepted.date:
        async with aclosing(exchange.revisions(accepted.network, accepted.date)) as revisions:
            async for events in revisions:
                for no in data_of(events, AmendmentDeclined):
                    if (no.request, no.occurrence, no.start, no.end) == wanted:
                        return 1, _declined(no, old, stored)
                (plan,) = data_of(events, Plan)
                if any((one.request, one.occurrence, one.start, one.end) == wanted for one in plan.windows):
                    return 0, [granted, *await revision_lines(exchange, events, times.clock)]
    now = (await Network.read(exchange.client, accepted.network)).windows(old.request, old.occurrence)
    if now and span_of(now[0]) == asked:
        return 0, [granted]
    stands = f"The window is {times.span(now[0].start, now[0].end)}." if now else "It has no window now."
    return 1, [f"Not granted: a later command for this request has taken its place. {stands}"]


def _declined(no: AmendmentDeclined, window: Window, stored: Network) -> list[str]:
    times = stored.times
    lines = [
        f"DECLINED ({no.reason}). The window stays {times.span(no.stands.start, no.stands.end)}.",
        f"  {no.message}",
    ]
    trains = list(map(stored.naming.train, no.blocking_trains))
    for kind, names in (("trains", trains), ("requests", no.blocking_requests)):
        if names:
            lines.append(f"  Blocking {kind}: {', '.join(names)}")
    if no.stands.start <= times.now and no.stands.end < no.end:
        lines.append(
            f"If the crew cannot be clear in time: {_closing_command(stored, window, no.stands.end)}"
        )
    return lines


def _closing_command(stored: Network, window: Window, start: dt.datetime) -> str:
    """The command that keeps the window's tracks closed from `start` on."""
    stations = (word for site in window.stations for word in ("--station", site.station))
    # A window also lists its tracks under other timetables' names, which `close` would take for slips.
    is_followed = any(window.request in day.followed for day in stored.snapshot.days.values())
    tracks = [*window.tracks, "--force"] if is_followed else filter(None, [",".join(window.tracks)])
    since = stored.times.clock.local(start).isoformat(timespec="seconds")
    return command_line("close", stored.name, *tracks, *stations, "--from", since)
