"""The checkout keeps every released name, field, flag and chart value."""

import pytest

from tests.release.compatibility import breaking_changes
from tests.release.running import load
from tests.release.surface import STATIC_PARTS


@pytest.mark.parametrize("part", STATIC_PARTS)
def test_the_released_surface_is_kept(release, part):
    assert breaking_changes(load(release / f"{part}.json"), STATIC_PARTS[part]()) == []
