"""A quote in a few words, as the terminal and the page both give it."""

from collections.abc import Sized

from trackwindow.report.works_wording import counted
from trackwindow_contracts import Impact, QuoteAnswered


def trains_in_the_way(answer: QuoteAnswered) -> list[str]:
    """The trains that would have to go for the request to fit. A series may name one on several days."""
    return [train for rejection in answer.rejected for train in rejection.blocking_trains]


def works_in_the_way(answer: QuoteAnswered) -> list[str]:
    return list(dict.fromkeys(name for rejection in answer.rejected for name in rejection.blocking_requests))


def is_proven(answer: QuoteAnswered) -> bool:
    return bool(answer.impact and answer.impact.proven) and not any(one.cut_short for one in answer.rejected)


def costs(impact: Impact) -> list[str]:
    """Each kind of cost that is not zero, the gravest first."""
    counts: list[tuple[Sized, str, str]] = [
        (impact.cancelled, "train", "cancelled"),
        (impact.turned_short, "train", "turned short"),
        (impact.lost_windows, "window", "lost"),
        (impact.changed, "train", "changed"),
        (impact.moved_windows, "window", "moved"),
        (impact.restored, "train", "restored"),
        (impact.gained_windows, "window", "gained"),
    ]
    phrases = [f"{counted(len(items), noun, f'{noun}s')} {fate}" for items, noun, fate in counts if items]
    if delay := impact.added_delay_minutes:
        phrases.append(f"{abs(delay):g} min {'more' if delay > 0 else 'less'} delay")
    return phrases


def verdict(answer: QuoteAnswered) -> str:
    """As in `granted; 2 trains cancelled` or `rejected (traffic); 6 trains in the way`."""
    if answer.impact is None:
        return f"no quote ({answer.outcome}): {answer.message}"
    reasons = ", ".join(dict.fromkeys(one.reason for one in answer.rejected))
    in_the_way = [
        f"{counted(len(items), noun, f'{noun}s')} in the way"
        for items, noun in ((trains_in_the_way(answer), "train"), (works_in_the_way(answer), "request"))
        if items
    ]
    if not answer.rejected:
        head, details = "granted", costs(answer.impact) or ["costs nothing"]
    elif answer.windows:
        head = f"{len(answer.windows)} granted, {len(answer.rejected)} rejected ({reasons})"
        details = costs(answer.impact) + in_the_way
    else:
        head, details = f"rejected ({reasons})", in_the_way + costs(answer.impact)
    return "; ".join(filter(None, [head, ", ".join(details), "" if is_proven(answer) else "not proven"]))
