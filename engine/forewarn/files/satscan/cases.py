"""Case files (.cas): location, number of cases, date, and any covariates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.panel import ABSENT, DEFAULT_STREAM, LARGEST_COUNT, Reports
from forewarn.data.periods import LONG_UNITS, Calendar, calendar_by, weekdays_of
from forewarn.errors import InputError
from forewarn.files import limits
from forewarn.files.headings import familiar_names
from forewarn.files.ids import fault_in
from forewarn.files.options import ReadOptions
from forewarn.files.satscan import rows
from forewarn.files.satscan.dates import PRECISIONS, SPELLING, Date, Precision, parse_date
from forewarn.files.source import Source
from forewarn.files.table import Table
from forewarn.files.times.stamps import looks_like_time
from forewarn.phrases import counted, listed, quoted

_FEWEST_DATES_TO_SEE_WEEKS = 5


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a case or population file."""

    source: str
    lines: Ints
    ids: tuple[str, ...]
    categories: tuple[tuple[str, ...], ...]  # each combination of covariates
    precision: Precision  # of the coarsest date
    place: Ints  # [row], into `ids`
    category: Ints
    day: Ints
    amount: Floats
    notes: tuple[str, ...]

    def only(self, kept: Bools) -> "Records":
        return replace(
            self, lines=self.lines[kept], place=self.place[kept], category=self.category[kept],
            day=self.day[kept], amount=self.amount[kept],
        )  # fmt: skip


def is_case_file(source: Source) -> bool:
    first = rows.first_rows(source)
    if not first or familiar_names(re.split(r"[,;\s]", " ".join(first[0]))) > 1:
        return False
    return rows.ending(source.name) == ".cas" or all(
        len(row) >= 3
        and row[1].isdecimal()
        and SPELLING.fullmatch(row[2])
        and not (rows.NUMBER.fullmatch(row[2]) and not re.fullmatch(r"(19|20)\d\d", row[2]))
        and not (re.search("[,;]", row[0]) or looks_like_time(row[0]))
        for row in first
    )


def read_cases(
    source: Source,
    known: Sequence[str] | None,
    *,
    read_date: Callable[[str], Date] | None = parse_date,
    dialect: rows.Dialect = rows.USUAL,
    skip_unknown: bool = False,
) -> Records:
    """Without `read_date` there are no dates, and covariates follow the number of cases."""
    shape = "location, cases, " + ("date, " if read_date else "") + "and any covariates"
    table = rows.read_rows(source, dialect, shape, 3 if read_date else 2)
    amounts = np.array(rows.parsed(table, 1, _whole))[table.column(1).codes]
    if read_date is None:
        return records_of(table, known, skip_unknown, amounts, np.zeros(len(table), int), 2)
    dates = rows.parsed(table, 2, read_date)
    days = np.array([date.day for date in dates])[table.column(2).codes]
    precision = min((date.precision for date in dates), key=PRECISIONS.index)
    return replace(records_of(table, known, skip_unknown, amounts, days, 3), precision=precision)


def records_of(
    table: Table, known: Sequence[str] | None, skip_unknown: bool,
    amounts: Floats, days: Ints, first_covariate: int,
) -> Records:  # fmt: skip
    """As in SaTScan, ids match exactly, and a location called "Total" is a location."""
    column = table.column(0)
    ids = tuple(sorted(set(column.texts)) if known is None else known)
    index = {id_: place for place, id_ in enumerate(ids)}
    strangers = {code: text for code, text in enumerate(column.texts) if text not in index}
    causes = {code: fault_in("location", text) for code, text in enumerate(column.texts)}
    if not skip_unknown:
        causes |= {
            code: f"location {quoted(text)} is not among the locations."
            for code, text in strangers.items()
        }
    rows.refuse(table, column, {code: cause for code, cause in causes.items() if cause})
    notes = table.notes
    if strangers:
        left_out = listed(sorted(strangers.values()))
        notes += (f"{table.source}: left out, as they are not among the locations: {left_out}.",)
    place = np.array([index.get(text, -1) for text in column.texts])[column.codes]
    covariates = [table.column(i) for i in range(first_covariate, len(table.names))]
    category = np.zeros(len(table), dtype=np.int64)
    for covariate in covariates:
        keys = category * len(covariate.texts) + covariate.codes
        category = np.unique(keys, return_inverse=True)[1]
    examples = np.unique(category, return_index=True)[1].tolist()
    categories = tuple(tuple(covariate.at(row) for covariate in covariates) for row in examples)
    lines = np.array(table.lines)
    records = Records(
        table.source, lines, ids, categories, "day", place, category, days, amounts, notes
    )
    return records.only(place >= 0)


def _whole(text: str) -> float:
    if not re.fullmatch(r"\d{1,10}(\.0*)?", text, re.ASCII) or float(text) > LARGEST_COUNT:
        raise ValueError(f"is not a number of cases: a whole number from 0 to {LARGEST_COUNT:,}.")
    return float(text)


def dated_cases(source: Source, options: ReadOptions, known: Sequence[str] | None) -> Records:
    """A case file that no parameter file describes."""
    for name in ("columns", "where", "cumulative", "line_list", "day_starts_at"):
        if getattr(options, name) and (name != "columns" or set(options.columns) - {"id"}):
            flag = name.replace("_", "-").removesuffix("s")
            raise InputError(f"{source.name} is a SaTScan case file, so --{flag} does not apply.")
    if options.time_is == "end" or options.missing or options.ignore_columns:
        raise InputError(
            f"{source.name} is a SaTScan case file, so --time-is, --missing and --ignore-column "
            "do not apply."
        )
    if options.duplicates == "last":
        raise InputError(f"{source.name} is a SaTScan case file, whose repeated rows are added.")
    return read_cases(
        source,
        known,
        read_date=partial(parse_date, day_first=options.date_order == "dmy"),
        dialect=rows.Dialect(encoding=options.encoding),
        skip_unknown=options.skip_unknown,
    )


def case_reports(
    source: Source, options: ReadOptions, known: Sequence[str] | None
) -> tuple[Reports, tuple[str, ...], int]:
    """The counts, what a user should know, and the number of rows. Repeated rows are added."""
    cases = dated_cases(source, options, known)
    if not len(cases.day):
        raise InputError("\n".join([f"{source.name} has no counts.", *cases.notes]))
    calendar = _calendar(cases, options)
    periods = calendar.periods_of_days(cases.day)
    places, column = np.unique(cases.place, return_inverse=True)
    first, span = int(periods.min()), int(np.ptp(periods)) + 1
    limits.check_limit(source.name, len(places), limits.MOST_LOCATIONS, "locations")
    limits.check_limit(source.name, span * len(places), limits.MOST_CELLS, "periods x locations")
    cells, which = np.unique((periods - first) * len(places) + column, return_inverse=True)
    values = np.full((span, 1, len(places)), float(ABSENT))
    values.flat[cells] = np.bincount(which, cases.amount)
    limits.check_limit(source.name, int(values.max()), LARGEST_COUNT, "cases in one count")
    notes = []
    # The file lists every case, so a period without a row had none.
    if (quiet := (values == ABSENT).all(axis=(1, 2))).any():
        values[quiet] = 0
        notes.append(f"{counted(int(quiet.sum()), calendar.unit)} had no row: counted as zero.")
    if calendar.unit == "week" and not options.cadence:
        notes.append("the dates are weeks apart, and were read as weeks (see --cadence).")
    if len(cases.categories) > 1:
        notes.append("the counts are totals over the covariates' categories.")
    ids = tuple(cases.ids[place] for place in places)
    told = (*cases.notes, *(f"{source.name}: {note}" for note in notes))
    return Reports(calendar, first, (DEFAULT_STREAM,), ids, values), told, len(cases.day)


def _calendar(cases: Records, options: ReadOptions) -> Calendar:
    unit = options.cadence
    if cases.precision != "day" or unit in ("hour", *LONG_UNITS):
        if unit and unit not in PRECISIONS[: PRECISIONS.index(cases.precision) + 1]:
            raise InputError(
                f"{cases.source} has dates by {cases.precision}, which cannot be counted by {unit}."
            )
        return calendar_by(unit or cases.precision, options.timezone)
    weekdays = weekdays_of(np.unique(cases.day))
    one_weekday = np.ptp(weekdays) == 0
    weekly = one_weekday and len(weekdays) >= _FEWEST_DATES_TO_SEE_WEEKS
    cadence = options.cadence or ("week" if weekly else "day")
    start = options.week_starts_on
    if start is None and cadence == "week":
        start = int(weekdays[0]) if one_weekday else 6 if options.weeks == "mmwr" else 0
    return calendar_by(cadence, options.timezone, start or 0)
