"""A dataset's settings, logo and schedule for bulletins."""

import hashlib
from datetime import datetime

from sqlalchemy.orm import Session

from forewarn.data.panel import check_streams
from forewarn.data.results import Json
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.bulletins.schemas import BulletinSettings, BulletinSettingsOut
from forewarn_backend.bulletins.tables import BulletinPlan
from forewarn_backend.core.database import now
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.work.clock import next_time


def plan_of(session: Session, dataset: Dataset) -> BulletinPlan:
    """An unsaved one, if nothing has been set."""
    return session.get(BulletinPlan, dataset.id) or BulletinPlan(dataset_id=dataset.id, settings={})


def settings_of(plan: BulletinPlan) -> BulletinSettings:
    return BulletinSettings.model_validate(plan.settings)


def get(session: Session, actor: Actor, name: str) -> BulletinSettingsOut:
    plan = plan_of(session, jurisdiction.find(session, actor, name)[0])
    more: Json = {"has_logo": plan.logo is not None, "next_at": plan.due_at}
    return BulletinSettingsOut.model_validate(plan.settings | more)


def put(session: Session, actor: Actor, name: str, wanted: BulletinSettings) -> None:
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    check_streams(wanted.thresholds_for, dataset.streams)
    session.add(plan := plan_of(session, dataset))
    before, plan.settings = settings_of(plan), wanted.model_dump(mode="json")
    if (before.weekday, before.hour) != (wanted.weekday, wanted.hour):
        plan.due_at = next_due(wanted, dataset, now())
    did = f'Changed the bulletin settings of "{name}"'
    audit.record(session, actor, did, _path(dataset), before.model_dump(mode="json"), plan.settings)


def put_logo(session: Session, actor: Actor, name: str, picture: bytes | None) -> None:
    """None removes it."""
    from forewarn.bulletin.logo import prepared  # Pillow is slow to import

    actor.require("manage", name)
    logo = None if picture is None else prepared(picture)
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    session.add(plan := plan_of(session, dataset))
    before, after = ({"logo": p and hashlib.sha256(p).hexdigest()[:12]} for p in (plan.logo, logo))
    plan.logo = logo
    did = f'{"Changed" if logo else "Removed"} the bulletin logo of "{name}"'
    audit.record(session, actor, did, _path(dataset), before, after)


def next_due(settings: BulletinSettings, dataset: Dataset, after: datetime) -> datetime | None:
    if settings.weekday is None:
        return None
    return next_time(after, dataset.calendar.zone, settings.hour, settings.weekday)


def _path(dataset: Dataset) -> str:
    return f"{dataset.path}/bulletin-settings"
