"""Loads the files that a parameter file names, as counts and what to compare them with."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from forewarn.arrays import Floats, Ints
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar, date_of
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.satscan.cases import Records, read_cases
from forewarn.files.satscan.coordinates import read_coordinates
from forewarn.files.satscan.dates import PRECISIONS, Date, parse_date
from forewarn.files.satscan.network import read_network
from forewarn.files.satscan.populations import censuses_of, expected_cases, read_populations
from forewarn.files.satscan.rows import Dialect
from forewarn.files.source import Source
from forewarn.files.unpacking import gunzipped
from forewarn.phrases import counted
from forewarn.satscan.intervals import Intervals, intervals_of
from forewarn.satscan.parameters import ParameterFile
from forewarn.scan.scores.permutation import by_margins
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Comparison


@dataclass(frozen=True, eq=False)
class Inputs:
    geography: Geography
    intervals: Intervals
    comparison: Comparison  # its periods are the intervals, from 0; its streams the data sets
    population: Floats | None  # [location], averaged over the study period
    notes: tuple[str, ...]


def load_inputs(prm: ParameterFile) -> Inputs:
    suffixes = sorted(
        (name.removeprefix("casefile") for name in prm.files if name.startswith("casefile")),
        key=lambda suffix: int(suffix or 1),
    )
    _check_model(prm, len(suffixes))
    intervals, notes = intervals_of(prm), list(prm.notes)
    geography = _geography(prm)
    ids, edges = geography.locations.ids, intervals.edges
    suffixes = ["", *filter(None, suffixes)]
    cells = (len(edges) - 1) * len(suffixes) * len(ids)
    limits.check_limit(prm.path.name, cells, limits.MOST_CELLS, "intervals x locations")
    sets = [_cases(prm, f"CaseFile{suffix}", ids, edges, notes) for suffix in suffixes]
    values = np.stack([_table(cases, edges) for cases in sets], axis=1)
    counts = Panel(Calendar("day"), 0, tuple(suffix or "1" for suffix in suffixes), ids, values)
    if prm.parameters.model_type == 2:
        tables = _strata(sets, edges, prm.parameters.adjust_for_weekly_trends)
        return Inputs(geography, intervals, by_margins(counts, tables), None, tuple(notes))
    expected, population = [], np.zeros(len(ids))
    for suffix, cases in zip(suffixes, sets, strict=True):
        source, dialect = _opened(prm, f"PopulationFile{suffix}")
        skip = bool(prm.parameters.geographical_coordinates_check_type)
        people = read_populations(source, ids, edges[-1] - 1, dialect=dialect, skip_unknown=skip)
        notes += people.notes
        expected.append(expected_cases(cases, people, edges))
        population += censuses_of(people).person_days(edges[[0, -1]])[0] / (edges[-1] - edges[0])
    comparison = by_population(counts, np.stack(expected, axis=1))
    return Inputs(geography, intervals, comparison, population, tuple(notes))


def _check_model(prm: ParameterFile, data_sets: int) -> None:
    given = prm.parameters
    if given.model_type == 2 and given.analysis_type == 1:
        raise prm.refusal("ModelType 2, space-time permutation, needs AnalysisType 3 or 4.")
    if given.adjust_for_weekly_trends and (given.model_type, given.precision_case_times) != (2, 3):
        raise prm.refusal(
            "AdjustForWeeklyTrends is not supported, except with ModelType 2 and dates by day."
        )
    if given.multiple_data_sets_purpose_type == 1 and data_sets > 1:
        raise prm.refusal(
            "MultipleDataSetsPurposeType is 1 (adjustment), which is not supported. "
            "It takes 0 (multivariate)."
        )
    if given.p_value_report_type == 3 and given.scan_areas != 1:
        raise prm.refusal("PValueReportType is 3 (Gumbel), which holds only for ScanAreas 1.")


def _opened(prm: ParameterFile, option: str) -> tuple[Source, Dialect]:
    file = prm.file(option)
    return gunzipped(Source.of(file.path)), file.dialect


def _geography(prm: ParameterFile) -> Geography:
    source, dialect = _opened(prm, "CoordinatesFile")
    locations = read_coordinates(source, prm.parameters.coordinates_type == 1, dialect)
    if not prm.parameters.use_locations_network_file:
        return Geography(locations)
    source, dialect = _opened(prm, "LocationsNetworkFilename")
    return Geography(locations, read_network(source, locations, dialect))


def _cases(
    prm: ParameterFile, option: str, ids: tuple[str, ...], edges: Ints, notes: list[str]
) -> Records:
    given, (source, dialect) = prm.parameters, _opened(prm, option)
    code = given.precision_case_times
    cases = read_cases(
        source,
        ids,
        read_date=partial(_case_date, code, date_of(edges[-1] - 1).year) if code else None,
        dialect=dialect,
        skip_unknown=bool(given.geographical_coordinates_check_type),
    )
    notes += cases.notes
    if not code:
        cases.day[:] = edges[0]
    if (outside := (cases.day < edges[0]) | (cases.day >= edges[-1])).any():
        if not given.study_period_check_type:
            cause = "the date is not from StartDate to EndDate. StudyPeriodCheckType=1 skips such."
            problems = [Problem(cause, line) for line in cases.lines[outside][:5].tolist()]
            raise InputError.listing(source.name, problems, int(outside.sum()))
        rows = counted(int(outside.sum()), "row")
        notes.append(f"{source.name}: {rows} outside the study period: left out.")
        cases = cases.only(~outside)
    if not cases.amount.any():
        raise InputError(f"{source.name} has no cases in the study period.")
    return cases


def _case_date(precision_code: int, latest_year: int, text: str) -> Date:
    date = parse_date(text, latest_year)
    if PRECISIONS.index(date.precision) < precision_code - 1:
        raise ValueError(f"has no {PRECISIONS[precision_code - 1]}: see PrecisionCaseTimes.")
    return date


def _table(cases: Records, edges: Ints) -> Floats:
    """[interval, location]"""
    width = len(cases.ids)
    cells = (np.searchsorted(edges, cases.day, side="right") - 1) * width + cases.place
    return (
        np.bincount(cells, cases.amount, (len(edges) - 1) * width).reshape(-1, width).astype(float)
    )


def _strata(sets: list[Records], edges: Ints, by_weekday: bool) -> Iterator[tuple[int, Floats]]:
    """The weekday is one more covariate, so it also works on intervals of several days."""
    for stream, cases in enumerate(sets):
        stratum = cases.category * 7 + (cases.day % 7 if by_weekday else 0)
        for one in np.unique(stratum):
            yield stream, _table(cases.only(stratum == one), edges)
