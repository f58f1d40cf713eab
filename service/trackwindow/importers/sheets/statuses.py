"""Whether a row's work is still wanted."""

import re

from trackwindow.importers.names import fold
from trackwindow.importers.sheets.cells import yes_or_no
from trackwindow.importers.sheets.table import LONGEST_PARSED, Columns, Row
from trackwindow_contracts.errors import printable, quote

STATUS_COLUMNS: Columns = {
    "status": (
        *("state", "work status", "works status", "request status", "possession status", "approval status"),
        *("planning status", "current status", "approval"),
    ),
    "cancelled": ("canceled", "is cancelled", "is canceled", "withdrawn", "deleted"),
}
_WANTED = {
    *("active", "approved", "accepted", "agreed", "confirmed", "granted", "booked", "scheduled", "planned"),
    *("published", "requested", "submitted", "sent", "new", "open", "pending", "proposed", "provisional"),
    *("tentative", "in progress", "ongoing", "started", "live", "valid", "ok", "changed", "amended"),
    *("updated", "coordination", "consultation", "awaiting approval", "pending approval", "under review"),
    *("geplant", "genehmigt", "bestätigt", "beantragt", "angemeldet", "aktiv"),
}
_CALLED_OFF = (
    "cancell?ed|withdrawn|deleted|rejected|refused|declined|denied|revoked|called off|abandoned"
    "|superseded|void|storniert|abgesagt|entfällt|zurückgezogen|abgelehnt"
    "|annulée?|annullato|odwołan[aey]|anulowan[aey]"
)
_NOT_WANTED = re.compile(
    rf"(?:{_CALLED_OFF})(?: (?:by|on|due|because|\d+)\b.*)?|cancel|postponed|deferred|on hold|suspended"
    "|completed?|done|finished|ended|expired|inactive|archived|obsolete|abgeschlossen|erledigt"
)
_TITLE = re.compile(rf"^\W*(?:{_CALLED_OFF}) ?(?:[-:!\])]|$)|[-:(\[] ?(?:{_CALLED_OFF})\W*$")


def words_of(text: str) -> str:
    """The words of `IN_PROGRESS`, `InProgress` or `in-progress`, in lower case."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[: 3 * LONGEST_PARSED])
    return " ".join(re.findall(r"[^\W_]+", fold(parted)))


def is_known_status(text: str) -> bool:
    return words_of(text) in _WANTED or bool(_NOT_WANTED.fullmatch(words_of(text)))


def why_not_wanted(row: Row) -> str | None:
    """The cause for passing the row over, if there is one. A status that is not known is refused."""
    if row.get("cancelled", yes_or_no):
        return "it is marked as cancelled"
    statuses = [line for line in row.cells.get("status", "").splitlines() if line.strip()]
    for status in statuses:
        if _NOT_WANTED.fullmatch(words_of(status)):
            return f"its status is {quote(status)}"
    if _TITLE.search(fold(title := row.cells.get("description", ""))):
        return f"it is described as {quote(title)}"
    for status in statuses:
        if words_of(status) not in _WANTED:
            raise row.error(
                f"unknown status {quote(status)}; {advice('status', status, 'active', 'cancelled')}", "status"
            )
    return None


def mentions_cancelling(text: str) -> bool:
    return bool(re.search(rf"\b(?:{_CALLED_OFF})\b", fold(text)))


def advice(column: str, text: str, wanted: str, unwanted: str) -> str:
    """How to say what a value means."""
    option = f"{column}:{printable(text[:LONGEST_PARSED])}={wanted}"
    return f'give --value "{option}" to plan such rows, or ={unwanted} to pass them over'
