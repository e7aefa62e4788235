"""Population files (.pop): location, date, population, and the covariates of the case file."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints
from forewarn.data.censuses import Censuses, days_by_census
from forewarn.data.periods import date_of, day_number
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.satscan import rows
from forewarn.files.satscan.cases import Records, records_of
from forewarn.files.satscan.dates import parse_date, parse_generic
from forewarn.files.source import Source
from forewarn.phrases import listed, quoted

_CENSUS_MAY_FOLLOW_BY = 30  # years after the study period, when its year has two digits


def read_populations(
    source: Source,
    known: Sequence[str] | None,
    last_day: int,
    *,
    dialect: rows.Dialect = rows.USUAL,
    skip_unknown: bool = False,
    generic: bool = False,
) -> Records:
    """A year's population belongs to 1 July, and a month's to the 15th.

    One whose date is unspecified never changes.
    """

    def census_day(text: str) -> int:
        if text.lower() == rows.UNSPECIFIED:
            if len(table.column(1).texts) > 1:
                raise ValueError("cannot be mixed with dates. Give every row a date, or none.")
            return int(last_day)
        if generic:
            return parse_generic(text).day
        day, precision = parse_date(text, date_of(last_day).year + _CENSUS_MAY_FOLLOW_BY)
        if precision == "year":
            return day_number(date_of(day).replace(month=7))
        return day + 14 * (precision == "month")

    first = " ".join(next(iter(rows.first_rows(source)), ())).lower()
    if not dialect.skipped and re.fullmatch(r"[^\d]+[ ,]pop[a-z]*(?:[ ,].*)?", first):
        dialect = replace(dialect, skipped=1)  # a header
    if dialect.fields[1:2] == ("",):
        fields = (dialect.fields[0], "unspecifiedPopDate", *dialect.fields[2:])
        dialect = replace(dialect, fields=fields)
    table = rows.read_rows(source, dialect, "location, date, population, and any covariates", 3)
    days = np.array(rows.parsed(table, 1, census_day))[table.column(1).codes]
    amounts = np.array(rows.parsed(table, 2, rows.amount))[table.column(2).codes]
    people = records_of(table, known, skip_unknown, amounts, days, 3)
    if not people.amount.any():
        raise InputError(f"{source.name} gives no location a population above zero.")
    dates = np.unique(people.day)
    pairs = np.unique(people.place * len(dates) + np.searchsorted(dates, people.day))
    given = np.bincount(pairs // len(dates))
    if partly := [
        people.ids[place] for place in np.flatnonzero((given > 0) & (given < len(dates)))
    ]:
        note = f"{source.name}: these lack a date, and have nobody then: {listed(partly)}."
        return replace(people, notes=(*people.notes, note))
    return people


def censuses_of(people: Records, weights: Floats | None = None) -> Censuses:
    """A location with no row for one of the file's dates has no people then.

    The categories are added together, each times its entry in `weights`.
    """
    days, census = np.unique(people.day, return_inverse=True)
    shape = (len(days), len(people.ids))
    limits.check_limit(people.source, shape[0] * shape[1], limits.MOST_CELLS, "dates x locations")
    amounts = people.amount if weights is None else people.amount * weights[people.category]
    counted = np.bincount(census * shape[1] + people.place, amounts, shape[0] * shape[1])
    return Censuses(days, counted.reshape(shape).astype(float, copy=False))


def expected_cases(cases: Records, people: Records, edges: Ints) -> Floats:
    """[interval, location], by indirect standardisation: one rate for each category.

    `cases` holds only those from the first edge to before the last.
    """
    mine, theirs = len(cases.categories[0]), len(people.categories[0])
    if mine != theirs:
        raise InputError(
            f"{cases.source} has {mine} covariates and {people.source} has {theirs}. "
            "They must have the same ones."
        )
    censuses, census = np.unique(people.day, return_inverse=True)
    days = days_by_census(censuses, edges[[0, -1]])[0, census] * people.amount
    at_risk = np.bincount(people.category, days, len(people.categories) + 1)
    index = {category: number for number, category in enumerate(people.categories)}
    category = np.array([index.get(c, len(index)) for c in cases.categories])[cases.category]
    peopled = np.bincount(people.place, days, len(people.ids)) > 0
    lacking = (cases.amount > 0) & ~(peopled[cases.place] & (at_risk[category] > 0))
    if lacking.any():
        problems = [_no_people(cases, people, peopled, row) for row in lacking.nonzero()[0][:100]]
        raise InputError.listing(cases.source, problems, int(lacking.sum()))
    ill = np.bincount(category, cases.amount, len(at_risk))
    expected = censuses_of(people, ill / np.where(at_risk > 0, at_risk, 1)).person_days(edges)
    interval = np.searchsorted(edges, cases.day, side="right") - 1
    if (empty := (cases.amount > 0) & (expected[interval, cases.place] <= 0)).any():
        cause = f"this location has a case at a time when {people.source} gives it no population."
        raise InputError.listing(cases.source, [Problem(cause, int(cases.lines[empty][0]))])
    return expected


def _no_people(cases: Records, people: Records, peopled: Bools, row: int) -> Problem:
    what = f"location {quoted(cases.ids[cases.place[row]])}"
    if peopled[cases.place[row]]:
        what = f"the category {quoted(' '.join(cases.categories[cases.category[row]]))}"
    return Problem(f"{what} has cases but no population in {people.source}.", int(cases.lines[row]))
