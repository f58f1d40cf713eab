"""`trackwindow` with the stage's clock in place of Redis's, to go with a staged replica."""

import os

from tests.service.stage import Staging
from trackwindow.cli import main
from trackwindow.consumer.client import Client


def clock_of(stage):
    async def clock(_):
        return stage.clock()

    return clock


if __name__ == "__main__":
    Client.clock = clock_of(Staging(os.environ["STAGE"]))
    main(prog_name="trackwindow")
