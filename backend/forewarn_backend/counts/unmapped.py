"""A dataset that has no locations file takes its locations from its counts."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.geography import Locations
from forewarn.data.panel import ABSENT
from forewarn.files import limits
from forewarn.phrases import listed
from forewarn_backend.counts.merging import blocks
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset


def takes_any(session: Session, dataset: Dataset) -> bool:
    return dataset.placing == "from counts" or not places.has_places(session, dataset)


def admit(session: Session, dataset: Dataset, ids: Sequence[str]) -> list[str]:
    """Add those that are new, and return what to say of that."""
    known = [place["id"] for place in places.on_map(session, dataset)]
    if not (new := sorted(set(ids).difference(known))):
        return []
    limits.check_limit(f'"{dataset.name}"', len(known + new), limits.MOST_LOCATIONS, "locations")
    _store(session, dataset, known + new)
    if known:
        return [f"New locations: {listed(new)}. With no locations file, nothing checks their ids."]
    return ["There is no locations file, so there is no map. Each location is watched alone."]


def drop_unused(session: Session, dataset: Dataset) -> None:
    """After an undo, those that only a wrong file brought."""
    if dataset.placing != "from counts" or not dataset.has_counts:
        return
    ids = places.load_places(session, dataset).all_ids
    has_counts = np.zeros(len(ids), dtype=bool)
    for block in blocks(session, dataset, *datasets.span(dataset), dataset.streams):
        has_counts |= (block.cells != ABSENT).any(axis=(0, 1))
    _store(session, dataset, [id_ for id_, has in zip(ids, has_counts, strict=True) if has])


def _store(session: Session, dataset: Dataset, ids: list[str]) -> None:
    places.store_map(
        session, dataset, places.rows_of(Locations.unmapped(ids)), False, "from counts"
    )
