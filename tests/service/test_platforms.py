"""What the service does where the system lacks something. Each lack is simulated."""

import resource
import sys

import pytest

from trackwindow.consumer import replica
from trackwindow.consumer.settings import Settings
from trackwindow.consumer.solver.child import limit_memory
from trackwindow_contracts import InputError


def test_a_solver_goes_on_and_says_so_where_its_memory_cannot_be_limited(monkeypatch, capsys):
    def refuse(*_):
        raise ValueError("current limit exceeds maximum limit")

    monkeypatch.setattr(resource, "setrlimit", refuse)
    limit_memory(2048)
    assert "--solver-memory-mb is not enforced" in capsys.readouterr().err


def test_serve_is_refused_on_windows(own, monkeypatch):
    settings = Settings(redis_url=own.server().url, http_host="127.0.0.1", http_port=0)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="serve needs Linux or macOS"):
        patch.setattr(sys, "platform", "win32")
        replica.serve(settings)
