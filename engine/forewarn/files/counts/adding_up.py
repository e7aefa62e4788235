"""Gives a stream the sum of its strata, wherever the file does not state its total."""

from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.panel import ABSENT, LARGEST_COUNT, Reports, sum_of_parts
from forewarn.data.revisions import Revisions
from forewarn.data.series import Series, sums_among
from forewarn.errors import InputError
from forewarn.files.counts.repeats import run_starts
from forewarn.files.doubts import Doubt
from forewarn.phrases import counted, quoted

_FEWEST_SHARED = 10  # cells, for equal denominators to be no accident


def added_up(reports: Reports, source: str, notes: list[str]) -> tuple[Reports, Bools]:
    """With its totals, and which cells those are. A total that was stated stands."""
    values, summed = reports.values.copy(), np.zeros(reports.values.shape, dtype=bool)
    for total, strata in sums_among(reports.streams).items():
        series, parts = Series.of(reports.streams[total]), values[:, strata]
        sums, stated = sum_of_parts(parts, axis=1), values[:, total]
        if series.is_denominator and _is_shared(parts):
            notes.append(
                f"each stratum of {quoted(series.stream)} has the same denominator, so it was "
                "taken once for their total."
            )
            stated[:] = np.where(stated == ABSENT, parts.max(axis=1), stated)
        elif short := int(np.count_nonzero((stated >= 0) & (stated < sums))):
            notes.append(
                Doubt(
                    f"the strata of {quoted(series.name)} add up to more than its total in "
                    f"{counted(short, 'place')}, so some may overlap. The total stands."
                )
            )
        summed[:, total] = (stated == ABSENT) & (sums != ABSENT)
        np.copyto(stated, sums, where=summed[:, total])
    if values.max() > LARGEST_COUNT:
        raise InputError(f"{source}: strata add up to over {LARGEST_COUNT:,}, the largest count.")
    return replace(reports, values=values), summed


def with_totals_revised(revisions: Revisions, latest: Reports, summed: Bools) -> Revisions:
    """With a change to each summed total wherever one of its strata changed."""
    _, keys, width = latest.values.shape
    row, key, place = np.unravel_index(revisions.cells, latest.values.shape)
    known_at, cells, values = [revisions.known_at], [revisions.cells], [revisions.values]
    for total, strata in sums_among(latest.streams).items():
        own = np.flatnonzero(np.isin(key, strata) & summed[row, total, place])
        cell = (row[own] * keys + total) * width + place[own]
        order = np.argsort(cell, kind="stable")  # by cell, and then in time
        own, cell = own[order], cell[order]
        starts = run_starts(cell)
        start = np.repeat(starts, np.diff(starts, append=len(cell)))
        parts = np.empty((len(strata), len(own)))
        for at, stratum in enumerate(strata):
            last = np.maximum.accumulate(np.where(key[own] == stratum, np.arange(len(own)), -1))
            parts[at] = np.where(last >= start, revisions.values[own][last], ABSENT)
        ends = (np.diff(cell, append=-1) != 0) | (np.diff(revisions.known_at[own], append=-1) != 0)
        known_at.append(revisions.known_at[own][ends])
        cells.append(cell[ends])
        values.append(sum_of_parts(parts, axis=0)[ends])
    order = np.argsort(np.concatenate(known_at), kind="stable")
    return replace(
        revisions,
        latest=latest,
        known_at=np.concatenate(known_at)[order],
        cells=np.concatenate(cells)[order],
        values=np.concatenate(values)[order],
    )


def _is_shared(parts: Floats) -> bool:
    """Whether [period, stratum, location] denominators are all visits, repeated on each row."""
    several = (parts > 0).sum(axis=1) > 1
    least = np.where(parts > 0, parts, np.inf).min(axis=1)
    return several.sum() >= _FEWEST_SHARED and bool((least == parts.max(axis=1))[several].all())
