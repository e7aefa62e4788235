"""Answers questions about stored counts."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from forewarn.data.geography import Locations
from forewarn.data.panel import ABSENT, SUPPRESSED, Reports
from forewarn.data.results import Json
from forewarn.data.series import is_stream
from forewarn.files.limits import MOST_CELLS
from forewarn.files.writing import COUNTS_HEADER, counts_csv
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.counts import store
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset


class Read(NamedTuple):
    """The counts on which a stored result rests."""

    revision: int
    first: int
    last: int


def export(
    session: Session,
    actor: Actor,
    name: str,
    first: int | None = None,
    last: int | None = None,
    as_of: datetime | None = None,
    mask: Mask | None = None,
    *,
    areas: Sequence[str] | None = None,
    by_area: bool = False,
) -> Iterator[str]:
    """The counts as `forewarn read` prints them, now or as they were known at `as_of`."""
    dataset, own = jurisdiction.find(session, actor, name)
    if areas:
        load_places(session, dataset).locations.check_areas(areas)
        own &= Jurisdiction.of(session, dataset, areas)
    note_export(dataset, "the counts", first, last, as_of)
    if not (dataset.revision if as_of else dataset.has_counts):
        return iter([f"{COUNTS_HEADER}\n"])
    # What was known then may have been taken away since.
    known = store.span_ever(session, dataset) if as_of else datasets.span(dataset)
    first, last = span_within(known, first, last)
    streams = dataset.all_streams if as_of else [*dataset.streams, *dataset.parts]
    mask = Mask.of(dataset, actor) if mask is None else mask
    if mask:  # a hidden stratum is its total less the others
        streams = list(filter(is_stream, streams))
    block = store.load_block(session, dataset, first, last, streams, MOST_CELLS)
    revision = None
    if as_of is not None:
        revision = revision_at(session, dataset, as_of)
        store.undo_after(session, dataset, block, revision)
    block.cells[mask.hides(block.cells)] = SUPPRESSED
    complete = None
    if dataset.kind == "cases":  # for sensors an absent row is missing, complete or not
        complete = complete_through(session, dataset, as_of or now(), revision)
    places = load_places(session, dataset)
    reports = _reported_part(block, dataset, places.all_ids)
    reports = reports.settled(dataset.count_kind, first - 1 if complete is None else complete)
    if own.ids is not None:
        reports = reports.at_locations(own.among(reports.locations))
    if by_area:
        reports = reports.added_up(_by_area(own.part_of(places.locations)))
    return counts_csv(reports)


def _by_area(locations: Locations) -> dict[str, list[str]]:
    """Each one's smallest area. A location that is in none stands alone."""
    groups: dict[str, list[str]] = {}
    for at, id_ in enumerate(locations.ids):
        groups.setdefault((*locations.areas_of(at), id_)[0], []).append(id_)
    return groups


def note_export(
    dataset: Dataset, what: str, first: int | None, last: int | None, as_of: datetime | None = None
) -> None:
    """For the audit log."""
    asked: Json = {"revision": dataset.revision, "as_of": as_of}
    if dataset.has_counts:
        first, last = span_within(datasets.span(dataset), first, last)
        asked |= {"from": dataset.calendar.label(first), "to": dataset.calendar.label(last)}
    audit.exporting(f'{what} of "{dataset.name}"', f"{dataset.path}/counts", asked)


def span_within(known: tuple[int, int], first: int | None, last: int | None) -> tuple[int, int]:
    """The part of a span that lies within the `known` one."""
    first = known[0] if first is None else max(first, known[0])
    last = known[1] if last is None else min(last, known[1])
    return first, last


def revision_at(session: Session, dataset: Dataset, moment: datetime) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=dataset.calendar.zone)
    by_then = (Push.dataset_id == dataset.id, Push.received_at <= moment)
    return session.scalar(select(func.max(Push.revision)).where(*by_then)) or 0


def earliest_change(session: Session, dataset: Dataset, since_revision: int) -> int | None:
    """The earliest period that a later push has changed."""
    later = (Push.dataset_id == dataset.id, Push.revision > since_revision)
    return session.scalar(select(func.min(Push.first_period)).where(*later))


def latest_change(session: Session, dataset: Dataset, since_revision: int, by: int) -> int | None:
    """The latest period changed by the later pushes that reach back to the period `by`."""
    later = (Push.dataset_id == dataset.id, Push.revision > since_revision, Push.first_period <= by)
    return session.scalar(select(func.max(Push.last_period)).where(*later))


def still_sound(session: Session, dataset: Dataset, made: Mapping[int, Read]) -> set[int]:
    """The periods whose stored results no push has undermined since they were made."""
    if not made:
        return set()
    revision, first, last = np.array(list(made.values())).T[:, :, None]
    query = select(Push.revision, Push.first_period, Push.last_period).where(
        Push.dataset_id == dataset.id,
        Push.revision > int(revision.min()),
        Push.first_period <= int(last.max()),
        Push.last_period >= int(first.min()),
    )
    pushed, start, end = np.array(session.execute(query).all(), dtype=np.int64).reshape(-1, 3).T
    undermined = ((pushed > revision) & (start <= last) & (end >= first)).any(axis=1)
    return {period for period, gone in zip(made, undermined, strict=True) if not gone}


def _reported_part(block: store.Block, dataset: Dataset, ids: tuple[str, ...]) -> Reports:
    """Without the streams, locations and outer periods that hold nothing."""
    reported = block.cells != ABSENT
    rows, streams, places = (np.flatnonzero(reported.any(axis=a)) for a in ((1, 2), (0, 2), (0, 1)))
    start, stop = (int(rows[0]), int(rows[-1]) + 1) if len(rows) else (0, 0)
    return Reports(
        dataset.calendar,
        block.first + start,
        tuple(dataset.all_streams[block.streams[stream]] for stream in streams),
        ids if len(places) == len(ids) else tuple(ids[place] for place in places),
        block.cells[start:stop, streams[:, None], places].astype(float),
    )
