"""Reads counts: long, wide or a line list, in any of the formats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from forewarn.arrays import Bools, Ints
from forewarn.data.panel import ABSENT, MISSING, SUPPRESSED, Kind, Panel, Reports, default_kind
from forewarn.data.periods import weekdays_of
from forewarn.data.revisions import Revisions
from forewarn.errors import InputError
from forewarn.files.counts import dhis2, plausible, strata
from forewarn.files.counts.adding_up import added_up, with_totals_revised
from forewarn.files.counts.case_ids import Cases, one_for_each_case
from forewarn.files.counts.cumulative import differenced
from forewarn.files.counts.endings import weeks_ending
from forewarn.files.counts.entries import Entries, Problems, entries_of, without_asides
from forewarn.files.counts.frames import counts_table, with_implied
from forewarn.files.counts.grid import lay_out
from forewarn.files.counts.losses import Loss, loss_of
from forewarn.files.counts.namesakes import check_namesakes
from forewarn.files.counts.periods import Placing, place
from forewarn.files.counts.roles import find_layout
from forewarn.files.counts.side_columns import without_summed_place
from forewarn.files.counts.spelling import with_locations_joined, with_streams_joined
from forewarn.files.counts.versions import known_in_time
from forewarn.files.doubts import Doubt, about
from forewarn.files.formats import read_table
from forewarn.files.formats.frames import is_frame
from forewarn.files.ids import fault_in, match_locations
from forewarn.files.layout import Layout, TableShape
from forewarn.files.numbers import parse_counts
from forewarn.files.options import ReadOptions
from forewarn.files.satscan.cases import case_reports, is_case_file
from forewarn.files.source import Readable, Source
from forewarn.files.table import BadTextsError, Column, Table
from forewarn.files.times.columns import dates_end_weeks, headed_as, week_system
from forewarn.files.times.months import as_date
from forewarn.files.times.stamps import Stamps, parse_stamps
from forewarn.files.unpacking import gunzipped
from forewarn.phrases import listed, quoted

if TYPE_CHECKING:
    import pandas as pd

_STATUSES = {"missing": float(MISSING), "suppressed": float(SUPPRESSED), "absent": float(ABSENT)}
_DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Reading:
    reports: Reports
    kind: Kind
    notes: tuple[str, ...] = ()
    rows: int = 0  # the file's rows of data, including any that were left out
    columns: Mapping[str, str] = field(default_factory=dict)  # names by role
    header: tuple[str, ...] = ()
    shape: TableShape = "long"
    partial: Ints | None = None  # flat places of cells with only some of their finer readings
    revisions: Revisions | None = None  # where the rows have an `as_of`
    silent: tuple[str, ...] = ()  # known locations that have no row
    left_out: Loss = field(default_factory=Loss)  # rows with no known place or time
    parts: tuple[dhis2.Part, ...] = ()  # of a DHIS2 export
    summed: Bools | None = None  # the totals that the file left to its strata
    cases: Cases | None = None  # where the rows have ids

    @property
    def doubts(self) -> list[str]:
        """The notes that ask whether the file means something else."""
        return [note for note in self.notes if isinstance(note, Doubt)]

    def to_panel(self) -> Panel:
        return self.reports.to_panel(self.kind, silent=self.silent)

    def to_frame(self) -> "pd.DataFrame":
        """The rows that `forewarn read` prints, with the same columns."""
        return self.reports.settled(self.kind).to_frame()

    def among(self, known_locations: Sequence[str]) -> "Reading":
        """With the known locations that have no row marked as silent."""
        reported = set(self.reports.locations)
        silent = tuple(id_ for id_ in known_locations if id_ not in reported)
        revisions = self.revisions and replace(self.revisions, silent=silent)
        return replace(self, silent=silent, revisions=revisions)


def read_counts(
    source: Readable,
    options: ReadOptions | Mapping[str, Any] | None = None,
    *,
    known_locations: Sequence[str] | None = None,
    known_streams: Sequence[str] = (),
    fractional: bool = False,
    frame_name: str = "The counts frame",
) -> Reading:
    """Read counts, or with `fractional`, baselines. Nothing is returned unless all is well.

    `source` is a file, or a pandas DataFrame or Series, which messages call `frame_name`.
    """
    options = ReadOptions.of(options)
    if "case_id" in options.columns and not fractional:
        options = options.model_copy(update={"line_list": True})
    file = None if is_frame(source) else gunzipped(Source.of(source))
    if file and not fractional and is_case_file(file):
        reports, notes, rows = case_reports(file, options, known_locations)
        reading = Reading(reports, options.kind or "cases", notes, rows)
    else:
        if file:
            table = read_table(file, options.encoding, options.sheet)
        else:
            table = counts_table(source, frame_name)
        reading = _read(table, options, known_locations, known_streams, fractional)
        del table
        pa.default_memory_pool().release_unused()  # or a server keeps its largest file's memory
    return reading.among(known_locations or ())


def _read(
    table: Table,
    options: ReadOptions,
    known_locations: Sequence[str] | None,
    known_streams: Sequence[str],
    fractional: bool,
) -> Reading:
    if not len(table):
        raise _nothing_in(table, [])
    known = None if known_locations is None else frozenset(known_locations)
    layout = find_layout(table, options, known, fractional)
    options = with_implied(options, layout)
    try:
        return _read_as(layout, options, known, known_streams, fractional)
    except InputError as error:
        if "count" not in layout.guessed or fractional:
            raise
        hint = (
            f"Column {quoted(layout.label(layout.counts[0]))} was taken as the count. "
            "If each row is one visit, give --line-list."
        )
        raise type(error)(f"{error}\n{hint}", error.problems) from None


def _read_as(
    layout: Layout,
    options: ReadOptions,
    known: frozenset[str] | None,
    known_streams: Sequence[str],
    fractional: bool,
) -> Reading:
    table = layout.table
    weeks = options.weeks or week_system(layout, options.week_starts_on)
    notes: list[str] = []

    entries = without_asides(entries_of(layout, options, weeks), layout, notes)
    if len(entries) and not fractional:
        entries = known_in_time(entries, layout, options)
    entries = dhis2.without_deleted(entries, layout, notes)
    entries = dhis2.without_answers(entries, layout, notes)
    matching = match_locations(entries.location.texts, known, options.skip_unknown)
    notes += matching.notes
    given = entries.location
    entries = replace(entries, location=Column(matching.ids, given.codes))
    refused = {matching.ids[code]: cause for code, cause in matching.causes.items()}
    left_out = Loss()
    if not all(matching.ids):
        unplaced = entries.location.where(lambda id_: not id_)
        left_out = loss_of(entries, unplaced & ~given.where(matching.totals.__contains__))
        entries = entries.without(unplaced)
    if not len(entries):
        raise _nothing_in(table, notes)
    check_namesakes(entries, layout, notes)
    if known is None:
        entries = with_locations_joined(entries, layout, notes)
    entries = with_streams_joined(entries, known_streams, layout, notes)
    stamps, numbers = _parsed(entries, layout, refused, options, weeks, fractional)

    placing = _placed(entries, stamps, layout, options, notes)
    if not len(placing.entries):
        raise _nothing_in(table, notes)
    if len(placing.entries) < len(entries):
        left_out += loss_of(entries, ~np.isin(entries.rows, placing.entries.rows))
    kind = options.kind or (default_kind(placing.calendar.cadence) if layout.counts else "cases")
    if known is None and layout.counts and not fractional:
        placing = without_summed_place(placing, numbers, layout.across == "location", notes)
    placing = replace(placing, entries=_with_statuses(placing.entries, layout))
    of_counts = numbers | _STATUSES
    numbers = dict(of_counts)
    parts: tuple[dhis2.Part, ...] = ()
    if not layout.strata:
        placing, parts = dhis2.parts_apart(placing, numbers, layout, options)
    placing = strata.with_strata(placing, numbers, layout, notes)
    placing, cases = one_for_each_case(placing, layout, options, notes)
    counted = placing
    parse = partial(_numbers, table=table, options=options, fractional=False)
    placing = strata.with_room_for_totals(strata.with_denominators(placing, numbers, layout, parse))
    values = np.array([numbers[text] for text in placing.entries.count.texts])
    grid = lay_out(placing, values, layout, options, kind, notes)
    reports, revisions, summed = grid.reports, grid.revisions, None
    if layout.strata:
        reports, summed = added_up(reports, table.source, notes)
        revisions = revisions and with_totals_revised(revisions, reports, summed)
    if not layout.counts:
        _vouch_for_line_list(layout, reports, notes)
    elif unused := [table.names[index] for index in layout.unused if table.names[index]]:
        notes.append(f"columns not used: {listed(unused)}.")
    if options.cumulative:
        if len(reports.values) == 1:
            raise InputError(
                f"{table.source} has running totals for only one {reports.calendar.unit}, which "
                "gives no count. With --cumulative, include the one before it."
            )
        reports = differenced(reports, notes)
    elif layout.counts and not fractional:
        if not options.no_cumulative:
            plausible.check_not_running_totals(table.source, reports.totals(), notes)
        notes += plausible.unwritten_zeros(
            counted.entries, numbers, reports.totals(), kind, options
        )
        notes += plausible.codes_for_missing(of_counts)
    if left_out.cases:
        notes.append(f"in all, {left_out} were left out for want of a known place or time.")
    told = (*table.notes, *layout.notes, *(about(table.source, note) for note in notes))
    return Reading(
        reports,
        kind,
        notes=told,
        rows=len(table),
        columns=layout.names(),
        header=tuple(map(layout.label, range(len(table.names)))),
        shape=layout.shape,
        partial=grid.partial,
        left_out=left_out,
        parts=parts,
        revisions=revisions,
        summed=summed,
        cases=cases,
    )


def _placed(
    entries: Entries, stamps: Stamps, layout: Layout, options: ReadOptions, notes: list[str]
) -> Placing:
    """In their periods, minding a heading such as "week ending"."""
    if dates_end_weeks(layout) and options.time_is != "start" and (stamps.seconds <= 0).all():
        notes.append("each date ends a week, which is listed by its first day.")
        stamps = weeks_ending(stamps)
    elif options.time_is is None and layout.counts:
        # A dataset whose weeks already start on these dates keeps them.
        is_kept = options.cadence == "week" and options.week_starts_on in weekdays_of(stamps.days)
        options = options.model_copy(update={"time_is": None if is_kept else headed_as(layout)})
    return place(entries, stamps, options, is_list=not layout.counts, notes=notes)


def _nothing_in(table: Table, notes: list[str]) -> InputError:
    return InputError("\n".join([f"{table.source} has no counts.", *notes]))


def _parsed(
    entries: Entries,
    layout: Layout,
    refused_ids: Mapping[str, str],
    options: ReadOptions,
    weeks: str | None,
    fractional: bool,
) -> tuple[Stamps, dict[str, float]]:
    """The times, and the value of each count's text. Raises with the faults of every column."""
    problems, table = Problems(entries), entries.table
    ids, streams, count = entries.location.texts, entries.stream.texts, entries.count
    causes = {code: refused_ids[id_] for code, id_ in enumerate(ids) if id_ in refused_ids}
    if layout.across == "location":
        problems.add_headings(causes.values())
    else:
        problems.add_texts(entries.location, causes)
    faults = ((code, fault_in("stream", name)) for code, name in enumerate(streams))
    problems.add_texts(entries.stream, {code: fault for code, fault in faults if fault})
    if count.unmentioned >= 0:
        cause = "there is no count. Write null for one that is unknown."
        problems.add_texts(count, {count.unmentioned: cause})
    try:
        times = [as_date(text, options.cadence) for text in entries.time.texts]
        stamps = parse_stamps(times, options.date_order, weeks)
    except BadTextsError as error:
        problems.add_texts(entries.time, error.causes)
    try:
        numbers = _numbers(count.texts, table, options, fractional)
    except BadTextsError as error:
        problems.add_texts(count, error.causes)
    problems.refuse_if_any()
    return stamps, numbers


def _numbers(
    texts: list[str], table: Table, options: ReadOptions, fractional: bool
) -> dict[str, float]:
    numbers = parse_counts(
        texts,
        decimal=table.decimal or _DECIMAL_MARKS.get(options.decimal or ""),
        delimiter=table.delimiter,
        fractional=fractional,
        missing=options.missing,
        blank_is_zero=options.blank == "zero",
    )
    return dict(zip(texts, numbers.tolist(), strict=True))


def _with_statuses(entries: Entries, layout: Layout) -> Entries:
    """A status of missing, suppressed or absent takes the place of the count."""
    if "status" not in layout.roles:
        return entries
    status, count = entries.beside(layout.roles["status"]), entries.count
    lowered, codes = (
        Column([text.lower() for text in status.texts], status.codes),
        count.codes.copy(),
    )
    for code, word in enumerate(_STATUSES, len(count.texts)):
        codes[lowered.where(word.__eq__)] = code
    return replace(entries, count=Column([*count.texts, *_STATUSES], codes))


def _vouch_for_line_list(layout: Layout, reports: Reports, notes: list[str]) -> None:
    if not layout.is_certain and reports.values.max() <= 1:
        raise layout.lacks("count", ", or give --line-list if each row is one visit")
    by = "" if layout.one_place else f"{quoted(layout.names()['location'])} and "
    notes.append(
        f"there are no counts, so each row was counted as one visit, by {by}"
        f"{reports.calendar.unit}. The other columns were discarded."
    )
