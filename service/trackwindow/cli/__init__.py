"""The `trackwindow` command. Each sub-command is imported only when it is used, to keep start-up fast."""

import importlib
import io
import sys
from typing import Any

import click

from trackwindow_contracts import InputError

COMMANDS: dict[str, str] = {
    "solve": "trackwindow.cli.file_commands.solve:solve",
    "check": "trackwindow.cli.file_commands.check:check",
    "quote": "trackwindow.cli.quote_command.quote:quote",
    "import": "trackwindow.cli.import_commands.import_feed:import_feed",
    "import-gtfs": "trackwindow.cli.import_commands.import_gtfs:import_gtfs",
    "import-csv": "trackwindow.cli.import_commands.import_csv:import_csv",
    "serve": "trackwindow.cli.service_commands.serve:serve",
    "submit": "trackwindow.cli.service_commands.submit:submit",
    "confirm": "trackwindow.cli.day_commands.windows:confirm",
    "amend": "trackwindow.cli.day_commands.amend:amend",
    "withdraw": "trackwindow.cli.day_commands.windows:withdraw",
    "close": "trackwindow.cli.day_commands.closures:close",
    "reopen": "trackwindow.cli.day_commands.closures:reopen",
    "show": "trackwindow.cli.service_commands.show:show",
    "watch": "trackwindow.cli.service_commands.watch:watch",
    "dead-letters": "trackwindow.cli.service_commands.dead_letters:dead_letters",
    "demo": "trackwindow.cli.service_commands.demo:demo",
}
# What a shell reports for a process ended by SIGINT.
_INTERRUPTED_STATUS = 130


class BadInput(click.ClickException):
    """An InputError as click reports it: on standard error, with exit status 2."""

    exit_code = 2


class _LazyGroup(click.Group):
    """A click group that imports a sub-command's module on demand."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, function = COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(importlib.import_module(module), function)
        _read_from_environment(command)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise BadInput(str(error)) from None
        except KeyboardInterrupt:
            # click would exit with 1, which here means that a plan is wrong.
            raise click.exceptions.Exit(_INTERRUPTED_STATUS) from None


def _read_from_environment(command: click.Command) -> None:
    """Let TRACKWINDOW_TIME_LIMIT stand for --time-limit, and so on, in every command that has the option."""
    for option in command.params:
        if isinstance(option, click.Option) and option.envvar is None:
            flag = max(option.opts, key=len).lstrip("-")
            option.envvar = "TRACKWINDOW_" + flag.upper().replace("-", "_")
    if isinstance(command, click.Group):
        for child in command.commands.values():
            _read_from_environment(child)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="trackwindow", prog_name="trackwindow")
def main() -> None:
    """Plan maintenance windows on a railway, and route its trains around them.

    Each option is also read from a variable: --time-limit from TRACKWINDOW_TIME_LIMIT, and so on.
    Those that say what to quote, confirm, amend, withdraw, close or reopen are not.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
