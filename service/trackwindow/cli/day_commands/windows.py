"""The `confirm` and `withdraw` commands, and what they share with `amend`."""

import datetime as dt

import click

from trackwindow.cli.day_commands.network import Network
from trackwindow.cli.day_commands.revision import tell_first_plans
from trackwindow.cli.day_commands.sending import Exchange, Sending, make_sure, sending_options, typed_option
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.report.works_wording import taken
from trackwindow_contracts import CommandAccepted, Confirmation, InputError, Span, Window, Withdrawal
from trackwindow_contracts.times import parse_date

# A crew is on its way onto the track this long before its window.
_ABOUT_TO_BEGIN = dt.timedelta(minutes=15)


def _date(_: click.Context, __: click.Parameter, text: str | None) -> dt.date | None:
    try:
        return None if text is None else parse_date(text)
    except InputError as error:
        raise InputError(f"--occurrence: {error}") from None


occurrence_option = typed_option(
    "--occurrence", metavar="DATE", callback=_date, help="Of a series: the date on which the night begins."
)


def title(request: str, occurrence: dt.date | None) -> str:
    return f"{request} of {occurrence}" if occurrence else request


def span_of(window: Window) -> Span:
    return Span(start=window.start, end=window.end)


@click.command()
@click.argument("network")
@click.argument("request")
@typed_option("--start", metavar="TIME", help="A later start, such as 22:30 or +30m.")
@typed_option("--end", metavar="TIME", help="An earlier end, such as 04:00 or -30m.")
@occurrence_option
@sending_options
@settings_options(Connection)
def confirm(
    connection: Connection,
    network: str,
    request: str,
    start: str | None,
    end: str | None,
    occurrence: dt.date | None,
    sending: Sending,
) -> None:
    """Fix a request's window, so that no later plan moves it.

    It is the window that REQUEST has now, or the part of it from --start to --end. Times are in the
    network's zone.
    """
    stored = with_client(connection, lambda client: Network.read(client, network, request=request))
    window, times = stored.only_window(request, occurrence), stored.times
    whole = span_of(window)
    command = Confirmation(
        network=network,
        id=request,
        start=whole.start if start is None else times.within_window("--start", start, whole.start, whole),
        end=whole.end if end is None else times.within_window("--end", end, whole.end, whole),
        occurrence=window.occurrence,
        holds=window.holds,
    )

    async def outcome(_: Exchange, accepted: CommandAccepted) -> int:
        sending.say("It was confirmed already." if accepted.effect == "none" else "Confirmed.")
        return 0

    holds = f", holds {', '.join(window.holds)}" if window.holds else ""
    echo = (
        f"Sent: confirm {title(request, window.occurrence)} for {times.span(command.start, command.end)}; "
        f"it {taken(window.tracks, window.stations, stored.naming)}{holds}."
    )
    sending.send(connection, command, [echo], outcome)


@click.command()
@click.argument("network")
@click.argument("request")
@occurrence_option
@typed_option("--yes", is_flag=True, help="Do not ask, even if the window is under way.")
@sending_options
@settings_options(Connection)
def withdraw(
    connection: Connection,
    network: str,
    request: str,
    occurrence: dt.date | None,
    yes: bool,
    sending: Sending,
) -> None:
    """Take back a request, and give its tracks to trains.

    It asks first if the window is under way, and before it withdraws a whole series. For more or less time,
    use `amend`.
    """
    stored = with_client(connection, lambda client: Network.read(client, network, request=request))
    if request in stored.withdrawn and request not in stored.snapshot.requests:
        windows, dangers = [], []
    else:
        is_whole_series = stored.request(request).request.series is not None and occurrence is None
        windows = stored.windows(request, occurrence)
        dangers = [danger for window in windows if (danger := _danger(window, stored))]
        if is_whole_series:
            dangers.append(f"{request} is a series. Without --occurrence, all of it is withdrawn.")
    if dangers:
        make_sure(" ".join(dangers), "Withdraw it?", yes)

    async def outcome(exchange: Exchange, accepted: CommandAccepted) -> int:
        sending.say("It was withdrawn already." if accepted.effect == "none" else "Withdrawn.")
        await tell_first_plans(exchange, accepted, sending, stored.times.clock)
        return 0

    had = f", which has {stored.times.span(windows[0].start, windows[0].end)}" if len(windows) == 1 else ""
    command = Withdrawal(network=network, id=request, occurrence=occurrence)
    sending.send(connection, command, [f"Sent: withdraw {title(request, occurrence)}{had}."], outcome)


def _danger(window: Window, stored: Network) -> str | None:
    now = stored.times.now
    if not window.start - _ABOUT_TO_BEGIN <= now < window.end:
        return None
    state = "under way" if window.start <= now else "about to begin"
    return (
        f"The window of {title(window.request, window.occurrence)} is {state}: it "
        f"{taken(window.tracks, window.stations, stored.naming)}, "
        f"{stored.times.span(window.start, window.end)}. "
        "Withdrawing it hands the track back to trains at once, so the crew must be clear of it. "
        "For more or less time, use `trackwindow amend`."
    )
