"""The alerts and data notices of a bulletin's week."""

from contextlib import suppress

from sqlalchemy import select
from sqlalchemy.orm import Session

from forewarn.alerting.wording import when
from forewarn.bulletin.facts import AlertFact
from forewarn.phrases import counted, joined
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import service as alerts
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.bulletins.weeks import Week
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import coverage
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.notices import service as notices
from forewarn_backend.notices.tables import SavedNotice


def alerts_in(session: Session, reader: Actor, dataset: Dataset, week: Week) -> list[AlertFact]:
    """Those that were open at any time in it, as far as they lie in the reader's areas."""
    during = select(SavedAlert.public_id).where(
        SavedAlert.dataset_id == dataset.id,
        SavedAlert.kept | ~SavedAlert.superseded,
        SavedAlert.opened < week.parts.stop,
        SavedAlert.resolved.is_(None) | (SavedAlert.resolved >= week.parts.start),
    )
    found = []
    for public_id in session.scalars(during.order_by(SavedAlert.id)).all():
        with suppress(NotFoundError):  # it is outside those areas
            found.append(_fact(alerts.find_part(session, reader, public_id), reader, week))
    return found


def unchecked(session: Session, reader: Actor, dataset: Dataset, week: Week) -> str | None:
    """Why a lack of alerts would be no all-clear."""
    if not (known := coverage.reaching(session, dataset, reader.areas)):
        return "No monitor watches these counts, so none could be raised."
    for monitor in known:
        if monitor.live is None:
            return f'The monitor "{monitor.name}" has not checked these counts yet.'
        if monitor.is_provisional:
            return f'The monitor "{monitor.name}" is new, and is still going over earlier counts.'
        if monitor.live.period + monitor.settings.run_every < week.parts.stop:
            reached = when(dataset.calendar, monitor.live.period)
            return f'The monitor "{monitor.name}" has checked the counts only up to {reached}.'
        if why := coverage.blindness(session, monitor, week.parts, reader.areas):
            return why
    return _unwatched(session, reader, dataset, known)


def _unwatched(
    session: Session, reader: Actor, dataset: Dataset, known: list[SavedMonitor]
) -> str | None:
    watched = {name for monitor in known for name in monitor.settings.streams or dataset.streams}
    if streams := [name for name in dataset.streams if name not in watched | dataset.streams_off]:
        labels = [dataset.labels.get(name, name) for name in streams]
        return f"No monitor watches {joined(labels, 'stream')}."
    own = Jurisdiction.of(session, dataset, reader.areas)
    ids = own.among(load_places(session, dataset).locations.ids)
    seen = {id_ for m in known for id_ in coverage.within(session, m, reader.areas).among(ids)}
    rest = len(ids) - len(seen)
    return f"No monitor watches {rest:,} of {counted(len(ids), 'location')}." if rest else None


def notices_in(session: Session, dataset: Dataset, seen: Jurisdiction, week: Week) -> list[str]:
    during = (SavedNotice.start < week.parts.stop, SavedNotice.end >= week.parts.start)
    ours = select(SavedNotice).join(SavedMonitor).where(SavedMonitor.dataset_id == dataset.id)
    rows = session.scalars(ours.where(*during).order_by(SavedNotice.id.desc()))
    texts = (notices.describe(r, ids).summary for r in rows if (ids := seen.among(r.locations)))
    return list(dict.fromkeys(texts))  # several monitors may have noticed the same thing


def _fact(saved: SavedAlert, reader: Actor, week: Week) -> AlertFact:
    told = alerts.describe(saved, reader)
    ended = "Withdrawn" if told.ended_because == "corrected" else "Ended"
    return AlertFact(
        opened=saved.opened,
        summary=told.summary,
        is_new=saved.opened in week.parts,
        is_map_wide=told.map_wide,
        is_extreme=told.level == "extreme",
        state="Open" if told.status == "open" else ended,
        verdict=told.verdict,
        event_type=told.event_type,
        streams=tuple(told.streams),
        locations=tuple(told.locations),
    )
