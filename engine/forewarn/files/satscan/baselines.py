"""A population file where baselines are wanted."""

from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel
from forewarn.errors import InputError
from forewarn.files.options import ReadOptions
from forewarn.files.satscan import rows
from forewarn.files.satscan.cases import dated_cases, is_case_file
from forewarn.files.satscan.populations import censuses_of, expected_cases, read_populations
from forewarn.files.source import Source
from forewarn.files.unpacking import gunzipped
from forewarn.phrases import quoted
from forewarn.scan.scores.population import by_population


def is_population_file(name: str) -> bool:
    return rows.ending(name) == ".pop"


def population_baselines(
    source: Source, counts: Panel, counts_file: Source | None, options: ReadOptions
) -> tuple[Panel, tuple[str, ...]]:
    """The cases in `counts`, shared out by the population at risk; and what a user should know.

    Where `counts_file` is a case file with covariates, each category has its own rate.
    """
    if counts.calendar.unit == "hour":
        raise InputError(f"{source.name} is by date, so it cannot serve counts by hour.")
    edges = counts.calendar.local_days(np.arange(counts.first, counts.last + 2))
    people = read_populations(
        gunzipped(source), counts.locations, edges[-1] - 1,
        dialect=rows.Dialect(encoding=options.encoding), skip_unknown=options.skip_unknown,
    )  # fmt: skip
    at_risk, notes = censuses_of(people).person_days(edges), people.notes
    if len(people.categories) > 1:
        counts_file = counts_file and gunzipped(counts_file)
        cases = None
        if counts_file and is_case_file(counts_file):
            cases = dated_cases(counts_file, options, counts.locations)
        if cases and cases.categories[0]:
            within = (edges[0] <= cases.day) & (cases.day < edges[-1])
            at_risk = expected_cases(cases.only(within), people, edges)
            notes += (f"{source.name}: expected cases are standardised for the covariates.",)
        else:
            notes += (f"{source.name}: the covariates' categories were added together.",)
    if (lacking := ((counts.values > 0) & (at_risk[:, None] <= 0)).any(axis=(0, 1))).any():
        location = quoted(counts.locations[lacking.argmax()])
        raise InputError(f"Location {location} has cases but no population in {source.name}.")
    return replace(counts, values=by_population(counts, at_risk[:, None]).expected), notes
