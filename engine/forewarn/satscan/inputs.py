"""Loads the files that a parameter file names, as counts and what to compare them with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
from forewarn.files.satscan.dates import PRECISIONS, Date, parse_date, parse_generic
from forewarn.files.satscan.neighbours import read_neighbours
from forewarn.files.satscan.network import read_network
from forewarn.files.satscan.populations import censuses_of, expected_cases, read_populations
from forewarn.phrases import counted
from forewarn.satscan.adjustments import adjusted
from forewarn.satscan.combinations import check_combinations
from forewarn.satscan.intervals import Intervals, intervals_of
from forewarn.satscan.layouts import opened
from forewarn.satscan.parameters import BERNOULLI, GENERIC, PERMUTATION, ParameterFile
from forewarn.scan.scores.bernoulli import by_people
from forewarn.scan.scores.permutation import by_margins
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Comparison

_WHOLE_MAP = ("All",)  # the one location of a purely temporal analysis


@dataclass(frozen=True, eq=False)
class Inputs:
    geography: Geography | None  # None for a neighbours file, or a purely temporal analysis
    neighbours: Sequence[Ints]  # the lines of a neighbours file
    intervals: Intervals
    cases: Sequence[Records]  # by data set
    comparison: Comparison  # its periods are the intervals, from 0; its streams the data sets
    population: Floats | None  # [data set, location], averaged over the study period
    notes: tuple[str, ...]

    @property
    def ids(self) -> tuple[str, ...]:
        return self.comparison.counts.locations


def load_inputs(prm: ParameterFile) -> Inputs:
    given = prm.parameters
    suffixes = sorted(
        (name.removeprefix("casefile") for name in prm.files if name.startswith("casefile")),
        key=lambda suffix: int(suffix or 1),
    )
    check_combinations(prm, len(suffixes))
    intervals, notes = intervals_of(prm), list(prm.notes)
    geography = _geography(prm) if given.has_coordinates else None
    ids, edges = geography.locations.ids if geography else _WHOLE_MAP, intervals.edges
    neighbours: list[Ints] = []
    if given.use_neighbors_file and not given.purely_temporal:
        ids, neighbours = read_neighbours(*opened(prm, "NeighborsFilename"))
    suffixes = ["", *filter(None, suffixes)]
    cells = (len(edges) - 1) * len(suffixes) * len(ids)
    limits.check_limit(prm.path.name, cells, limits.MOST_CELLS, "intervals x locations")
    sets = [_cases(prm, f"CaseFile{suffix}", ids, edges, notes) for suffix in suffixes]
    values = np.stack([_table(cases, edges) for cases in sets], axis=1)
    counts = Panel(Calendar("day"), 0, tuple(suffix or "1" for suffix in suffixes), ids, values)
    population = None
    if given.model_type == PERMUTATION:
        comparison = permuted(prm, counts, sets, edges)
    elif given.model_type == BERNOULLI:
        comparison = _against_controls(prm, counts, sets, edges, notes)
    else:
        at_risk, population = _populations(prm, counts, sets, edges, notes)
        comparison, more = adjusted(prm, by_population(counts, at_risk))
        notes += more
    return Inputs(geography, neighbours, intervals, sets, comparison, population, tuple(notes))


def permuted(prm: ParameterFile, counts: Panel, sets: Sequence[Records], edges: Ints) -> Comparison:
    return by_margins(counts, _strata(sets, edges, prm.parameters.adjust_for_weekly_trends))


def _option(kind: str, stream: str) -> str:
    return kind if stream == "1" else kind + stream


def _against_controls(
    prm: ParameterFile, counts: Panel, sets: Sequence[Records], edges: Ints, notes: list[str]
) -> Comparison:
    options = (_option("ControlFile", stream) for stream in counts.streams)
    controls = [_cases(prm, option, counts.locations, edges, notes) for option in options]
    notes += [
        f"{records.source}: the Bernoulli model has no covariates, so their categories were added."
        for records in (*sets, *controls)
        if len(records.categories) > 1
    ]
    return by_people(counts, counts.values + np.stack([_table(c, edges) for c in controls], axis=1))


def _populations(
    prm: ParameterFile, counts: Panel, sets: Sequence[Records], edges: Ints, notes: list[str]
) -> tuple[Floats, Floats | None]:
    """What the cases are shared out by, shaped like the counts; and `Inputs.population`."""
    given, at_risk, population = prm.parameters, [], []
    if given.purely_temporal and not any(name.startswith("populationfile") for name in prm.files):
        return np.diff(edges)[:, None, None] * np.ones_like(counts.values), None
    for stream, cases in zip(counts.streams, sets, strict=True):
        source, dialect = opened(prm, _option("PopulationFile", stream))
        people = read_populations(
            source,
            None if given.purely_temporal else counts.locations,
            edges[-1] - 1,
            dialect=dialect,
            skip_unknown=bool(given.geographical_coordinates_check_type),
            generic=given.precision_case_times == GENERIC,
        )
        people = _as_one_place(people) if given.purely_temporal else people
        notes += people.notes
        at_risk.append(expected_cases(cases, people, edges))
        population.append(censuses_of(people).person_days(edges[[0, -1]])[0] / np.ptp(edges))
    return np.stack(at_risk, axis=1), None if given.purely_temporal else np.array(population)


def _as_one_place(records: Records) -> Records:
    return replace(records, ids=_WHOLE_MAP, place=np.zeros_like(records.place))


def _geography(prm: ParameterFile) -> Geography:
    source, dialect = opened(prm, "CoordinatesFile")
    locations = read_coordinates(source, prm.parameters.coordinates_type == 1, dialect)
    if not prm.parameters.use_locations_network_file:
        return Geography(locations)
    source, dialect = opened(prm, "LocationsNetworkFilename")
    return Geography(locations, read_network(source, locations, dialect))


def _cases(
    prm: ParameterFile, option: str, ids: tuple[str, ...], edges: Ints, notes: list[str]
) -> Records:
    given, (source, dialect) = prm.parameters, opened(prm, option)
    code = given.precision_case_times
    read_date: Callable[[str], Date] | None = parse_generic if code else None
    if code and code != GENERIC:
        read_date = partial(_case_date, code, date_of(edges[-1] - 1).year)
    cases = read_cases(
        source,
        None if given.purely_temporal else ids,
        read_date=read_date,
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
        what = "controls" if option.startswith("Control") else "cases"
        raise InputError(f"{source.name} has no {what} in the study period.")
    return _as_one_place(cases) if given.purely_temporal else cases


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


def _strata(sets: Sequence[Records], edges: Ints, by_weekday: bool) -> Iterator[tuple[int, Floats]]:
    """The weekday is one more covariate, so it also works on intervals of several days."""
    for stream, cases in enumerate(sets):
        stratum = cases.category * 7 + (cases.day % 7 if by_weekday else 0)
        for one in np.unique(stratum):
            yield stream, _table(cases.only(stratum == one), edges)
