"""Learns a model from stored counts."""

from collections import Counter

from sqlalchemy.orm import Session

from forewarn.data.results import Json
from forewarn.methods.gfss.labels import labelled_outbreak
from forewarn.methods.gfss.learning import learn_events
from forewarn.monitor import Monitor
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.jobs.kinds import Assignment
from forewarn_backend.monitors import auditing, timelines
from forewarn_backend.monitors.tables import LearnedModel


def learn(assignment: Assignment) -> Json:
    session, job, version = assignment.session, assignment.job, assignment.spec["version"]
    dataset, monitor = job.dataset, job.monitor
    assert monitor is not None
    outbreaks = [labelled_outbreak(label, dataset.calendar) for label in job.settings["outbreaks"]]
    first, last = datasets.span(dataset)
    counts = assignment.counts(first, min(last, max(outbreak.end for outbreak in outbreaks)))
    geography, notes = load_geography(session, dataset), list[str]()
    events = learn_events(
        counts,
        None,
        geography,
        monitor.settings,
        outbreaks,
        note=notes.append,
        progress=assignment.progress,
    )
    assignment.effects.append(
        lambda writing: _keep(writing, monitor.id, version, events, use=job.settings["use"])
    )
    examples = Counter(outbreak.type for outbreak in outbreaks)
    learned = ", ".join(f'"{name}" from {count:,}' for name, count in examples.items())
    return {
        "summary": f"Learned {learned} labelled outbreak{'s' * (len(outbreaks) > 1)}.",
        "events": events,
        "examples": dict(examples),
        "notes": notes,
    }


def _keep(
    session: Session, monitor_id: int, version: int, events: list[Json], *, use: bool
) -> None:
    monitor = timelines.hold(session, monitor_id)
    session.get_one(LearnedModel, (monitor_id, version)).events = events
    # A later version may have finished first.
    if use and (monitor.fields.get("model_version") or 0) < version:
        before = monitor.fields
        monitor.fields = before | {"events": events, "model_version": version}
        Monitor.of(monitor.fields, monitor.dataset.calendar.cadence)  # it may have changed since
        auditing.record_change(session, SYSTEM, monitor, before)
