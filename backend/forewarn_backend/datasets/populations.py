"""Stores a dataset's populations over time, from a SaTScan population file."""

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.periods import date_of, day_number
from forewarn.files.satscan.populations import censuses_of, read_populations
from forewarn.files.satscan.rows import Dialect
from forewarn.files.source import Source
from forewarn.files.unpacking import gunzipped
from forewarn.phrases import listed
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets import service
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.schemas import PopulationsStored
from forewarn_backend.datasets.tables import PEOPLE, Populations


def put(session: Session, actor: Actor, name: str, source: Source) -> PopulationsStored:
    dataset = service.find(session, actor, name, "manage", lock=True)
    places, settings = load_places(session, dataset), dataset.import_settings
    ids = places.locations.ids
    records = read_populations(
        gunzipped(source),
        ids,
        day_number(now().date()),
        dialect=Dialect(encoding=settings.get("encoding")),
        skip_unknown=settings.get("skip_unknown", False),
    )
    censuses, notes = censuses_of(records), list(records.notes)
    if len(records.categories) > 1:
        notes.append(
            "The covariates' categories were added together, as they are in stored counts."
        )
    if nobody := [ids[place] for place in np.flatnonzero(~censuses.people.any(axis=0))]:
        notes.append(f"These have no population, so they must have no cases: {listed(nobody)}.")
    people = np.zeros((len(censuses.days), len(places.all_ids)), PEOPLE)
    people[:, places.positions] = censuses.people
    days, data = censuses.days.tolist(), people.tobytes()
    dates, stored = [date_of(day) for day in days], session.get(Populations, dataset.id)
    if stored is None or (stored.days, stored.people) != (days, data):
        session.merge(Populations(dataset_id=dataset.id, days=days, people=data))
        dataset.geography_revision += 1
        did, about = f'Replaced the populations of "{name}"', f"{dataset.path}/populations"
        audit.record(session, actor, did, about, after={"dates": dates})
    audit.skip(session)
    return PopulationsStored(locations=len(ids) - len(nobody), dates=dates, notes=notes)


def delete(session: Session, actor: Actor, name: str) -> None:
    dataset = service.find(session, actor, name, "manage", lock=True)
    if (stored := session.get(Populations, dataset.id)) is None:
        raise NotFoundError(f'"{name}" has no population file.')
    session.delete(stored)
    did, about = f'Deleted the populations of "{name}"', f"{dataset.path}/populations"
    audit.record(session, actor, did, about, {"dates": [date_of(day) for day in stored.days]})
    dataset.geography_revision += 1
