"""`trackwindow` in the test's process, with the stage's clock in place of Redis's."""

import os

from click.testing import CliRunner

from trackwindow.cli import main
from trackwindow.consumer.client import Client


class StagedCli:
    """Runs a command, and checks its status. The result's `text` is both outputs, plainly spaced."""

    def __init__(self, server, stage, monkeypatch):
        async def clock(_):
            return stage.clock()

        self._server = server
        monkeypatch.setattr(Client, "clock", clock)

    def __call__(self, *arguments, status=0, typed=None, **settings):
        variables = {name: None for name in os.environ if name.startswith("TRACKWINDOW_")}
        settings = {"redis_url": self._server.url} | settings
        variables |= {f"TRACKWINDOW_{name.upper()}": value for name, value in settings.items()}
        result = CliRunner().invoke(main, list(map(str, arguments)), typed, variables, catch_exceptions=False)
        assert result.exit_code == status, result.output
        result.text = " ".join(result.output.split()).replace("\N{EN DASH}", "-")
        return result
