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

from forewarn.data.panel import ABSENT, Reports
from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.counts import Reading, read_counts
from forewarn.files.formats import read_table
from forewarn.files.options import ImportSettings, ReadOptions
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv
from forewarn.phrases import counted, listed
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.core import disk
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, ForbiddenError
from forewarn_backend.counts import cases, categories, layouts, recording, unmapped
from forewarn_backend.counts.merging import Changes, merge, with_stored_parts
from forewarn_backend.counts.outlook import Watcher
from forewarn_backend.counts.schemas import Preview, Pushed
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.report_dates import service as report_dates

_SAMPLE_ROWS = 20


def push(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    *,
    dry_run: bool = False,
    import_settings: ImportSettings | None = None,
    replace_span: bool = False,
    remember: bool = False,
) -> Pushed:
    """Merge the counts into the dataset. `import_settings` stand in for its own.

    With `replace_span`, what the file omits within its span and streams is absent. With
    `remember`, the settings are kept for later files with the same columns.
    """
    dataset, own = jurisdiction.find(session, actor, name, "push", lock=not dry_run)
    if remember or replace_span:
        actor.require("manage" if remember else "push", name)
    if not dry_run:
        disk.check_room()
    settings = import_settings or ImportSettings(**dataset.import_settings)
    reading = read(session, dataset, source, settings)
    if outside := set(reading.reports.locations).difference(own.among(reading.reports.locations)):
        raise ForbiddenError(f"These locations are outside your areas: {listed(sorted(outside))}.")
    audit.skip(session)  # a push that brings nothing new is no change
    pushed = _take(session, actor, dataset, source.name, reading, settings, replace_span, dry_run)
    if remember and not dry_run:  # afterwards, since the file may bring the locations
        layouts.remember(session, actor, dataset, source, settings)
    return pushed


def preview(
    session: Session,
    actor: Actor,
    name: str,
    source: Source,
    import_settings: ImportSettings | None = None,
    *,
    replace_span: bool = False,
) -> Preview:
    dataset = datasets.find(session, actor, name, "push")
    settings = import_settings or ImportSettings(**dataset.import_settings)
    try:
        reading = read(session, dataset, source, settings)
        result = _take(session, actor, dataset, source.name, reading, settings, replace_span, True)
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


def read(session: Session, dataset: Dataset, source: Source, settings: ImportSettings) -> Reading:
    own = {f: getattr(dataset, f) for f in ("timezone", "cadence", "kind", "week_starts_on")}
    if not dataset.has_counts:  # the weeks of a push that was undone bind no other
        own["week_starts_on"] = None
    options = ReadOptions.model_validate(settings.model_dump() | own)
    takes_any = unmapped.takes_any(session, dataset)
    ids = None if takes_any else load_places(session, dataset).locations.ids
    return read_counts(source, options, known_locations=ids, known_streams=dataset.streams)


def _take(
    session: Session,
    actor: Actor,
    dataset: Dataset,
    file: str,
    reading: Reading,
    settings: ImportSettings,
    replace_span: bool,
    dry_run: bool,
) -> Pushed:
    """Locations that a dry run adds to a dataset with no locations file are taken back."""
    how = file, reading, settings, replace_span, dry_run
    if not unmapped.takes_any(session, dataset):
        return _merged(session, actor, dataset, *how)
    with session.begin_nested() as trial:
        session.refresh(dataset, with_for_update={"key_share": True})
        notes = unmapped.admit(session, dataset, reading.reports.locations)
        pushed = _merged(session, actor, dataset, *how)
        if dry_run:
            trial.rollback()
    pushed.notes += notes
    return pushed


def _merged(
    session: Session,
    actor: Actor,
    dataset: Dataset,
    file: str,
    reading: Reading,
    settings: ImportSettings,
    replace_span: bool,
    dry_run: bool,
) -> Pushed:
    _check_span(dataset, reading.reports, now())
    _check_no_lone_period(dataset, reading)
    update, moves, dated = None, None, reading.revisions
    if reading.parts:
        reading, update = categories.completed(session, dataset, reading, is_whole=replace_span)
    if reading.cases:
        reading, moves = cases.counted(session, dataset, reading, is_whole=replace_span)
    reading = with_stored_parts(dataset, reading)
    reports, notes = reading.reports.totals(), list(reading.notes)
    streams = list(dict.fromkeys([*dataset.all_streams, *reading.reports.streams]))
    limits.check_streams_limit(f'"{dataset.name}"', streams)
    if dataset.streams and (new := [s for s in reports.streams if s not in dataset.streams]):
        notes.append(_new_streams_note(dataset, new))
    # A feed's key may push, but may not learn what is stored.
    may_look = dry_run and actor.may("read", dataset.name)
    watcher = Watcher(session, dataset, reading) if may_look else None
    # The first running totals only set the level, so their period is not the file's to replace.
    whole_from = reports.first + settings.cumulative if replace_span and not moves else None
    changes = merge(
        session, dataset, reading, save=not dry_run, whole_from=whole_from, watch=watcher
    )
    notes += _cautions(reports, changes, now())
    if dated and dated.too_early:
        notes += str(dated.too_early).splitlines()
    is_regrouping = update is not None and update.is_news and not changes.periods
    if is_regrouping:
        notes.append("No total changes, but the categories that are kept behind the totals do.")
    if changes.lowered and reading.shape == "line list":
        notes.append(_lowering_note(changes.lowered, has_ids=moves is not None))
    if moves and moves.to and not changes.periods:  # two cases have changed places
        changes.periods += [reports.first, reports.last]
    if (changes.periods or is_regrouping) and not dry_run:
        if update is not None:
            update.save(session, dataset)
        present = {*dataset.streams, *reports.streams}
        dataset.all_streams, dataset.streams = streams, [s for s in streams if s in present]
        if moves is not None:
            moves.save(session, dataset)
        dataset.week_starts_on = reports.calendar.week_starts_on
        _record(session, actor, dataset, file, changes)
        report_dates.save(session, dataset, dated, reading.reports, changes.periods)
    return Pushed(
        stored=not dry_run,
        revision=dataset.revision,
        added=changes.added,
        corrected=changes.corrected,
        removed=changes.removed,
        unchanged=changes.unchanged,
        first=reports.calendar.label(reports.first),
        last=reports.calendar.label(reports.last),
        locations=len(reports.locations),
        streams=list(reports.streams),
        rows=reading.rows,
        shape=reading.shape,
        columns=dict(reading.columns),
        sample=_sample(reading.reports, watcher) if dry_run else [],
        notes=notes,
        outlook=watcher.outlook() if watcher else None,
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


def _lowering_note(lowered: int, *, has_ids: bool) -> str:
    note = f"It lowers {counted(lowered, 'stored count')}. "
    if has_ids:
        return note + "Cases have moved, or those counts came without ids."
    return note + (
        "Without ids, a list replaces each count that it touches. To add to the stored cases, name "
        "the column case_id in every file; or else send whole periods."
    )


def _new_streams_note(dataset: Dataset, new_streams: list[str]) -> str:
    note = f"New streams: {listed(new_streams)}. The dataset had {listed(dataset.streams)}."
    if dataset.kind == "cases":
        note += " Stored periods count as zero in a new stream: send its history, or empty counts."
    return note


def _record(session: Session, actor: Actor, dataset: Dataset, file: str, changes: Changes) -> None:
    if not changes.periods:
        recording.record(session, actor, dataset, "counts", changes, now(), about=file)
        recording.log(session, actor, dataset, f'Pushed categories to "{dataset.name}"')
        return
    first, last = changes.periods[0], changes.periods[-1]
    known = datasets.span(dataset) if dataset.has_counts else (first, last)
    dataset.first_period, dataset.last_period = min(known[0], first), max(known[1], last)
    pushed = recording.record(session, actor, dataset, "counts", changes, now(), about=file)
    dataset.last_push_at, dataset.stale = pushed.received_at, False
    label, removed = dataset.calendar.label, changes.removed
    did = (
        f'Pushed counts to "{dataset.name}" for {label(first)} to {label(last)}: '
        f"{changes.added:,} new, {changes.corrected:,} corrected"
    )
    recording.log(session, actor, dataset, did + (f", {removed:,} removed" if removed else ""))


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
    if dataset.has_counts:
        first, last = datasets.span(dataset)
        gap = max(first - reports.last, reports.first - last)
        if gap > calendar.periods_in(366 * limits.MOST_YEARS_APART):
            raise InputError(
                f"{calendar.label(reports.first)} is more than {limits.MOST_YEARS_APART} years "
                f"from the stored counts, {calendar.label(first)} to {calendar.label(last)}. "
                "Check the year."
            )


def _check_no_lone_period(dataset: Dataset, reading: Reading) -> None:
    """The reader lets a shorter gap pass, since it cannot know where the stored counts begin."""
    reports, calendar = reading.reports, reading.reports.calendar
    most = calendar.periods_in(366 * limits.MOST_YEARS_APART)
    if not dataset.has_counts or datasets.span(dataset)[0] - reports.first <= most:
        return
    if len(reports.values) > most and (reports.values[1 : most + 1] == ABSENT).all():
        line = next((note for note in reading.notes if "Check the year" in note), "Check the year.")
        raise InputError(
            f"{calendar.label(reports.first)} is more than {limits.MOST_YEARS_APART} years before "
            f"the stored counts, and before the rest of the file. {line}"
        )


def _sample(reports: Reports, watcher: Watcher | None) -> list[dict[str, str]]:
    """As they will be stored. Without sight of the stored counts, only the file's own."""
    start = (watcher and watcher.start) or replace(reports, values=reports.values[:5])
    rows = csv.DictReader(line for piece in counts_csv(start) for line in io.StringIO(piece))
    return list(islice((row for row in rows if row["status"] != "absent"), _SAMPLE_ROWS))
