"""When a draft takes over, joins what it found to the alerts that the monitor already has.

No alert is deleted or changes its id. One that people know stays as they know it. Nothing is sent
but the end of an alert whose streams are no longer watched.

A new monitor's first draft is different. Its alerts take the place of the provisional ones, under
their ids, and people are told whatever the provisional ratings kept from them.
"""

from collections.abc import Mapping
from dataclasses import replace
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from forewarn.alerting.tracking import Alert
from forewarn.data.results import Json
from forewarn_backend.alerts import state
from forewarn_backend.alerts.ledger import Ledger
from forewarn_backend.alerts.state import Tracking
from forewarn_backend.alerts.tables import DraftAlert, SavedAlert
from forewarn_backend.core.database import now
from forewarn_backend.monitors import frames
from forewarn_backend.monitors.tables import Timeline


def rejoin(
    session: Session,
    ledger: Ledger,
    draft: Timeline,
    scores: Mapping[UUID, float] | None,
    watched_from: int | None = None,
) -> Tracking:
    """What the tracker goes on with.

    If the draft scans in another way, `scores` has its score for what each open alert has told.
    If it is the history of a provisional timeline, that has sent news from `watched_from` on.
    """
    tracking = Tracking.of(draft.tracking)
    found = sorted([*_take_ended(session, draft), *tracking.open], key=lambda alert: alert.opened)
    known, lag = _known(session, draft), draft.settings["reporting_lag"]
    known = _still_watched(ledger, known, draft)
    rows = _paired(found, known, draft.period)
    kept = [alert for row, alert in known.items() if row.kept]
    going_on: list[Alert] = []
    # A draft that has missed a correction would undo what people have been told of it.
    replaces = watched_from is not None and tracking.true_at is None
    for alert in found:
        row = rows.get(alert.id)
        was_open = row is not None and row.resolved is None
        if alert.resolved is None and not was_open and is_among(alert, kept, draft.period):
            tracking.muted.add(alert.id)
            going_on.append(alert)
        elif row is None or not row.kept:
            going_on.append(alert if row is None else replace(alert, id=row.public_id))
            ledger.write(going_on[-1])
            if watched_from is not None and not is_among(alert, kept, draft.period):
                _tell_if_missed(ledger, going_on[-1], watched_from)
        elif replaces and (alert.resolved is None or alert.resolved > row.opened):
            going_on.append(replace(alert, id=row.public_id))
            _replace_provisional(ledger, known[row], going_on[-1])
        elif was_open:
            going_on.append(_waiting(_carried_on(known[row], alert, scores), lag))
            ledger.write(going_on[-1])
    paired = set(rows.values())
    for row, alert in known.items():
        # One that history does not bear out stays as people know it: provisional.
        stands = row.kept and (watched_from is not None or is_among(alert, found, draft.period))
        row.superseded = row not in paired and not stands
        if scores is not None and row.kept and row.resolved is not None:
            # So that a correction is not judged by scans that it never came from.
            row.state = row.state | {"rescored": alert.strongest_notified}
        if row not in paired and row.resolved is None:
            # People are told of its end when new counts show it. Nobody waits to hear of the rest.
            unfound = _waiting(_rescored(alert, scores), lag)
            going_on.append(unfound if row.kept else _ended(alert, draft.period))
            ledger.write(going_on[-1])
    tracking.open = [alert for alert in going_on if alert.resolved is None]
    _rename_in_frames(
        session, draft, rows, tracking.muted, ledger.shown(tracking.open, tracking.muted)
    )
    return tracking


def known_since(session: Session, timeline: Timeline, period: int) -> list[Alert]:
    """The monitor's alerts that people know, and that resolved at `period` or later."""
    ours = (SavedAlert.monitor_id == timeline.monitor_id, SavedAlert.kept)
    states = session.scalars(select(SavedAlert.state).where(*ours, SavedAlert.resolved >= period))
    return [state.loaded(stored) for stored in states]


def _tell_if_missed(ledger: Ledger, alert: Alert, watched_from: int) -> None:
    """If it was still found once the monitor was watching, even if it has ended since."""
    if alert.latest.found < watched_from:
        return
    ledger.write(still_open := replace(alert, resolved=None))
    ledger.notify(still_open, None, alert.latest.found, now())
    if alert.resolved is not None:
        ledger.write(alert)
        ledger.notify(alert, "resolved", alert.resolved, now())


def _replace_provisional(ledger: Ledger, known: Alert, found: Alert) -> None:
    """People hear of its end, or of growth since they were last told. Never of its opening."""
    ledger.write(found)
    if known.resolved is not None:
        return
    if found.resolved is not None:
        ledger.notify(found, "resolved", found.resolved, now())
    elif len(found.notified) > 1 and found.notified[-1].found > known.notified[-1].found:
        ledger.notify(found, "updated", found.latest.found, now())


def _take_ended(session: Session, draft: Timeline) -> list[Alert]:
    ended = delete(DraftAlert).where(DraftAlert.timeline_id == draft.id)
    rows = session.execute(ended.returning(DraftAlert.public_id, DraftAlert.state))
    return [state.loaded(stored | {"id": id_}) for id_, stored in rows]


def _known(session: Session, draft: Timeline) -> dict[SavedAlert, Alert]:
    """Locked, so that none is taken up by an officer while it is treated as nobody's."""
    query = select(SavedAlert).where(SavedAlert.monitor_id == draft.monitor_id)
    rows = session.scalars(
        query.order_by(SavedAlert.id).with_for_update(of=SavedAlert, key_share=True)
    )
    alerts = {row: state.loaded(row.state | {"id": row.public_id}) for row in rows}
    # One that was withdrawn stands for no event.
    return {row: alert for row, alert in alerts.items() if alert.ended_because != "corrected"}


def _still_watched(
    ledger: Ledger, known: dict[SavedAlert, Alert], draft: Timeline
) -> dict[SavedAlert, Alert]:
    """The rest end now, since no later period could say that they have subsided."""
    watched, rest = draft.settings["streams"], {}
    for row, alert in known.items():
        if watched is None or set(watched) & set(alert.headline.streams_among(row.dataset.streams)):
            rest[row] = alert
            continue
        row.superseded = True
        if row.resolved is None:
            ledger.write(ended := _ended(alert, draft.period))
            ledger.notify(ended, "resolved", draft.period, now())
    return rest


def _paired(
    found: list[Alert], known: dict[SavedAlert, Alert], period: int
) -> dict[UUID, SavedAlert]:
    """One to one, by the id of what was found. Open ones pair first, then those people know."""

    def rank(pair: tuple[Alert, SavedAlert]) -> tuple[bool, bool, int, bool]:
        alert, row = pair
        both_open = alert.resolved is None and row.resolved is None
        return not both_open, not row.kept, abs(alert.opened - row.opened), row.superseded

    pairs = (
        (a, row) for a in found for row, other in known.items() if _one_event(a, other, period)
    )
    rows: dict[UUID, SavedAlert] = {}
    free = set(known)
    for alert, row in sorted(pairs, key=rank):
        if alert.id not in rows and row in free:
            rows[alert.id] = row
            free.remove(row)
    return rows


def is_among(alert: Alert, others: list[Alert], period: int) -> bool:
    return any(_one_event(alert, other, period) for other in others)


def _one_event(one: Alert, other: Alert, period: int) -> bool:
    """Whether they rest on some of the same counts, in one direction."""
    start = max(alert.milestones[0].start for alert in (one, other))
    end = min(period if alert.resolved is None else alert.latest.end for alert in (one, other))
    return start <= end and any(map(one.overlaps, other.clusters))


def _carried_on(known: Alert, found: Alert, scores: Mapping[UUID, float] | None) -> Alert:
    """It keeps what people were told, and is compared from now on as the new settings score it."""
    if scores is not None:
        told = max(scores.get(known.id, 0.0), found.strongest_notified)
        known = replace(_rescored(known, scores), peak=found.peak, rescored=told)
    is_behind = found.latest.lag > known.latest.lag and found.latest.end < known.latest.end
    if found.resolved is not None or is_behind:
        return known
    return replace(
        known, latest=found.latest, calm_periods=found.calm_periods, checked=found.checked
    )


def _rescored(alert: Alert, scores: Mapping[UUID, float] | None) -> Alert:
    """Under another scan, its segments would be numbers in another layer."""
    if scores is None:
        return alert
    details = {name: value for name, value in alert.latest.details.items() if name != "segments"}
    latest = replace(alert.latest, details=details)
    return replace(alert, latest=latest, rescored=scores.get(alert.id, alert.rescored))


def _waiting(alert: Alert, lag: int) -> Alert:
    """Under a longer lag, runs that have yet to reach its latest counts do not count as calm."""
    return replace(alert, checked=max(alert.checked, alert.latest.end + lag - 1))


def _ended(alert: Alert, period: int) -> Alert:
    return replace(alert, resolved=period, ended_by="monitor_changed")


def _rename_in_frames(
    session: Session,
    draft: Timeline,
    rows: dict[UUID, SavedAlert],
    muted: set[UUID],
    open_now: list[Json],
) -> None:
    def change(period: int, alerts: list[Json]) -> list[Json]:
        if period == draft.period:
            return open_now
        renamed = []
        for alert in alerts:
            row = rows.get(id_ := UUID(alert["id"]))
            if row is not None and (row.resolved is None or period < row.resolved):
                renamed.append(alert | {"id": str(row.public_id)})
            elif row is None and id_ not in muted:
                renamed.append(alert)
        return renamed

    frames.change_alerts(session, draft, change)
