"""The stored counts behind figures that people were given."""

from sqlalchemy.orm import Session

from forewarn.data.panel import Panel, Reports
from forewarn_backend.counts import store
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset


def of_every_location(
    session: Session, dataset: Dataset, first: int, last: int, revision: int | None = None
) -> Panel:
    """Now or as at `revision`, with the locations that have since been taken off the map."""
    keys = (*dataset.streams, *dataset.parts)
    block = store.load_block(session, dataset, first, last, keys)
    if revision is not None:
        store.undo_after(session, dataset, block, revision)
    ids = load_places(session, dataset).all_ids
    reports = Reports(dataset.calendar, first, keys, ids, block.cells.astype(float))
    return reports.to_panel(dataset.count_kind)
