"""The known events of a test: those that the officer lists, and the confirmed alerts."""

from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.evaluate.known_events import KnownEvent, listed_events
from forewarn_backend.alerts import verdicts
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset


def recorded(session: Session, dataset: Dataset, given: object) -> Json:
    """For the job's settings. They have `events` only if some list was given, even an empty one."""
    calendar, ids = dataset.calendar, set(load_places(session, dataset).locations.ids)
    confirmed: dict[KnownEvent, str] = {}  # two monitors may have raised the very same alert
    for id_, event_type, opening in verdicts.confirmed(session, dataset):
        if places := tuple(sorted(ids.intersection(opening.locations))):
            name = f"Confirmed alert: {event_type}" if event_type else "Confirmed alert"
            event = KnownEvent(name, places, opening.found, opening.direction)
            confirmed.setdefault(event, str(id_))
    settings = {"confirmed": [e.to_json(calendar) | {"alert": id_} for e, id_ in confirmed.items()]}
    if given is not None:
        settings["events"] = [e.to_json(calendar) for e in listed_events(given, calendar, ids)]
    return settings


def of_job(settings: Json, calendar: Calendar) -> list[KnownEvent]:
    return [
        KnownEvent(
            each["name"],
            tuple(each["locations"]),
            calendar.parse(each["first_period"]),
            each["direction"],
            each.get("alert"),
        )
        for each in (*settings.get("events", ()), *settings.get("confirmed", ()))
    ]
