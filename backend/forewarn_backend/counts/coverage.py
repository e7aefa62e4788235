"""Shows what has arrived, of what was due, by period, stream and location. It holds no counts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from forewarn.arrays import Bools, Ints
from forewarn.data.panel import ABSENT, MISSING, SUPPRESSED, check_streams
from forewarn.errors import InputError, TooLargeError
from forewarn.files.limits import MOST_CELLS
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.counts import gaps, store
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.counts.schemas import (
    Arrivals,
    CompletenessOut,
    LocationArrivals,
    PeriodArrivals,
    StreamArrivals,
)
from forewarn_backend.counts.silence import remembered_periods
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_USUAL_PERIODS = {"hour": 168, "day": 60, "week": 52}
_MOST_PERIODS = 2000


class State(IntEnum):
    """What became of one count. Each is a field of `Arrivals`, which says what it means."""

    COUNTED = 0
    SENT_ZERO = 1
    SUPPRESSED = 2
    MISSING = 3
    SILENT = 4
    ASSUMED_ZERO = 5
    NOT_DUE = 6


@dataclass(frozen=True, eq=False)
class Coverage:
    dataset: Dataset
    periods: range
    complete_through: int | None
    streams: list[str]
    ids: tuple[str, ...]
    names: tuple[str, ...]
    states: NDArray[np.int8]  # [period, stream, location]
    without: Ints  # [stream, location]: periods since its last count, or -1 if none is known

    def tally(self, *over: int) -> Ints:
        """How many cells are in each state, summed over these axes. The state is the last axis."""
        return np.stack([(self.states == state).sum(axis=over) for state in State], axis=-1)

    @property
    def silent(self) -> Bools:
        """By [stream, location], at the last period."""
        return np.asarray(self.states[-1] == State.SILENT)

    def worst_first(self) -> list[tuple[int, int]]:
        """Each (stream, location): those that are silent now, then by the share that is lacking."""
        arrived, due = _arrived_and_due(self.tally(0))
        lacking = (due - arrived) / np.maximum(due, 1)
        order = np.lexsort(((due == 0).ravel(), -lacking.ravel(), ~self.silent.ravel()))
        return [divmod(index, len(self.ids)) for index in order.tolist()]


def coverage(
    session: Session,
    actor: Actor,
    name: str,
    first: int | None = None,
    last: int | None = None,
    stream: str | None = None,
) -> Coverage:
    """The latest periods that have counts, unless a span is given."""
    dataset = datasets.find(session, actor, name)
    streams = dataset.streams if stream is None else [stream]
    periods = _span(dataset, first, last)
    check_streams(streams, dataset.streams)
    before = remembered_periods(session, dataset) - _USUAL_PERIODS[dataset.calendar.cadence]
    start = max(periods[0] - max(before, 0), datasets.span(dataset)[0])
    locations = load_places(session, dataset).locations
    if len(periods) * len(dataset.streams) * len(locations) > MOST_CELLS:
        raise TooLargeError(f"That span holds over {MOST_CELLS:,} counts. Take a shorter one.")
    cells = store.load_cells(session, dataset, start, periods[-1])
    complete = complete_through(session, dataset, now())
    rows_complete = 0 if complete is None else max(complete - start + 1, 0)
    layers = [dataset.streams.index(each) for each in streams]
    states = _states(dataset, cells, layers, periods[0] - start, min(rows_complete, len(cells)))
    without = np.array([gaps.periods_without(gaps.has_count(cells[:, layer])) for layer in layers])
    without[without == len(cells)] = -1
    ids, names = locations.ids, locations.names
    return Coverage(dataset, periods, complete, streams, ids, names, states, without)


def _span(dataset: Dataset, first: int | None, last: int | None) -> range:
    if first is not None and last is not None and first > last:
        raise InputError("The span ends before it starts: from must not be later than to.")
    earliest, latest = datasets.span(dataset)
    last = latest if last is None else min(max(last, earliest), latest)
    first = last - _USUAL_PERIODS[dataset.calendar.cadence] + 1 if first is None else first
    periods = range(min(max(first, earliest), last), last + 1)
    if len(periods) > _MOST_PERIODS:
        raise TooLargeError(f"That span has over {_MOST_PERIODS:,} periods. Take a shorter one.")
    return periods


def _states(
    dataset: Dataset, cells: gaps.Cells, layers: list[int], since: int, complete: int
) -> NDArray[np.int8]:
    """For the rows of `cells` from `since` on. Its first `complete` rows are complete."""
    sent, is_complete = gaps.has_count(cells), (np.arange(since, len(cells)) < complete)[:, None]
    anyone_sent = np.reshape(sent[since:].any(axis=(1, 2)), (-1, 1))
    ever_sent = np.asarray(sent.any(axis=0))
    states = []
    for layer in layers:
        shown = cells[since:, layer]
        no_row = (shown == ABSENT) & is_complete
        # A sensor owes every period of the streams that it sends, and of all if it sends none.
        owes = (dataset.kind == "sensor") & (ever_sent[layer] | ~ever_sent.any(axis=0))
        tests = {
            State.COUNTED: shown > 0,
            State.SENT_ZERO: shown == 0,
            State.SUPPRESSED: shown == SUPPRESSED,
            State.SILENT: _silent(dataset, cells[:, layer], since, complete),
            State.MISSING: (shown == MISSING) | (no_row & owes),
            State.ASSUMED_ZERO: no_row & anyone_sent & (dataset.kind == "cases"),
        }
        choices = [np.int8(state) for state in tests]
        states.append(np.select(list(tests.values()), choices, np.int8(State.NOT_DUE)))
    return np.stack(states, axis=1)


def _silent(dataset: Dataset, cells: gaps.Cells, since: int, complete: int) -> Bools:
    """No silence begins in a period that is not complete, but one goes on until a count comes."""
    if not complete:
        return np.zeros(cells[since:].shape, dtype=bool)
    start = min(since, complete - 1)
    judged = gaps.silences(cells[:complete], start, dataset.calendar, dataset.count_kind)
    going_on = judged[-1] & np.logical_and.accumulate(~gaps.has_count(cells[complete:]), axis=0)
    return np.concatenate([judged, going_on])[since - start :]


def describe(found: Coverage, limit: int) -> CompletenessOut:
    """With the `limit` worst rows of locations."""
    label, by_location, silent = found.dataset.calendar.label, found.tally(0), found.silent
    arrived, due = _arrived_and_due(by_location)
    with_gaps, worst = arrived < due, found.worst_first()

    def row(stream: int, place: int) -> LocationArrivals:
        without = int(found.without[stream, place])
        return LocationArrivals(
            location=found.ids[place],
            name=found.names[place],
            stream=found.streams[stream],
            is_silent=bool(silent[stream, place]),
            last_sent=None if without < 0 else label(found.periods[-1] - without),
            arrivals=_arrivals(by_location[stream, place]),
        )

    return CompletenessOut(
        first=label(found.periods[0]),
        last=label(found.periods[-1]),
        complete_through=None if found.complete_through is None else label(found.complete_through),
        arrivals=_arrivals(by_location.sum(axis=(0, 1))),
        locations=len(found.ids),
        locations_with_gaps=int(with_gaps.any(axis=0).sum()),
        locations_silent=int(silent.any(axis=0).sum()),
        streams=[
            StreamArrivals(
                stream=stream,
                locations_with_gaps=int(with_gaps[index].sum()),
                locations_silent=int(silent[index].sum()),
                arrivals=_arrivals(by_location[index].sum(axis=0)),
            )
            for index, stream in enumerate(found.streams)
        ],
        periods=[
            PeriodArrivals(time=label(period), arrivals=_arrivals(tally))
            for period, tally in zip(found.periods, found.tally(1, 2), strict=True)
        ],
        worst=[row(*pair) for pair in worst[:limit]],
        not_listed=max(len(worst) - limit, 0),
    )


def _arrived_and_due(tally: Ints) -> tuple[Ints, Ints]:
    arrived = tally[..., [State.COUNTED, State.SENT_ZERO, State.SUPPRESSED]].sum(axis=-1)
    return arrived, arrived + tally[..., [State.MISSING, State.SILENT]].sum(axis=-1)


def _arrivals(tally: Ints) -> Arrivals:
    arrived, due = map(int, _arrived_and_due(tally))
    cells = {state.name.lower(): int(tally[state]) for state in State}
    return Arrivals(share=arrived / due if due else None, **cells)
