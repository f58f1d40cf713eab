"""A morning of the passenger line with a broken rail, a flood, last night's window and an overrun."""

from tests.report.passenger_day import add_train, at, empty_day
from tests.report.works_week import ask, date, grant, span

IN_CLOSURE = "Train Owl is on BC1, which closure rail closes."


def disturbed_day():
    day = empty_day()
    add_train(day, "early", 0, other=[0])
    add_train(day, "inside", 100, name="Owl")
    add_train(day, "across", 180, other=[1])
    add_train(day, "turned", 240, gap=[1, 2], reason="closure")
    ask(day, "survey", ["DE2"], 60, (60, 120))
    grant(day, "survey", ["DE2"], 60, 105, confirmed=True)
    day.scenario["confirmed"] = [{"network": "dale", "id": "survey", **span(60, 105), "amended": True}]
    day.plan |= {
        "status": "feasible",
        "final": False,
        "warnings": [{"kind": "train_in_closure", "message": IN_CLOSURE, "requests": ["rail"]}],
        "closures": [
            {"id": "rail", "tracks": ["BC1"], "start": at(120), "description": "=Broken rail"},
            {"id": "flood", "tracks": ["CD1", "CD2"], **span(240, 60)},
        ],
        "other_windows": [
            {"request": "night", "tracks": ["AB1"], **span(-420, 480), "date": date(-1), "confirmed": True}
        ],
    }
    return day
