"""A guard on every test of the planner."""

import pytest


@pytest.fixture(autouse=True)
def no_bound_is_wrong(request, caplog):
    """The planner survives a bound that exceeds a feasible value, but only a fault can cause one."""
    yield
    if request.path.name != "test_incidents.py":
        records = [*caplog.get_records("setup"), *caplog.get_records("call")]
        assert "bound_discarded" not in {getattr(one, "fields", {}).get("incident") for one in records}
