"""The `dead-letters` commands, which list, resend and delete dead letters."""

import re
from typing import TYPE_CHECKING

import click
import msgspec

from trackwindow.cli.files import read_bytes
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.notes import note
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable, quote

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_PREVIEW_BYTES = 400
# --all is not read from the environment, where a forgotten variable could delete every letter.
_ALL = click.option("--all", "everything", is_flag=True, envvar=[], help="Every dead letter.")
_IDS = click.argument("ids", metavar="[ID]...", nargs=-1)


@click.group("dead-letters")
def dead_letters() -> None:
    """Entries too broken to answer, and days that could not be planned."""


@dead_letters.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print each as a line of JSON, its payload in Base64.")
@settings_options(Connection)
def list_letters(connection: Connection, as_json: bool) -> None:
    """List the dead letters, the oldest first."""
    from trackwindow.consumer.dead_letters import letters

    async def print_all(client: "Client") -> None:
        entry = None
        async for entry, event, letter in letters(client.store):
            if as_json:
                click.echo(
                    msgspec.json.encode({"id": entry, "time": event.time} | msgspec.structs.asdict(letter))
                )
                continue
            if letter.network is None:
                what = quote((letter.payload or b"")[:_PREVIEW_BYTES].decode(errors="replace"))
            else:
                what = f"{quote(letter.network)} {', '.join(map(str, letter.dates))}"
            time = f"{event.time.astimezone():%Y-%m-%d %H:%M:%S %Z}"
            click.echo(printable(f"{entry}  {time}  {letter.kind:<8}  {what}: {letter.reason}"))
        if entry is None:
            note("There are no dead letters.")

    with_client(connection, print_all)


@dead_letters.command()
@_IDS
@_ALL
@click.option(
    "--file", "mended", metavar="EVENT", help="A mended event to send in place of one letter's own."
)
@settings_options(Connection)
def resend(connection: Connection, ids: tuple[str, ...], everything: bool, mended: str | None) -> None:
    """Send a letter's command again, or have its days planned again, and delete the letter.

    A command that is still too broken to answer stays where it is, and the exit status is 2.
    """
    from trackwindow.consumer.dead_letters import resend as resend_letter

    if mended is not None and len(ids) != 1:
        raise click.UsageError("--file goes with exactly one ID.")
    event = None if mended is None else read_bytes(mended)

    async def resend_all(client: "Client") -> None:
        faults = []
        for entry in await _chosen(client, ids, everything):
            try:
                await resend_letter(client.store, entry, event)
                click.echo(f"{entry} resent")
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))

    with_client(connection, resend_all)


@dead_letters.command()
@_IDS
@_ALL
@settings_options(Connection)
def delete(connection: Connection, ids: tuple[str, ...], everything: bool) -> None:
    """Delete dead letters for good."""

    async def delete_all(client: "Client") -> None:
        for entry in await _chosen(client, ids, everything):
            await client.store.redis.xdel(client.store.keys.dead_letters, entry)
            click.echo(f"{entry} deleted")

    with_client(connection, delete_all)


async def _chosen(client: "Client", ids: tuple[str, ...], everything: bool) -> list[str]:
    from trackwindow.consumer.dead_letters import letter, letters

    if everything == bool(ids):
        raise click.UsageError("Give either IDs or --all.")
    if everything:
        return [entry async for entry, _, _ in letters(client.store)]
    for entry in ids:
        if not re.fullmatch(r"[0-9]{1,19}-[0-9]{1,19}", entry):
            raise InputError(f"{quote(entry)} is not the id of a dead letter; `list` shows them")
        await letter(client.store, entry)
    return list(dict.fromkeys(ids))
