"""`trackwindow quote` against a real replica."""

import json

from testbed.service import wait_until
from tests.service.line import DATE, NEXT, at, one_train, request
from tests.service.staged_cli import StagedCli
from tests.service.works import publish


def test_a_sweep_and_single_quotes_against_the_service(shared, stage, client, net, monkeypatch, tmp_path):
    cli = StagedCli(shared.server, stage, monkeypatch)
    publish(client, one_train(net))
    text = cli("quote", "--network", net, "A", "B", "--from", "08:00..11:00", "--for", "1h,2h").text
    assert f"Compared with revision 1 of {DATE}." in text
    assert "08:00 free free 09:00 free no: 1 train 10:00 no: 1 train no: 1 train 11:00 free free" in text

    (path := tmp_path / "job.json").write_text(json.dumps(request(net, "job", "09:00", "11:00")))
    answer = json.loads(
        cli("quote", "--network", net, "--request", path, "--priority", "emergency", "--json").stdout
    )
    assert answer["windows"][0]["start"] == at("09:00")
    assert answer["impact"]["cancelled"] == [{"train": "t1", "date": DATE}]
    assert len(client.events("plan.published")) == 1

    absent = cli("quote", "--network", net, "AB", "--from", f"{NEXT} 10:00", "--for", "1h", status=2)
    assert f"has no timetable for {NEXT}; --date can be {DATE}" in absent.text
    with stage.cue(net, "hold"):
        late = cli("quote", "--network", net, "AB", "--for", "1h", "--timeout", 0.2, status=1)
    assert "no quote (expired): No answer within --timeout" in late.text
    wait_until(lambda: len(client.events("quote.answered")) == 10)
    watched = cli("watch", "--network", net, "--after", 0, "--count", 23).text
    assert "job: granted; 1 train cancelled" in watched
