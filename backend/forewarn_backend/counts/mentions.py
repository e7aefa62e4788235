"""Which cells a push gave, including those that it left as they were.

A count that a later push has repeated stands when the push that first brought it is undone.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.arrays import Bools, Ints
from forewarn_backend.counts.store import Block
from forewarn_backend.counts.tables import CELL, Mentions
from forewarn_backend.datasets.tables import Dataset


def save(
    session: Session,
    dataset: Dataset,
    first: int,
    streams: Sequence[int],
    positions: Ints,
    said: Bools,
) -> None:
    """For the next revision. `said` is by [period from `first`, stream, position]."""
    session.add(
        Mentions(
            dataset_id=dataset.id,
            revision=dataset.revision + 1,
            first_period=first,
            last_period=first + len(said) - 1,
            streams=np.array(streams, CELL).tobytes(),
            positions=positions.astype(CELL).tobytes(),
            bits=zlib.compress(np.packbits(said).tobytes(), 1),
        )
    )


def overlapping(session: Session, dataset: Dataset, block: Block) -> dict[int, Mentions]:
    """By revision."""
    query = select(Mentions).where(
        Mentions.dataset_id == dataset.id,
        Mentions.first_period < block.first + len(block.cells),
        Mentions.last_period >= block.first,
    )
    return {row.revision: row for row in session.scalars(query)}


def cells_in(block: Block, row: Mentions) -> Ints:
    """Their flat places in a block of all the dataset's streams."""
    streams, positions = np.frombuffer(row.streams, CELL), np.frombuffer(row.positions, CELL)
    shape = (row.last_period - row.first_period + 1, len(streams), len(positions))
    bits = np.unpackbits(np.frombuffer(zlib.decompress(row.bits), np.uint8), count=np.prod(shape))
    skipped = max(block.first - row.first_period, 0)
    inside = bits.reshape(shape)[skipped : block.first + len(block.cells) - row.first_period]
    period, stream, place = np.nonzero(inside)
    where = (period + row.first_period + skipped - block.first, streams[stream], positions[place])
    return np.asarray(np.ravel_multi_index(where, block.cells.shape))
