"""What officers do with an alert: acknowledge, assign, snooze, comment and close."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import auditing, service
from forewarn_backend.alerts.schemas import CommentIn, RemarkOut, TriageIn
from forewarn_backend.alerts.tables import Remark, SavedAlert, Triage
from forewarn_backend.core.errors import StaleError
from forewarn_backend.core.versions import is_stale, versions_in
from forewarn_backend.datasets.masking import Mask

VERDICT_WORDS = {
    "confirmed": "confirmed",
    "false_alarm": "a false alarm",
    "data_artefact": "a data artefact",
}
CORRECTED = "The counts behind it have been corrected."
_LONGEST_SNOOZE = timedelta(days=366)
_MOST_TOLD = 5


def change(
    session: Session,
    actor: Actor,
    public_id: UUID,
    wanted: TriageIn,
    at: datetime,
    if_match: str | None = None,
) -> SavedAlert:
    alert = _taken_up(session, actor, public_id)
    session.execute(insert(Triage).values(alert_id=alert.id).on_conflict_do_nothing())
    triage = session.get_one(Triage, alert.id, with_for_update=True, populate_existing=True)
    session.expire(alert, ["version"])  # read again, now that no colleague can be changing it
    if if_match is not None and is_stale(if_match, str(alert.version)):
        raise StaleError(_meanwhile(session, actor, alert, if_match))
    if wanted.snoozed_until and not at < wanted.snoozed_until <= at + _LONGEST_SNOOZE:
        raise InputError("A snooze must end in the future, and within a year.")
    before = auditing.decided(triage)
    steps = list(_apply(triage, wanted, alert, actor))
    if triage.escalated and wanted.model_fields_set:
        triage.escalated, steps = False, steps or ["Acknowledged the extreme count"]
    if triage.snoozed_until and not triage.is_snoozed(at) and wanted.model_fields_set:
        triage.snoozed_until, steps = None, steps or ["Acknowledged after its snooze"]
    auditing.record(session, actor, ". ".join(steps), alert, before, auditing.decided(triage))
    for step in steps:
        session.add(Remark(alert_id=alert.id, at=at, by=actor.name, kind="triage", text=step))
    session.flush()
    session.expire(alert, ["triage", "version"])
    return alert


def escalate(session: Session, alert: SavedAlert, at: datetime) -> None:
    """Ask for another look at an alert that was dealt with. All that was decided is kept."""
    triage = session.get_one(Triage, alert.id, with_for_update=True, populate_existing=True)
    decided = triage.acknowledged_by or triage.assignee or triage.snoozed_until or triage.verdict
    if decided and not triage.escalated:
        triage.escalated = True
        text = "Needs attention again: an extreme count has come in"
        session.add(Remark(alert_id=alert.id, at=at, by="Forewarn", kind="triage", text=text))


def comment(
    session: Session, actor: Actor, public_id: UUID, wanted: CommentIn, at: datetime
) -> Remark:
    alert = _taken_up(session, actor, public_id)
    remark = Remark(alert_id=alert.id, at=at, by=actor.name, kind="comment", text=wanted.text)
    session.add(remark)
    auditing.record(session, actor, "Commented", alert)
    return remark


def remarks(
    session: Session, alert: SavedAlert, after: int = 0, limit: int | None = None
) -> Sequence[Remark]:
    ours = select(Remark).where(Remark.alert_id == alert.id, Remark.id > after)
    return session.scalars(ours.order_by(Remark.id).limit(limit)).all()


def describe(remark: Remark, alert: SavedAlert, actor: Actor) -> RemarkOut:
    """The figures before and after a correction would give away a hidden count, or one outside."""
    described = RemarkOut.model_validate(remark)
    hidden = (Mask.of(alert.dataset, actor) or actor.areas) and remark.kind == "correction"
    return described.model_copy(update={"text": CORRECTED}) if hidden else described


def _meanwhile(session: Session, actor: Actor, alert: SavedAlert, if_match: str) -> str:
    seen = [int(tag) for tag in versions_in(if_match) if tag.isdecimal() and len(tag) < 19]
    since = [r for r in remarks(session, alert, max(seen, default=0)) if r.kind != "comment"]
    zone = alert.dataset.calendar.zone
    steps = (
        f"{r.by}, {r.at.astimezone(zone):%H:%M %Z}: {describe(r, alert, actor).text.rstrip('.')}."
        for r in since[-_MOST_TOLD:]
    )
    earlier = ["Its history has more."] * (len(since) > _MOST_TOLD)
    return " ".join(
        ["This alert has changed since you last saw it, so nothing was saved.", *steps, *earlier]
    )


def _taken_up(session: Session, actor: Actor, public_id: UUID) -> SavedAlert:
    actor.require("manage")
    alert = service.find_part(session, actor, public_id)
    alert.kept = True
    return alert


def _apply(triage: Triage, wanted: TriageIn, alert: SavedAlert, actor: Actor) -> Iterator[str]:
    """Make each change, and yield it in words."""
    given = wanted.model_fields_set
    if "acknowledged" in given and wanted.acknowledged != (triage.acknowledged_by is not None):
        triage.acknowledged_by = actor.name if wanted.acknowledged else None
        yield "Acknowledged" if wanted.acknowledged else "Marked as new again"
    if "assignee" in given and (assignee := wanted.assignee or None) != triage.assignee:
        triage.assignee = assignee
        yield f"Assigned to {assignee}" if assignee else "Unassigned"
    if "snoozed_until" in given and (until := wanted.snoozed_until) != triage.snoozed_until:
        triage.snoozed_until = until
        local = until and until.astimezone(alert.dataset.calendar.zone)
        yield f"Snoozed until {local.day} {local:%b %Y, %H:%M %Z}" if local else "Snooze ended"
    verdict = wanted.verdict if "verdict" in given else triage.verdict
    if wanted.event_type and verdict != "confirmed":
        raise InputError('An event type goes only with the verdict "confirmed".')
    event_type = (wanted.event_type or None) if "event_type" in given else triage.event_type
    event_type = event_type if verdict == "confirmed" else None
    if (verdict, event_type) != (triage.verdict, triage.event_type):
        triage.verdict, triage.event_type = verdict, event_type
        kind = f": {event_type}" if event_type else ""
        yield f"Closed as {VERDICT_WORDS[verdict]}{kind}" if verdict else "Verdict withdrawn"
