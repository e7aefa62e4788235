"""Shows which locations have reported for which periods. It holds no counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from forewarn.arrays import Floats
from forewarn.data.panel import ABSENT, SUPPRESSED
from forewarn.errors import InputError
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.counts import store
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places

# Best first. "no row" is the zero that an absent row stands for in a dataset of cases.
STATES = ("observed", "suppressed", "no row", "missing")
_USUAL_PERIODS = {"hour": 168, "day": 60, "week": 52}


@dataclass(frozen=True, eq=False)
class Coverage:
    times: list[str]
    ids: tuple[str, ...]
    names: tuple[str, ...]
    states: NDArray[np.int8]  # [period, location]: the place in STATES of its best stream

    @property
    def share_by_period(self) -> Floats:
        return np.asarray((self.states != STATES.index("missing")).mean(axis=1))

    @property
    def share_by_location(self) -> Floats:
        return np.asarray((self.states != STATES.index("missing")).mean(axis=0))


def coverage(
    session: Session,
    actor: Actor,
    name: str,
    first: int | None = None,
    last: int | None = None,
    stream: str | None = None,
) -> Coverage:
    """The latest periods, unless a span is given."""
    dataset = datasets.find(session, actor, name)
    earliest, latest = datasets.span(dataset)
    last = latest if last is None else min(max(last, earliest), latest)
    first = last - _USUAL_PERIODS[dataset.calendar.cadence] + 1 if first is None else first
    reports = store.load_reports(session, dataset, min(max(first, earliest), last), last)
    complete = complete_through(session, dataset, now())
    values = reports.settled(
        dataset.count_kind, earliest - 1 if complete is None else complete
    ).values
    tests = [reports.values >= 0, values == SUPPRESSED, (reports.values == ABSENT) & (values == 0)]
    states = np.select(tests, np.arange(3, dtype=np.int8), np.int8(STATES.index("missing")))
    if stream is not None:
        if stream not in dataset.streams:
            raise InputError(f'"{name}" has no stream "{stream}".')
        states = states[:, [dataset.streams.index(stream)]]
    locations = load_places(session, dataset).locations
    times = [dataset.calendar.label(period) for period in reports.periods]
    return Coverage(times, locations.ids, locations.names, states.min(axis=1))
