"""Quick checks of the Dockerfile. `make check-image` builds and runs it."""

import re
import subprocess
import sysconfig
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from .chart import ROOT, Release


@pytest.mark.system
def test_hadolint_finds_nothing():
    hadolint = Path(sysconfig.get_path("scripts"), "hadolint")
    result = subprocess.run(
        [hadolint, "--failure-threshold", "style", ROOT / "Dockerfile"], capture_output=True
    )
    assert (result.returncode, result.stdout.decode()) == (0, "")


def needed_by(requirement):
    """The names of everything that installing `requirement` brings in."""
    for text in metadata.requires(requirement.name) or []:
        needed = Requirement(text)
        extras = requirement.extras or [""]
        if not needed.marker or any(needed.marker.evaluate({"extra": extra}) for extra in extras):
            yield canonicalize_name(needed.name)
            yield from needed_by(needed)


def test_everything_in_the_image_is_pinned():
    lines = (line.partition("#")[0].strip() for line in (ROOT / "constraints.txt").read_text().splitlines())
    pinned = {canonicalize_name(Requirement(line).name) for line in lines if "==" in line}
    needed = set(needed_by(Requirement("trackwindow")))
    assert "pyscipopt" in needed
    assert (needed | {"hatchling"}) - pinned == set()


def test_the_licence_label_covers_what_packages_declare_and_the_table_in_the_docs():
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    labelled = set(re.search(r'image.licenses="(.+)"', dockerfile)[1].split(" AND "))
    declared = (
        metadata.metadata(name).get("License-Expression") for name in needed_by(Requirement("trackwindow"))
    )
    assert {
        licence for expression in filter(None, declared) for licence in expression.split(" AND ")
    } <= labelled
    section = (ROOT / "docs/deployment.md").read_text().partition("### Licences")[2].partition("\n#")[0]
    assert set(re.findall(r"`([^`]+)`", section.partition("| part |")[2])) == labelled


def test_the_chart_runs_as_the_images_user_on_its_port():
    release = Release()
    context = release.pod()["spec"]["securityContext"]
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    assert f"USER {context['runAsUser']}:{context['runAsGroup']}" in lines
    assert f"EXPOSE {release.container()['ports'][0]['containerPort']}" in lines
