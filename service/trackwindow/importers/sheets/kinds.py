"""Whether a row's kind of work closes tracks, which is all that a plan can model."""

import re
from enum import Enum, auto

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.places import is_one_way
from trackwindow.importers.sheets.remarks import Remarks
from trackwindow.importers.sheets.statuses import advice, mentions_cancelling, words_of
from trackwindow.importers.sheets.table import Columns, Row
from trackwindow_contracts.errors import quote

KIND_COLUMNS: Columns = {
    "kind": (
        *("type", "work type", "works type", "type of work", "type of works", "kind of work", "limitation"),
        *("restriction", "restriction type", "type of restriction", "possession type", "closure type"),
        *("traffic impact", "impact on traffic", "capacity restriction"),
    ),
    "closure": ("total closure", "full closure", "line closure", "line closed"),
    "speed_limit": ("speed restriction", "speed restrictions", "temporary speed restriction", "tsr"),
}
_NO_CLOSURE = re.compile(
    r"\b(?:(?:no|without|not a) (?:track |line )?(?:closure|possession|block(?:age)?|impact|restriction)s?"
    r"|speed (?:limit|limitation|restriction|reduction)s?|(?:reduced|restricted|max|maximum) speed"
    r"|[tep]sr|slow (?:order|zone)s?|langsamfahr\w*|geschwindigkeits\w+|ograniczenie prędkości"
    r"|(?:axle|weight|load|length|gauge|profile) (?:load |weight )?(?:limit|restriction|max)s?|axle load"
    r"|diesel only|closed (?:from|to|for) electric\w*|information only)\b"
)
# These are no closure as a kind of their own, but say nothing within a longer text.
_OTHER = re.compile(r"none|info|information|notice|speed|la|\d+ ?(?:km h|kph|mph)")
_ONE_TRACK = re.compile(
    r"(?:single|one) (?:track|line)(?: (?:closure|closed|working|operation|possession|running))?|slw"
    r"|partial closure|reduced track availability"
    r"|einspurbetrieb|eingleisig\w*(?: betrieb| sperrung)?|gleissperrung"
)
_CLOSURE_WORDS = re.compile(
    r"closures?|closed|possessions?|block(?:age|ade|ed)?s?|occupation|shutdown|outage|window"
    r"|(?:total|voll|strecken)?sperr(?:ung|e)|zamknięcie"
)
_WORK_WORDS = re.compile(
    r"works?|maintenance|renewals?|repairs?|replacement|inspections?|construction|engineering|upgrade|tamping"
    r"|grinding|milling|welding|rerailing|relaying|resleepering|ballast(?:ing)?|drainage|vegetation|cleaning"
    r"|installation|electrification|testing|survey|signall?ing|catenary|overhead|ole|bridge|tunnel|sleepers?"
    r"|switch(?:es)?|points|turnouts?|instandhaltung|bauarbeiten"
)
_PLAIN_WORDS = re.compile(
    r"\d+|h|total|full|complete|all|both|tracks?|lines?|rails?|station|section|route|night(?:ly)?|weekend|day"
    r"|planned|emergency|urgent|temporary|routine|major|minor|from|to|for|of|and|traffic|strecke|std"
)
_UNTICKED = ("no", "n", "false", "0", "nein", "none")


class _Kind(Enum):
    CLOSURE = auto()
    ONE_TRACK = auto()
    WORK = auto()
    NO_CLOSURE = auto()
    UNKNOWN = auto()


def _kind(text: str) -> _Kind:
    plain = words_of(text)
    rest = _NO_CLOSURE.sub("", plain).split()
    closes = any(map(_CLOSURE_WORDS.fullmatch, rest))
    if _NO_CLOSURE.search(plain) or _OTHER.fullmatch(plain):
        return _Kind.UNKNOWN if closes or {"no", "without"} & set(rest) else _Kind.NO_CLOSURE
    if _ONE_TRACK.fullmatch(plain):
        return _Kind.ONE_TRACK
    # Every word must be known, or the closure might be that of a road or a lift.
    telling = [word for word in rest if not _PLAIN_WORDS.fullmatch(word)]
    if not telling or not all(_CLOSURE_WORDS.fullmatch(one) or _WORK_WORDS.fullmatch(one) for one in telling):
        return _Kind.UNKNOWN
    return _Kind.CLOSURE if closes else _Kind.WORK


def is_known_kind(text: str) -> bool:
    return _kind(text) is not _Kind.UNKNOWN


def why_no_closure(row: Row, remarks: Remarks, free_labels: bool = False) -> str | None:
    """The cause for passing the row over, if there is one.

    A kind that is not known is refused or, where the kinds are `free_labels`, warned of.
    """
    kinds = {_kind(entry): entry.strip() for entry in _entries(row)}
    if "closure" in row.cells and fold(row.cells["closure"]) not in _UNTICKED:
        kinds[_Kind.CLOSURE] = "closure"
    limited = fold(row.cells.get("speed_limit", "no")) not in _UNTICKED
    if kinds.keys() & {_Kind.CLOSURE, _Kind.ONE_TRACK}:
        if _Kind.NO_CLOSURE in kinds or limited:
            remarks.add(row, "only the closure is planned, and not the other restriction")
        return None
    if _Kind.NO_CLOSURE in kinds:
        return f"{quote(kinds[_Kind.NO_CLOSURE])} is no closure"
    if limited and "closure" in row.columns:
        return "it is a speed limit, and no closure"
    if limited or ("closure" in row.columns and not (row.cells.keys() & {"tracks"} or is_one_way(row))):
        doubt = "it has a speed limit" if limited else "it is not marked as a closure"
        column = "speed_limit" if limited else "closure"
        raise row.error(
            f"does this row close tracks? {doubt.capitalize()}; say which in a column kind, "
            f"or give --column {column}= to close them regardless"
        )
    title = row.cells.get("description", "")
    if _is_only_a_restriction(title):
        return f"{quote(title)} is no closure"
    if (unknown := kinds.get(_Kind.UNKNOWN)) is not None:
        how = advice("kind", unknown, "closure", "none")
        if not free_labels:
            raise row.error(f"does {quote(unknown)} close tracks? {how[0].upper()}{how[1:]}", "kind")
        remarks.add(row, f"the category {quote(unknown)} is taken for a closure; {how}")
    elif not kinds and "kind" in row.columns:
        remarks.add(row, "no kind is given, so it is taken for a closure")
    if _NO_CLOSURE.search(words_of(title)) or ("status" not in row.cells and mentions_cancelling(title)):
        remarks.add(row, f"taken for a closure, although it is described as {quote(title)}")
    return None


def check_one_track(row: Row) -> None:
    """Refuse a row that closes one track of several, and does not say which."""
    kinds = {_kind(entry): entry for entry in _entries(row)}
    named = not row.cells.keys().isdisjoint(("tracks", "station_tracks")) or is_one_way(row)
    if _Kind.ONE_TRACK in kinds and not named:
        raise row.error(
            f"{quote(kinds[_Kind.ONE_TRACK])} leaves a track open; say in tracks or direction which is closed"
        )


def _entries(row: Row) -> list[str]:
    return [entry for entry in re.split(r"[;|\n]", row.cells.get("kind", "")) if entry.strip()]


def _is_only_a_restriction(title: str) -> bool:
    plain = re.sub(r"^(?:temporary|emergency) ", "", words_of(title))
    rest = _NO_CLOSURE.sub("", plain).split()
    has_work = any(_CLOSURE_WORDS.fullmatch(word) or _WORK_WORDS.fullmatch(word) for word in rest)
    return bool(_NO_CLOSURE.match(plain)) and not has_work
