"""The recorder: runs the release that PYTHONPATH names and writes its folder. See README.md."""

import json
import tempfile
from pathlib import Path

import click
import msgspec

from testbed.service import CONFIRMED, Client, Replica, Server, wait_until
from tests.release import example, redis_dump, surface
from tests.release.example import DATE, NETWORK, NEXT, request
from tests.release.running import read_sheets, shown, trackwindow
from trackwindow_contracts import decode_scenario


def _write(path, data):
    """JSON with a line for each entry."""
    if isinstance(data, dict):
        lines, ends = [json.dumps({key: value})[1:-1] for key, value in data.items()], "{}"
    else:
        lines, ends = map(json.dumps, data), "[]"
    path.write_text(ends[0] + "\n" + ",\n".join(lines) + "\n" + ends[1] + "\n")


def _record_files(folder):
    folder.mkdir()
    scenario = folder / "scenario.json"
    scenario.write_bytes(msgspec.json.encode(decode_scenario(json.dumps(example.SCENARIO).encode())))
    exports = ["--windows-csv", folder / "windows.csv", "--routes-csv", folder / "routes.csv"]
    (folder / "plan.json").write_bytes(trackwindow("solve", scenario, "--json", *exports))
    for name, text in example.SHEETS.items():
        (folder / name).write_text(text)
    _write(folder / "sheets.json", read_sheets(folder))


def _record_service(folder, server):
    client = Client(server)
    with Replica(server, solver_timeout=0.01, max_attempts=1):
        client.publish(example.TIMETABLE | {"network": "failed"})
        client.wait_for("plan.failed")
        client.settle()

    with Replica(server) as replica:
        waiting = request("waiting", "12:00", "13:00", date=NEXT)
        for works in (*example.REQUESTS, request("withdrawn", "16:30", "16:50"), waiting):
            client.accepted(client.submit(works))
        client.publish(example.TIMETABLE)
        client.plan(NETWORK, DATE)
        client.accepted(client.send(CONFIRMED, example.CONFIRMATION))
        client.refused(client.submit({"id": "refused"}))
        client.send_raw(b"broken")
        client.plan(NETWORK, DATE)
        _write(folder / "http.json", surface.http(replica))

    # An upgrade also meets unfinished work: a day that is due, and a command that nobody has read.
    with Replica(server, solvers=0):
        client.accepted(client.withdraw(NETWORK, "withdrawn"))
        wait_until(client.all_taken_in)
    client.submit(request("unread", "17:25", "17:55"))
    _write(folder / "redis.json", redis_dump.dump(client.redis))
    _write(folder / "shown.json", shown(server))


@click.command()
@click.argument("version")
def main(version):
    """Record the imported trackwindow as release VERSION."""
    folder = Path(__file__).with_name(version)
    if folder.exists():
        raise click.UsageError(f"{version} is already recorded")
    folder.mkdir()
    for name, describe in surface.STATIC_PARTS.items():
        _write(folder / f"{name}.json", describe())
    _record_files(folder / "files")
    with tempfile.TemporaryDirectory() as scratch, Server(scratch) as server:
        _record_service(folder, server)
    click.echo(f"Recorded {surface.CHECKOUT} in {folder}")


if __name__ == "__main__":
    main()
