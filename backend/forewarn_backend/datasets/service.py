"""Creates, finds and describes datasets."""

import re
from collections.abc import Sequence

import holidays
from sqlalchemy import ColumnElement, bindparam, false, func, select, true
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.data.holidays import NO_COUNTRY, country_of_zone
from forewarn.data.panel import default_kind
from forewarn.data.periods import calendar_by
from forewarn.data.results import Json
from forewarn.data.revisions import GRACE_MINUTES
from forewarn.data.series import Series
from forewarn.errors import InputError
from forewarn.files.layout import role_named
from forewarn.files.options import ImportSettings
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.access.meanwhile import check_unchanged
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.core.text import NAME_PATTERN, storable
from forewarn_backend.core.versions import version_of
from forewarn_backend.datasets.schemas import DatasetIn, DatasetOut
from forewarn_backend.datasets.tables import Dataset, Location

STALE_AFTER_PERIODS = 3
# Built once, since nearly every request asks it.
_NAMED = select(Dataset).where(Dataset.name == bindparam("name"))
_ON_MAP = select(func.count()).where(Location.dataset_id == bindparam("id"), ~Location.retired)


def find(
    session: Session, actor: Actor, name: str, action: Action = "read", *, lock: bool = False
) -> Dataset:
    """With `lock`, other writers to this dataset wait until the transaction ends."""
    actor.require(action, name)
    query = _NAMED
    if lock:
        # A weak lock, so that a worker, whose rows refer to the dataset, does not hold it up.
        query = query.with_for_update(key_share=True).execution_options(populate_existing=True)
    if (dataset := session.scalar(query, {"name": storable(name)})) is None:
        raise NotFoundError(f'There is no dataset "{name}".')
    return dataset


def hold(session: Session, dataset_id: int) -> bool:
    """Keep it from being deleted until the transaction ends. False if it has gone.

    A worker takes this before any other lock, as a delete does, so that the two cannot deadlock.
    """
    query = select(Dataset.id).where(Dataset.id == dataset_id)
    return session.scalar(query.with_for_update(read=True, key_share=True)) is not None


def visible_to(actor: Actor) -> ColumnElement[bool]:
    actor.require("read")
    if actor.areas is not None:
        return false()
    return true() if actor.datasets is None else Dataset.name.in_(actor.datasets)


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> Sequence[Dataset]:
    query = select(Dataset).where(visible_to(actor), Dataset.id > after).order_by(Dataset.id)
    return session.scalars(query.limit(limit)).all()


def put(
    session: Session, actor: Actor, name: str, wanted: DatasetIn, if_match: str | None = None
) -> Dataset:
    actor.require("manage", name)
    check_name(name)
    calendar = calendar_by(wanted.cadence, wanted.timezone or "UTC")
    for role in wanted.import_settings.columns if wanted.import_settings else ():
        role_named(role)
    defaults: dict[str, object] = {
        "cadence": wanted.cadence,
        "timezone": "UTC",
        "kind": default_kind(wanted.cadence),
        "description": "",
        "grace_minutes": GRACE_MINUTES[calendar.cadence],
        "stale_after_minutes": round(STALE_AFTER_PERIODS * calendar.days_per_period * 24 * 60),
        "import_settings": {},
    }
    new = insert(Dataset).values(name=name, **defaults).on_conflict_do_nothing()
    is_new = session.scalar(new.returning(Dataset.id)) is not None
    dataset = find(session, actor, name, "manage", lock=True)
    before = None if is_new else _settings(dataset)
    check_unchanged(session, if_match, f'The dataset "{name}"', dataset.path, before)
    changes = storable(wanted.model_dump(exclude_none=True))
    for field in ("cadence", "timezone"):
        if dataset.revision and changes.get(field) not in (None, getattr(dataset, field)):
            raise ConflictError(
                f'"{name}" has counts, so its {field} must stay "{getattr(dataset, field)}". '
                "Make a new dataset."
            )
    if wanted.cadence != dataset.cadence:
        changes = {key: defaults[key] for key in defaults if key.endswith("minutes")} | changes
    if wanted.country is not None:
        changes["country"] = _country_code(wanted.country)
    if wanted.special_dates is not None:
        changes["special_dates"] = sorted({day.isoformat() for day in wanted.special_dates})
    if (
        changes.get("mask_below", dataset.mask_below)
        and changes.get("kind", dataset.kind) != "cases"
    ):
        raise InputError("Only a dataset of cases can mask small counts. Set mask_below to 0.")
    for field, value in changes.items():
        setattr(dataset, field, value)
    did = f'{"Made" if is_new else "Changed"} the dataset "{name}"'
    audit.record(session, actor, did, dataset.path, before, _settings(dataset))
    return dataset


def _settings(dataset: Dataset) -> Json:
    return {field: getattr(dataset, field) for field in DatasetIn.model_fields}


def _country_code(text: str) -> str | None:
    """The code as the `holidays` package spells it."""
    country, _, part = text.strip().upper().partition("-")
    if not text.strip():
        return None
    parts = holidays.list_supported_countries(include_aliases=False).get(country)
    if parts is None:
        raise InputError(
            f'No public holidays are known for "{text}". Give a two-letter ISO 3166 code, as in '
            '"NZ" or "GB-ENG".'
        )
    if not part:
        return country
    for known in parts:
        if known.upper() == part:
            return f"{country}-{known}"
    raise InputError(f'{country} has no subdivision "{part}". It has {", ".join(parts) or "none"}.')


def delete(session: Session, actor: Actor, name: str) -> None:
    dataset = find(session, actor, name, "administer")
    session.delete(dataset)
    audit.record(session, actor, f'Deleted the dataset "{name}"', dataset.path, _settings(dataset))


def check_name(name: str) -> None:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f'"{name}" cannot be a name. Use up to 64 letters, digits, dots, hyphens and '
            "underscores, starting with a letter or a digit."
        )


def span(dataset: Dataset) -> tuple[int, int]:
    """The first and last periods that have counts."""
    if dataset.first_period is None or dataset.last_period is None:
        raise ConflictError(f'"{dataset.name}" has no counts yet.')
    return dataset.first_period, dataset.last_period


def describe(session: Session, dataset: Dataset) -> DatasetOut:
    first, last = map(dataset.calendar.label, span(dataset)) if dataset.has_counts else (None, None)
    guess = country_of_zone(dataset.timezone)
    derived = {
        "import_settings": ImportSettings(**dataset.import_settings),
        "locations": session.scalar(_ON_MAP, {"id": dataset.id}),
        "version": version_of(_settings(dataset)),
        "has_map": dataset.has_map,
        "strata": sorted({Series.of(key).stratum or "" for key in dataset.parts} - {""}),
        "guessed_country": None if guess == NO_COUNTRY else guess,
        "first": first,
        "last": last,
    }
    stored = {f: getattr(dataset, f) for f in DatasetOut.model_fields if f not in derived}
    return DatasetOut.model_validate(stored | derived)
