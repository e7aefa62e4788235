"""Whether a monitor could raise an alert right now, in words."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.core.database import now
from forewarn_backend.counts.completeness import complete_through
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.monitors import coverage, frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.tables import SavedMonitor
from forewarn_backend.runs import due
from forewarn_backend.runs import service as runs
from forewarn_dashboard.context import actor
from forewarn_dashboard.words import ago, when_and_zone


@dataclass(frozen=True)
class State:
    label: str
    tone: str
    detail: str
    is_watching: bool = False
    share_done: float | None = None  # while it replays its history
    notes: tuple[str, ...] = ()
    earlier: str | None = None  # says so, while its earlier settings or provisional ratings hold
    gap: str | None = None  # says so, if it watches but for a few locations


def all_monitors(session: Session) -> list[SavedMonitor]:
    known = jurisdiction.listed(session, actor())
    found = (monitor for dataset in known for monitor in monitors.listed(session, dataset))
    return [monitor for monitor in found if actor().areas is None or _reaches(session, monitor)]


def _reaches(session: Session, monitor: SavedMonitor) -> bool:
    """Whether it watches any of the actor's areas."""
    own = Jurisdiction.of(session, monitor.dataset, actor().areas)
    return not (own & Jurisdiction.of(session, monitor.dataset, monitor.settings.areas)).is_empty


def state_of(session: Session, monitor: SavedMonitor) -> State:
    run, live = runs.latest(session, monitor), monitor.live
    if run is not None and run.status == "failed" and not due.is_up_to_date(monitor):
        goes_on = live is not None and not monitor.is_settled
        how = "with provisional ratings" if monitor.is_provisional else "under its earlier settings"
        earlier = f"It goes on {how}, as far as it can." if goes_on else None
        notes = (earlier,) if earlier else ()
        return State("Failed", "bad", run.error or "", notes=notes, earlier=earlier)
    if live is None and run is None:
        return State("No data", "", "Waiting for the first complete period of counts")
    share = runs.share_replayed(session, monitor) if monitor.has_history_to_do else None
    if live is None:
        return State("Starting", "accent", "Learning what is usual", share_done=share)
    ran, earlier = f"Up to {when_and_zone(monitor.dataset.calendar, live.period)}", None
    if live.is_provisional:
        earlier = f"Ratings are provisional while its history is replayed: {share:.0%}"
        ran += " · with provisional ratings, until its history is replayed"
    elif live.keys != monitor.in_force.keys:
        earlier = f"Ratings are provisional while history is replayed after an upgrade: {share:.0%}"
        ran += " · with provisional ratings, until its history is replayed after an upgrade"
    elif not monitor.is_settled:
        earlier = f"The earlier settings are in force while history is replayed: {share:.0%}"
        ran += " · under its earlier settings, until its history is replayed"
    elif share is not None:
        ran += " · going back over corrected counts"
    elif run is not None and run.finished_at is not None:
        ran += f" · ran {ago(run.finished_at, now())}"
    return replace(_watching(session, monitor, ran), share_done=share, earlier=earlier)


def _watching(session: Session, monitor: SavedMonitor, detail: str) -> State:
    """It is watching only if it has looked at recent counts from nearly all of its locations."""
    latest = frames.listed(session, monitor, None, None, 1)
    notes = tuple(latest[0].result["notes"]) if latest else ()
    dataset = monitor.dataset

    def blind(label: str, why: str) -> State:
        return State(label, "warning", detail, notes=(why, *notes))

    if dataset.stale:
        return blind("Feed late", f"No new counts have come for {dataset.name}.")
    if (ended := out_of_date_since(monitor)) is not None:
        return blind(
            "Counts are old", f"The newest counts of {dataset.name} ended {ago(ended, now())}."
        )
    if not latest or latest[0].score is None:
        return State("No data", "", detail, notes=notes)
    if not coverage.is_rated(monitor, latest[0]):
        return State("Cannot alert", "warning", detail, notes=notes)
    if not due.is_up_to_date(monitor):
        complete = complete_through(session, dataset, now())
        if due.news_period(session, monitor, complete) is not None:
            return blind("Catching up", f"New counts for {dataset.name} have yet to be looked at.")
    unseen, every, only_in = coverage.unseen(session, monitor, latest[0], actor().areas)
    silence = f"{unseen:,} of {counted(every, 'location')} in {dataset.name}"
    silence += f" {'is' if unseen == 1 else 'are'} silent{only_in} or cannot be scanned."
    if unseen > coverage.MOST_UNSEEN * every:
        return blind("Locations silent", silence)
    label, tone = ("Provisional", "accent") if monitor.is_provisional else ("Watching", "good")
    return State(
        label, tone, detail, is_watching=True, notes=notes, gap=silence if unseen else None
    )


def out_of_date_since(monitor: SavedMonitor) -> datetime | None:
    """When the last period that it has run ended, if that is too long ago, whenever it came."""
    if (live := monitor.live) is None:
        return None
    calendar = monitor.dataset.calendar
    # A feed may be let stay silent for ever, but its counts still age.
    patience = timedelta(minutes=monitor.dataset.stale_after_minutes) or timedelta(
        days=datasets.STALE_AFTER_PERIODS * calendar.days_per_period
    )
    newest = min(
        live.period + live.settings["run_every"] - 1, monitor.dataset.last_period or live.period
    )
    ended = calendar.start(newest + 1)
    return ended if now() - ended > patience else None
