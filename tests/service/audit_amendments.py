"""The audit's rules on confirmed windows: what a confirmation fixes, and how an amendment is answered."""

from tests.service.audit_traffic import LONGEST_LEAD, by_request, period, seconds


def _standing_windows(name, network):
    """The request's windows by date: the times, and what each holds."""
    found = {}
    for date, plan in network.plans.items():
        if window := by_request(plan["windows"]).get(name):
            request = network.latest.day(date)["requests"].get(name)
            if request and network.bases[date]["requests"][name]["born"] == request["born"]:
                found[date] = request.get("confirmed", (period(window), window.get("holds", [])))
    return found


def confirmed_windows(data, network):
    """What an accepted confirmation fixes: by date, the times and what the window holds."""
    current, (start, end) = _standing_windows(data["id"], network), period(data)
    if "series" in network.latest.requests[data["id"]]["data"] and "occurrence" not in data:
        within = {date: one for date, one in current.items() if start <= one[0][0] and one[0][1] <= end}
        if within:
            return within
    parts = {
        date: ((start, end), holds)
        for date, ((first, last), holds) in current.items()
        if first <= start and end <= last and data.get("occurrence", date) == date
    }
    assert len(parts) == 1, "a wrong confirmation"
    return parts


def amended_window(data, network, clock):
    """What an accepted amendment is about: the date, the window that stands, and the times wanted."""
    current, confirmed = (
        _standing_windows(data["id"], network),
        network.latest.requests[data["id"]]["confirmed"],
    )
    pinned = [
        (date, window)
        for date, window in current.items()
        if data.get("occurrence", date) == date and (date in confirmed or window[0][0] < clock + LONGEST_LEAD)
    ]
    assert len(pinned) == 1, "an amendment was accepted for no one confirmed or begun window"
    ((date, window),) = pinned
    start = seconds(data["start"]) if data.get("start") else window[0][0]
    assert start == window[0][0] or window[0][0] >= clock, "the start of a begun window was amended"
    return date, window, (start, seconds(data["end"]))


def take_answers(network, plan, declines, clock):
    """Book the revision's answers to amendments that wait. Returns the requests that got a yes."""
    date, windows, granted = plan["date"], by_request(plan["windows"]), set()
    declined = by_request(declines)
    assert len(declined) == len(declines), "an amendment was declined twice"
    for name, entry in network.planned.requests.items():
        wanted, window = entry["waiting"].get(date), windows.get(name)
        is_granted = bool(window) and period(window) == wanted
        if not wanted or not (is_granted or name in declined):
            continue
        stands = entry["confirmed"][date][0]
        if is_granted:
            assert wanted[0] == stands[0] or min(wanted[0], stands[0]) >= clock, f"{name} moved in the past"
            granted.add(name)
        else:
            answer = declined.pop(name)
            assert period(answer) == wanted, f"{name} is declined other times than it asked for"
            assert window and period(window) == period(answer["stands"]) == stands, (
                f"a declined amendment cost {name} its window"
            )
            assert answer["message"] and answer["occurrence"] == window.get("occurrence")
        latest = network.latest.requests.get(name)
        if latest and latest["born"] == entry["born"] and date in latest["confirmed"]:
            assert latest["waiting"].get(date) == wanted, f"a replaced amendment of {name} was answered"
            network.latest.answer_amendment(name, date, is_granted)
        network.planned.answer_amendment(name, date, is_granted)
    assert not declined, f"no amendment of {list(declined)} waits for an answer"
    return granted


def check_all_answered(network):
    for name, entry in network.latest.requests.items():
        assert entry["waiting"].keys() <= network.failed, f"an amendment of {name} has no answer"
