"""Versions of trackwindow's source that a child process can run: a folder's, or a git revision's."""

import os
import subprocess
from pathlib import Path

PACKAGES = ("service/trackwindow", "contracts/trackwindow_contracts")


def import_path(folder: Path) -> str:
    """The PYTHONPATH with which a process imports the source in `folder`, and not the installed one."""
    return os.pathsep.join(str((folder / package).parent) for package in PACKAGES)


def unpack(repository: Path, revision: str, folder: Path) -> None:
    """Write the revision's source into `folder`. Raises LookupError, with git's reason, if there is none."""
    command = ["git", "archive", "--end-of-options", revision, *PACKAGES]
    archive = subprocess.run(command, cwd=repository, capture_output=True)
    if archive.returncode:
        raise LookupError(archive.stderr.decode().strip())
    subprocess.run(["tar", "-x", "-f", "-", "-C", folder], input=archive.stdout, check=True)
