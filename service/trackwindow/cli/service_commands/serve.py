"""The `serve` command, which runs one replica of the service."""

import sys

import click

from trackwindow.cli.options.settings import settings_options
from trackwindow.consumer.settings import Settings


@click.command()
@settings_options(Settings)
def serve(settings: Settings) -> None:
    """Take commands from a Redis stream and publish plans, until SIGTERM or Ctrl-C."""
    from trackwindow.consumer import replica

    sys.exit(replica.serve(settings))
