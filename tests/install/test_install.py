"""What a user gets from a wheel or a git URL, in a fresh environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.system


class Environment:
    """The installs share one environment, since its dependencies are most of the time they take."""

    def __init__(self, folder):
        self.folder = folder
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        shutil.copy(ROOT / "contracts/examples/article.json", folder)

    def run(self, program, *arguments):
        variables = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "TRACKWINDOW_"))}
        command = [self.folder / "venv/bin" / program, *arguments]
        done = subprocess.run(
            command, cwd=self.folder, env=variables, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(self, *arguments):
        self.run("pip", "uninstall", "--yes", "trackwindow")
        self.run("pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", *arguments)

    def assert_solves(self):
        plan = json.loads(self.run("trackwindow", "solve", "article.json", "--json", "--html", "plan.html"))
        assert (plan["status"], plan["totals"]["time_on_network_minutes"]) == ("optimal", 2470)
        assert "4-5/1" in (self.folder / "plan.html").read_text()

    def assert_runs_the_demo(self):
        assert "2470" in self.run("trackwindow", "demo")
        assert "Replacement buses" in self.run("trackwindow", "demo", "--example", "passenger")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("user"))


@pytest.fixture(scope="module")
def wheel(fresh):
    fresh.run("pip", "wheel", "--no-deps", "--wheel-dir", "wheels", ROOT)
    [built] = (fresh.folder / "wheels").glob("trackwindow-*.whl")
    return built


def test_the_wheel_holds_two_typed_packages(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    packages = {name.split("/")[0] for name in names if ".dist-info/" not in name}
    assert packages == {"trackwindow", "trackwindow_contracts"}
    assert {f"{package}/py.typed" for package in packages} <= set(names)


def test_the_contracts_need_msgspec_alone(fresh, wheel):
    fresh.install("--target", "bare", "--no-deps", wheel, "msgspec")
    script = (
        "import sys; sys.path.insert(0, 'bare')\n"
        "from trackwindow_contracts import decode_scenario\n"
        "print(len(decode_scenario(open('article.json', 'rb').read()).timetable.slots))"
    )
    assert fresh.run("python", "-S", "-c", script) == "50\n"


def test_a_wheel_solves_and_with_the_extra_runs_the_demo(fresh, wheel):
    fresh.install(wheel)
    fresh.assert_solves()
    fresh.install(f"{wheel}[demo]")
    fresh.assert_runs_the_demo()


def test_a_git_url_solves_and_runs_the_demo(fresh):
    # The pip that comes with Python 3.11 takes a named URL only if it has a host.
    fresh.install(f"trackwindow[demo] @ git+{ROOT.as_uri().replace('://', '://localhost', 1)}")
    fresh.assert_solves()
    fresh.assert_runs_the_demo()
