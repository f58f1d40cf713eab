"""`trackwindow serve` with the stage's clock and the soak's solver."""

import os
import sys

import click

from tests.service.stage import Staging
from trackwindow.cli.options.settings import settings_options
from trackwindow.consumer.replica import serve
from trackwindow.consumer.settings import Settings


@click.command()
@settings_options(Settings)
def main(settings):
    sys.exit(serve(settings, Staging(os.environ["STAGE"]).clock, "tests.service.soak_solver"))


if __name__ == "__main__":
    main()
