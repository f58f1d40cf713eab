"""Most tests share one running replica, each on a network of its own. The rest start their own."""

import itertools
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from testbed.service import Client, Replica, Server
from tests.service.audit import audit
from tests.service.line import at
from tests.service.stage import Staging

LEAD_MINUTES = 10
_numbers = itertools.count()


@pytest.fixture(scope="package")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    stage = Staging(folder / "stage")
    settings = {"solvers": 2, "lead_time": 60 * LEAD_MINUTES, "solver_memory_mb": 2048, "lease": 60}
    with Server(folder) as server, Replica(server, stage, **settings) as replica:
        yield SimpleNamespace(server=server, replica=replica, stage=stage)


@pytest.fixture
def stage(shared):
    """The shared replica's stage, its clock at noon on the day before line.DATE."""
    shared.stage.set_clock(at("-12:00"))
    return shared.stage


@pytest.fixture
def net():
    return f"net{next(_numbers)}"


@pytest.fixture
def client(shared, stage):
    """A client of the shared replica that sees this test's events alone."""
    client = Client(shared.server, skip_earlier=True)
    yield client
    client.settle()


@pytest.fixture
def audited(client):
    """Audits the test's events when it is over."""
    yield
    audit(client)


@pytest.fixture
def own(tmp_path):
    """Starts servers and replicas for one test, and kills them after it."""
    with ExitStack() as stack:

        def server(*config, **options):
            return stack.enter_context(Server(tmp_path, *config, **options))

        def replica(server, staged=False, **settings):
            started = Replica(server, stage if staged else None, **settings)
            stack.callback(started.kill)
            return started

        def replicas(server, count=3, **settings):
            return [started.wait_ready() for started in [replica(server, **settings) for _ in range(count)]]

        stage = Staging(tmp_path / "stage")
        yield SimpleNamespace(server=server, replica=replica, replicas=replicas, stage=stage)
