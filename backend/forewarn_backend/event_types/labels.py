"""What a confirmed alert teaches: the periods and places that its outbreak affected.

An alert covers more than that. It stays open while its window still holds the outbreak, and its
clusters take in neighbours. So a label is narrowed by the counts, unless an officer has set it.
"""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.methods.gfss.affected import affected
from forewarn.methods.gfss.labels import Outbreak, check_labels, labelled_outbreak
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import auditing, state, verdicts
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts import store
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.event_types.schemas import LabelIn, LabelOut
from forewarn_backend.event_types.tables import AdjustedLabel
from forewarn_backend.monitors import baselines

_MOST_CELLS_SEARCHED = 2_000_000


@dataclass(frozen=True)
class Label:
    alert: SavedAlert
    outbreak: Outbreak
    covered: tuple[str, ...]  # every location that the alert named
    is_adjusted: bool


def of_dataset(session: Session, dataset: Dataset, limit: int | None = None) -> list[Label]:
    """The latest first. One whose locations have all left the map is left out."""
    found = (_label(session, alert) for alert in verdicts.typed(session, dataset, limit))
    return [label for label in found if label is not None]


def find(session: Session, actor: Actor, alert_id: UUID) -> Label:
    if (label := _label(session, alerts.find(session, actor, alert_id))) is None:
        raise ConflictError(
            "This alert teaches nothing. It must be a rise at locations that are on the map, "
            "confirmed and given a type."
        )
    return label


def adjust(session: Session, actor: Actor, alert_id: UUID, wanted: LabelIn | None) -> Label:
    """With None, the counts decide again. Versions that were learned earlier stay as they are."""
    actor.require("manage")
    before = find(session, actor, alert_id)
    alert, dataset = before.alert, before.alert.dataset
    datasets.find(session, actor, dataset.name, "manage", lock=True)
    if wanted is not None:
        outbreak = _checked(session, dataset, before.outbreak.type, wanted)
        session.merge(AdjustedLabel(alert_id=alert.id, spans=outbreak.by_location))
    elif (stored := session.get(AdjustedLabel, alert.id)) is not None:
        session.delete(stored)
    session.flush()
    after = find(session, actor, alert_id)
    did = "Reset what was affected" if wanted is None else "Adjusted what was affected"
    auditing.record(session, actor, did, alert, _values(before), _values(after))
    return after


def describe(label: Label) -> LabelOut:
    return LabelOut(alert=label.alert.public_id, **_values(label))


def _values(label: Label) -> Json:
    return label.outbreak.to_json(label.alert.dataset.calendar) | {"adjusted": label.is_adjusted}


def _checked(session: Session, dataset: Dataset, type_: str, wanted: LabelIn) -> Outbreak:
    calendar, (first, last) = dataset.calendar, datasets.span(dataset)
    outbreak = labelled_outbreak(wanted.model_dump() | {"type": type_}, calendar)
    ids = load_places(session, dataset).locations.ids
    check_labels([outbreak], calendar, ids, range(first, last + 1))
    # Or a mistyped year would take in every count from then on, and learn next to no effect.
    if outbreak.start < first or outbreak.end > last:
        known = f"{calendar.label(first)} to {calendar.label(last)}"
        raise InputError(f"An outbreak must lie within the counts, which run from {known}.")
    return outbreak


def _label(session: Session, alert: SavedAlert) -> Label | None:
    if alert.triage is None or not alert.triage.event_type:
        return None
    judged = verdicts.judged(alert.state, alert.triage.verdict, alert.triage.event_type)
    on_map = set(load_places(session, alert.dataset).locations.ids)
    covered = tuple(id_ for id_ in judged.locations if id_ in on_map)
    if judged.verdict != "confirmed" or judged.direction != "busier" or not covered:
        return None
    own = session.get(AdjustedLabel, alert.id)
    spans = own.spans if own else _narrowed(session, alert, covered, judged.start, judged.end)
    if not (kept := {id_: (start, end) for id_, (start, end) in spans.items() if id_ in on_map}):
        return None
    return Label(alert, Outbreak.of(alert.triage.event_type, kept), covered, own is not None)


def _narrowed(
    session: Session, alert: SavedAlert, covered: tuple[str, ...], start: int, end: int
) -> dict[str, tuple[int, int]]:
    """By its monitor's baselines. Without any, it is the alert at its strongest."""
    peak, monitor, dataset = state.loaded(alert.state).peak, alert.monitor, alert.dataset
    if monitor is not None and monitor.in_force.baselines != "none":
        width = len(load_places(session, dataset).all_ids) * len(dataset.streams)
        reach = _MOST_CELLS_SEARCHED // width // 2
        # It may have begun before any window that was reported.
        start = max(start - monitor.in_force.monitor.max_window, peak.start - reach)
        counts = store.load_panel(session, dataset, start, min(end, peak.end + reach))
        expected = baselines.stored(session, monitor, counts.first, counts.last).expected
        streams = monitor.in_force.monitor.streams or counts.streams
        cells = (panel.of_streams(streams).at_locations(covered) for panel in (counts, expected))
        if runs := affected(*(panel.values for panel in cells)):
            periods = counts.periods
            return {covered[at]: (periods[run[0]], periods[run[-1]]) for at, run in runs.items()}
    return dict.fromkeys(peak.locations, (peak.start, peak.end))
