import pytest

from tests.release.running import RELEASES


def pytest_generate_tests(metafunc):
    """A test that takes `release` runs on the folder of each recorded release."""
    if "release" in metafunc.fixturenames:
        if not RELEASES:
            pytest.fail("no release is recorded")
        metafunc.parametrize("release", RELEASES, ids=lambda folder: folder.name)
