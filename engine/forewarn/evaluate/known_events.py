"""Says which of the events that an officer knows of a monitor would have named, and when.

An event is named by the first notification, of an alert in the event's direction, that
- comes at most 2 periods after its first period, and at most 3 hours, 14 days or 4 weeks before;
- holds one of its locations;
- holds at most 15 locations, or twice the event's if that is more, and at most half of the map,
  unless the event itself covers over half.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from forewarn.alerting.tracking import Alert
from forewarn.data.fields import Fields
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Direction, Json
from forewarn.errors import InputError, Problem
from forewarn.files.formats import read_table
from forewarn.files.ids import fault_in
from forewarn.files.source import Source
from forewarn.phrases import listed, quoted

COLUMNS = ("name", "locations", "first_period")
MOST_EVENTS = 1000
_MOST_PERIODS_LATE = 2
_MOST_PERIODS_EARLY = {"hour": 3, "day": 14, "week": 4, "month": 0, "year": 0}
_MOST_LOCATIONS, _TIMES_THE_EVENTS_LOCATIONS = 15, 2


@dataclass(frozen=True)
class KnownEvent:
    name: str
    locations: tuple[str, ...]
    first: int  # the period in which it began
    direction: Direction = "busier"
    alert: str | None = None  # the id of the confirmed alert that it was taken from

    def to_json(self, calendar: Calendar) -> Json:
        return {
            "name": self.name,
            "locations": list(self.locations),
            "first_period": calendar.label(self.first),
            "direction": self.direction,
        }


def first_namings(
    alerts: Iterable[Alert], events: Iterable[KnownEvent], calendar: Calendar, map_size: int
) -> list[Cluster | None]:
    """For each event, the cluster of the first notification that named it, if any did.

    `map_size` is the number of locations. Within a period, an extreme notification comes first.
    """
    told = [cluster for alert in alerts for cluster in alert.notified]
    told.sort(key=lambda cluster: (cluster.found, cluster.level != "extreme"))
    return [
        next((cluster for cluster in told if _names(cluster, event, calendar, map_size)), None)
        for event in events
    ]


def _names(cluster: Cluster, event: KnownEvent, calendar: Calendar, map_size: int) -> bool:
    held, size = len(cluster.locations), len(event.locations)
    return (
        cluster.direction == event.direction
        and -_MOST_PERIODS_EARLY[calendar.unit] <= cluster.found - event.first <= _MOST_PERIODS_LATE
        and not set(event.locations).isdisjoint(cluster.locations)
        and held <= max(_MOST_LOCATIONS, _TIMES_THE_EVENTS_LOCATIONS * size)
        and (2 * held <= map_size or 2 * size > map_size)
    )


def findings(
    alerts: Iterable[Alert],
    events: Sequence[KnownEvent],
    calendar: Calendar,
    map_size: int,
    judged: range,
) -> list[Json]:
    """A row for each event. One that began outside `judged` is neither named nor missed."""
    rows = []
    for event, first in zip(events, first_namings(alerts, events, calendar, map_size), strict=True):
        inside = event.first in judged
        naming = first if inside else None
        found = {
            "alert": event.alert,
            "outcome": "named" if naming else "missed" if inside else "outside",
            "named_at": naming and calendar.label(naming.found),
            "periods_after": naming and naming.found - event.first,
            "level": naming and naming.level,
        }
        rows.append(event.to_json(calendar) | found)
    return rows


def in_words(finding: Json, calendar: Calendar) -> str:
    """One of `findings`, such as "Named 2 days after its start"."""
    if finding["outcome"] != "named":
        return "Missed" if finding["outcome"] == "missed" else "Outside the span tested"
    if not (after := finding["periods_after"]):
        return f"Named {'on' if calendar.unit == 'day' else 'in'} its first {calendar.unit}"
    return f"Named {calendar.span(abs(after))} {'after' if after > 0 else 'before'} its start"


def read_events(
    source: Source | PathLike[str] | str, calendar: Calendar, ids: Collection[str]
) -> list[KnownEvent]:
    """From a table with `COLUMNS`, and perhaps `direction`. `ids` are the map's locations.

    An event's locations have spaces between them, or ";" where an id holds a space.
    """
    table, known = read_table(Source.of(source)), set(ids)
    names = [name.lower().replace(" ", "_") for name in table.names]
    if lacking := [name for name in COLUMNS if name not in names]:
        cause = f"there is no column {listed(lacking)}. Start with the line {','.join(COLUMNS)}"
        raise table.refusal([Problem(f"{cause}.")])
    _check_number(len(table), table.source)
    columns = {n: table.column(names.index(n)) for n in (*COLUMNS, "direction") if n in names}
    events, problems = [], []
    for row, line in enumerate(table.lines):
        cells = {name: column.at(row) for name, column in columns.items()}
        if not any(cells.values()):
            continue
        places = _split(cells["locations"], known)
        said = (cells["name"], places, cells["first_period"], cells.get("direction", "").lower())
        try:
            events.append(_checked(*said, calendar, known))
        except InputError as error:
            problems.append(Problem(str(error), line))
    if problems:
        raise table.refusal(problems)
    return events


class _Listed(Fields):
    name: str
    locations: list[str]
    first_period: str
    direction: Direction = "busier"


def listed_events(given: Any, calendar: Calendar, ids: Collection[str]) -> list[KnownEvent]:
    """From a JSON list of objects as `KnownEvent.to_json` gives them. `direction` is optional."""
    if not isinstance(given, list) or not all(isinstance(each, Mapping) for each in given):
        raise InputError(f'"events" must be a list of objects, each with {listed(COLUMNS)}.')
    _check_number(len(given), '"events"')
    events, known = [], set(ids)
    for number, fields in enumerate(given, 1):
        if lacking := [name for name in COLUMNS if fields.get(name) is None]:
            raise InputError(f"Event {number}: it needs {listed(lacking)}.")
        each = _Listed.checked(fields, f"Event {number}")
        said = (each.name, each.locations, each.first_period, each.direction)
        try:
            events.append(_checked(*said, calendar, known))
        except InputError as error:
            raise InputError(f"Event {number}: {error}") from None
    return events


def _check_number(number: int, source: str) -> None:
    if number > MOST_EVENTS:
        raise InputError(f"{source} has {number:,} events, and a test takes {MOST_EVENTS:,}.")


def _split(cell: str, known: set[str]) -> list[str]:
    if cell in known:
        return [cell]
    return [id_.strip() for id_ in cell.split(";" if ";" in cell else None) if id_.strip()]


def _checked(
    name: str, places: list[str], first: str, direction: str, calendar: Calendar, known: set[str]
) -> KnownEvent:
    name = " ".join(name.split())
    for column, value in zip(COLUMNS, (name, places, first), strict=True):
        if not value:
            raise InputError(f'"{column}" is empty.')
    if fault := fault_in("name", name):
        raise InputError(fault)
    if direction not in ("", "busier", "quieter"):
        raise InputError(f'the direction {quoted(direction)} is neither "busier" nor "quieter".')
    if (stranger := next((id_ for id_ in places if id_ not in known), None)) is not None:
        raise InputError(f"location {quoted(stranger)} is not on the map. {_hint(stranger, known)}")
    way: Direction = "quieter" if direction == "quieter" else "busier"
    return KnownEvent(name, tuple(dict.fromkeys(places)), calendar.parse(first), way)


def _hint(stranger: str, known: set[str]) -> str:
    if padded := sorted(id_ for id_ in known if id_.lstrip("0") == stranger):
        return f"It has {quoted(padded[0])}: a spreadsheet may have dropped the zero."
    return 'Give ids, with spaces between them, or ";" where an id holds a space.'
