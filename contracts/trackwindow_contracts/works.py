"""The validation of a request's stations, crews, sequence and series."""

from trackwindow_contracts import limits
from trackwindow_contracts.errors import InputError, quote
from trackwindow_contracts.fields import Place
from trackwindow_contracts.scenario import Confirmation, Request, Scenario, Series, Worksite
from trackwindow_contracts.series import occurrences_of, parse_clock
from trackwindow_contracts.times import zone_named

_DAY_SECONDS = 86_400


def validate_works(place: Place, request: Request) -> None:
    """Check the form. What depends on the timetable or on other requests is for the plan to reject."""
    validate_worksites(place, request.stations)
    for field in ("needs", "needs_one_of", "after"):
        place.ids(field, getattr(request, field), limits.MAX_NAMES, suffix="")
    place.minutes("transfer_minutes", request.transfer_minutes)
    if request.series is not None:
        _series(place, request, request.series)


def validate_worksites(place: Place, sites: list[Worksite]) -> None:
    place.ids("stations", [site.station for site in sites], limits.MAX_NAMES, suffix=".station")
    for index, site in enumerate(sites):
        if site.tracks is not None and not 1 <= site.tracks <= limits.MAX_STATION_CAPACITY:
            place.refuse(
                f"stations[{index}].tracks",
                f"must be from 1 to {limits.MAX_STATION_CAPACITY:,}; leave it out to close the station",
            )


def validate_confirmed_works(
    place: Place, confirmation: Confirmation, request: Request, scenario: Scenario
) -> None:
    """Check that a confirmation lies within an occurrence, and holds what its request needs."""
    needs = set(request.needs)
    allowed = [needs | {name} for name in request.needs_one_of] or [needs]
    if confirmation.holds and set(confirmation.holds) not in allowed:
        place.refuse("holds", "must be all of the request's needs, and one of its needs_one_of")
    date, timetable = confirmation.occurrence, scenario.timetable
    if (date is None) != (request.series is None):
        place.refuse(
            "occurrence", "is missing; the request is a series" if date is None else "is only for a series"
        )
    if date is None:
        return
    period = occurrences_of(request, zone_named(timetable.timezone)).get(date)
    if period is None or (scenario.own_occurrences_only and date != timetable.date):
        place.refuse(
            "occurrence", f"request {quote(request.id)} has no occurrence on {date} in this scenario"
        )
    within = period[0] <= confirmation.start.timestamp() and confirmation.end.timestamp() <= period[1]
    if not (within or confirmation.amended):
        place.refuse("start", f"the window does not lie within the occurrence of {date}")


def _series(place: Place, request: Request, series: Series) -> None:
    for field, text in (("from", series.from_), ("until", series.until)):
        try:
            parse_clock(text)
        except InputError as error:
            place.refuse(f"series.{field}", str(error))
    if series.count is not None and not 1 <= series.count <= limits.MAX_SERIES_DAYS:
        place.refuse(
            "series.count", f"must be from 1 to {limits.MAX_SERIES_DAYS}; leave it out for every occurrence"
        )
    place.at_most("series.skip", series.skip, limits.MAX_SERIES_DAYS)
    days = (request.latest_end.timestamp() - request.earliest_start.timestamp()) / _DAY_SECONDS
    if days > limits.MAX_SERIES_DAYS:
        place.refuse(
            "latest_end",
            f"is {days:,.0f} days after earliest_start; a series may span {limits.MAX_SERIES_DAYS}",
        )
