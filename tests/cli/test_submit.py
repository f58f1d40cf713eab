"""What `submit` refuses before it sends anything."""

from click.testing import CliRunner

from testbed.service import Server
from trackwindow.cli import main


def test_a_spreadsheet_without_its_timetable_names_the_day_that_is_missing(tmp_path):
    sheet = tmp_path / "works.csv"
    sheet.write_text("id,tracks,duration\nr1,A-B,60\n")
    day = ["--network", "north", "--date", "2031-03-03"]
    with Server(tmp_path) as server:
        result = CliRunner().invoke(main, ["submit", str(sheet), *day, "--redis-url", server.url])
    assert result.exit_code == 2
    assert 'no timetable of "north" for 2031-03-03' in result.stderr
