"""Takes a push: all of it, or none."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice

from sqlalchemy.orm import Session

from forewarn.data.panel import Reports
from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.counts import Reading, read_counts
from forewarn.files.formats import read_table
from forewarn.files.options import ImportSettings, ReadOptions
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv
from forewarn.phrases import listed
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.core.text import storable
from forewarn_backend.counts.merging import Changes, merge
from forewarn_backend.counts.schemas import Preview, Pushed
from forewarn_backend.counts.tables import Push
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_SAMPLE_ROWS = 20


def push(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    *,
    dry_run: bool = False,
    import_settings: ImportSettings | None = None,
    remember: bool = False,
) -> Pushed:
    """Merge the counts into the dataset. `import_settings` stand in for its own."""
    dataset = datasets.find(
        session, actor, name, "manage" if remember else "push", lock=not dry_run
    )
    settings = import_settings or ImportSettings(**dataset.import_settings)
    reading = _read(session, dataset, source, settings)
    if remember and not dry_run:
        was = {"import_settings": dataset.import_settings}
        dataset.import_settings = storable(settings.model_dump(exclude_none=True))
        kept = {"import_settings": dataset.import_settings}
        audit.record(session, actor, f'Changed the dataset "{name}"', dataset.path, was, kept)
    audit.skip(session)  # a push that brings nothing new is no change
    return _take(session, actor, dataset, reading, dry_run)


def preview(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    import_settings: ImportSettings | None = None,
) -> Preview:
    dataset = datasets.find(session, actor, name, "push")
    settings = import_settings or ImportSettings(**dataset.import_settings)
    try:
        reading = _read(session, dataset, source, settings)
        result = _take(session, actor, dataset, reading, dry_run=True)
    except (InputError, ConflictError) as error:
        header: list[str] = []
        with suppress(InputError):
            names = read_table(source, settings.encoding, settings.sheet).names
            header = [name or f"#{number}" for number, name in enumerate(names, 1)]
        problems = str(error).splitlines()
        return Preview(header=header, problems=problems, settle_with=settings_named(str(error)))
    asked = settings_named("\n".join(reading.doubts))
    return Preview(header=list(reading.header), result=result, settle_with=asked)


def settings_named(message: str) -> list[str]:
    """The import settings that a message names by their flags."""
    flags = {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", message)}
    return [field for field in ImportSettings.model_fields if {field, field[:-1]} & flags]


def _read(session: Session, dataset: Dataset, source: Source, settings: ImportSettings) -> Reading:
    own = {f: getattr(dataset, f) for f in ("timezone", "cadence", "kind", "week_starts_on")}
    options = ReadOptions.model_validate(settings.model_dump() | own)
    ids = load_places(session, dataset).locations.ids
    return read_counts(source, options, known_locations=ids, known_streams=dataset.streams)


def _take(
    session: Session, actor: Actor, dataset: Dataset, reading: Reading, dry_run: bool
) -> Pushed:
    reports, notes = reading.reports, list(reading.notes)
    _check_span(dataset, reports, now())
    new_streams = [stream for stream in reports.streams if stream not in dataset.streams]
    streams = dataset.streams + new_streams
    limits.check_limit(f'"{dataset.name}"', len(streams), limits.MOST_STREAMS, "streams")
    if new_streams and dataset.streams:
        notes.append(_new_streams_note(dataset, new_streams))
    changes = merge(session, dataset, reading, streams, save=not dry_run)
    notes += _cautions(reports, changes, now())
    if changes.periods and not dry_run:
        dataset.streams, dataset.week_starts_on = streams, reports.calendar.week_starts_on
        _record(session, actor, dataset, changes)
    return Pushed(
        stored=not dry_run,
        revision=dataset.revision,
        added=changes.added,
        corrected=changes.corrected,
        unchanged=changes.unchanged,
        first=reports.calendar.label(reports.first),
        last=reports.calendar.label(reports.last),
        locations=len(reports.locations),
        streams=list(reports.streams),
        rows=reading.rows,
        shape=reading.shape,
        columns=dict(reading.columns),
        sample=_sample(reports, dataset) if dry_run else [],
        notes=notes,
    )


def _cautions(reports: Reports, changes: Changes, at: datetime) -> Iterator[str]:
    calendar = reports.calendar
    unit, last, present = calendar.unit, calendar.label(reports.last), calendar.period_at(at)
    if reports.last > present:
        yield f"{last} has not begun. Check the date, and the dataset's time zone."
    if unit in LONG_UNITS and reports.last == present:
        yield f"The {unit} from {last} is not scanned until it has ended. Send it again then."
    if unit in LONG_UNITS and changes.corrected:
        yield f"A count replaces the stored one, and is not added to it: send whole {unit}s."


def _new_streams_note(dataset: Dataset, new_streams: list[str]) -> str:
    note = f"New streams: {listed(new_streams)}. The dataset had {listed(dataset.streams)}."
    if dataset.kind == "cases":
        note += " Stored periods count as zero in a new stream: send its history, or empty counts."
    return note


def _record(session: Session, actor: Actor, dataset: Dataset, changes: Changes) -> None:
    first, last = changes.periods[0], changes.periods[-1]
    known = datasets.span(dataset) if dataset.revision else (first, last)
    dataset.first_period, dataset.last_period = min(known[0], first), max(known[1], last)
    dataset.revision += 1
    dataset.last_push_at, dataset.stale = now(), False
    session.add(
        Push(
            dataset_id=dataset.id,
            revision=dataset.revision,
            received_at=dataset.last_push_at,
            actor=actor.name,
            first_period=first,
            last_period=last,
            added=changes.added,
            corrected=changes.corrected,
        )
    )
    label, revision = dataset.calendar.label, dataset.revision
    audit.record(
        session,
        actor,
        f'Pushed counts to "{dataset.name}" for {label(first)} to {label(last)}: '
        f"{changes.added:,} new, {changes.corrected:,} corrected",
        f"{dataset.path}/pushes/{revision}",
        {"revision": revision - 1},
        {"revision": revision},
    )


def _check_span(dataset: Dataset, reports: Reports, at: datetime) -> None:
    """One mistyped year would stretch every later load, or carry the monitors past today."""
    calendar = reports.calendar
    if calendar.unit in LONG_UNITS and reports.last > calendar.period_at(at):
        raise InputError(f"{calendar.label(reports.last)} has not begun. Check the date.")
    days = limits.MOST_DAYS_AHEAD[calendar.cadence]
    if reports.last > calendar.period_at(at) + calendar.periods_in(days):
        raise InputError(
            f"{calendar.label(reports.last)} is more than {days} days from now. Check the date."
        )
    if dataset.revision:
        first, last = datasets.span(dataset)
        gap = max(first - reports.last, reports.first - last)
        if gap > calendar.periods_in(366 * limits.MOST_YEARS_APART):
            raise InputError(
                f"{calendar.label(reports.first)} is more than {limits.MOST_YEARS_APART} years "
                f"from the stored counts, {calendar.label(first)} to {calendar.label(last)}. "
                "Check the year."
            )


def _sample(reports: Reports, dataset: Dataset) -> list[dict[str, str]]:
    start = replace(reports, values=reports.values[:5]).settled(dataset.count_kind)
    text = "".join(islice(counts_csv(start), _SAMPLE_ROWS + 1))
    return list(islice(csv.DictReader(io.StringIO(text)), _SAMPLE_ROWS))
