"""When a draft takes over, joins what it found to the alerts that the monitor already has.

No alert is deleted, changes its id, or is sent. One that people know stays as they know it.
"""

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
from forewarn_backend.monitors import frames
from forewarn_backend.monitors.tables import Timeline


def rejoin(session: Session, ledger: Ledger, draft: Timeline, *, rescored: bool) -> Tracking:
    """What the tracker goes on with. `rescored` says that scores are no longer on one scale."""
    tracking = Tracking.of(draft.tracking)
    found = sorted([*_take_ended(session, draft), *tracking.open], key=lambda alert: alert.opened)
    known = _known(session, draft)
    rows = _paired(found, known, draft.period)
    kept = [alert for row, alert in known.items() if row.kept]
    going_on: list[Alert] = []
    for alert in found:
        row = rows.get(alert.id)
        was_open = row is not None and row.resolved is None
        if alert.resolved is None and not was_open and _among(alert, kept, draft.period):
            tracking.muted.add(alert.id)
            going_on.append(alert)
        elif row is None or not row.kept:
            going_on.append(alert if row is None else replace(alert, id=row.public_id))
            ledger.write(going_on[-1])
        elif was_open:
            going_on.append(_carried_on(known[row], alert, rescored))
            ledger.write(going_on[-1])
    paired = set(rows.values())
    for row, alert in known.items():
        row.superseded = row not in paired and not (row.kept and _among(alert, found, draft.period))
        if row not in paired and row.resolved is None:
            # People are told of its end when new counts show it. Nobody waits to hear of the rest.
            going_on.append(_unfound(alert, rescored) if row.kept else _ended(alert, draft.period))
            ledger.write(going_on[-1])
    tracking.open = [alert for alert in going_on if alert.resolved is None]
    _rename_in_frames(
        session, draft, rows, tracking.muted, ledger.shown(tracking.open, tracking.muted)
    )
    return tracking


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
    return {row: state.loaded(row.state | {"id": row.public_id}) for row in rows}


def _paired(found: list[Alert], known: dict[SavedAlert, Alert], now: int) -> dict[UUID, SavedAlert]:
    """One to one, by the id of what was found. Open ones pair first, then those people know."""

    def rank(pair: tuple[Alert, SavedAlert]) -> tuple[bool, bool, int, bool]:
        alert, row = pair
        both_open = alert.resolved is None and row.resolved is None
        return not both_open, not row.kept, abs(alert.opened - row.opened), row.superseded

    pairs = ((a, row) for a in found for row, other in known.items() if _one_event(a, other, now))
    rows: dict[UUID, SavedAlert] = {}
    free = set(known)
    for alert, row in sorted(pairs, key=rank):
        if alert.id not in rows and row in free:
            rows[alert.id] = row
            free.remove(row)
    return rows


def _among(alert: Alert, others: list[Alert], now: int) -> bool:
    return any(_one_event(alert, other, now) for other in others)


def _one_event(one: Alert, other: Alert, now: int) -> bool:
    """Whether they rest on some of the same counts, in one direction."""
    start = max(alert.notified[0].start for alert in (one, other))
    end = min(now if alert.resolved is None else alert.latest.end for alert in (one, other))
    return start <= end and any(map(one.overlaps, (*other.notified, other.peak, other.latest)))


def _carried_on(known: Alert, found: Alert, rescored: bool) -> Alert:
    """It keeps what people were told, and is compared from now on as the new settings score it."""
    if rescored:
        known = replace(
            _unfound(known, rescored), peak=found.peak, rescored=found.strongest_notified
        )
    if found.resolved is not None:
        return known
    return replace(
        known, latest=found.latest, calm_periods=found.calm_periods, checked=found.checked
    )


def _unfound(alert: Alert, rescored: bool) -> Alert:
    """Under another scan, its segments would be numbers in another layer."""
    details = {k: v for k, v in alert.latest.details.items() if not (rescored and k == "segments")}
    return replace(alert, latest=replace(alert.latest, details=details))


def _ended(alert: Alert, period: int) -> Alert:
    return replace(alert, resolved=period)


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
