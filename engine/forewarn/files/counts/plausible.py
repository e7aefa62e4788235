"""Looks at a file's counts as a whole, for signs that they mean something else."""

import re
from collections.abc import Mapping

import numpy as np

from forewarn.data.panel import ABSENT, Kind, Reports
from forewarn.errors import InputError
from forewarn.files.counts.entries import Entries
from forewarn.files.doubts import Doubt
from forewarn.files.options import ReadOptions

_PERIODS_SAMPLED, _SERIES_SAMPLED = 400, 200
# Of the changes: agencies correct their totals now and then. A long file shows more surely.
_MOST_FALLS, _MOST_FALLS_IF_LONG, _RISES_IF_LONG = 0.05, 0.12, 100
_RISES_TO_ASK, _PERIODS_TO_ASK = 7, 5
_RISES_TO_REFUSE, _PERIODS_TO_REFUSE = 40, 20
_SHARE_UNWRITTEN = 0.1
_SMALL = 5  # where counts are this small, some would be zero


def check_not_running_totals(source: str, reports: Reports, notes: list[str]) -> None:
    """Counts fall about as often as they rise. An epidemic may not, but only for a while."""
    periods = len(reports.values)
    series = reports.values.reshape(periods, -1)
    series = series[:: -(-periods // _PERIODS_SAMPLED), :: -(-series.shape[1] // _SERIES_SAMPLED)]
    steps = [np.diff(own[own >= 0]) for own in series.T]
    changes = np.concatenate(steps)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    length = max(map(len, steps)) + 1
    most_falls = (_MOST_FALLS_IF_LONG if rises >= _RISES_IF_LONG else _MOST_FALLS) * (rises + falls)
    if rises < _RISES_TO_ASK or length < _PERIODS_TO_ASK or falls > most_falls:
        return
    question = (
        f"the counts rise {rises:,} times and fall {falls:,} times, as running totals do. "
        f"If they are running totals, give --cumulative; if each is its own "
        f"{reports.calendar.unit}'s, --no-cumulative."
    )
    # The steps of a running total are counts, so they go up and down. Those of growth only go up.
    slowing = np.concatenate([np.diff(own[own != 0]) < 0 for own in steps])
    if rises >= _RISES_TO_REFUSE and length >= _PERIODS_TO_REFUSE and slowing.mean() > 0.3:
        raise InputError(f"{source}: {question}")
    notes.append(Doubt(question))


def unwritten_zeros(
    entries: Entries,
    numbers: Mapping[str, float],
    reports: Reports,
    kind: Kind,
    options: ReadOptions,
) -> list[str]:
    """A question for a file that has small counts and many gaps, but never a 0."""
    least = min((value for value in numbers.values() if value >= 0), default=0)
    if least == 0:
        return []
    if "" in entries.count.texts and options.blank is None:
        share = float(entries.count.where("".__eq__).mean())
        if share >= (_SHARE_UNWRITTEN if least <= _SMALL else 0.5):
            return [
                Doubt(
                    f"no count is 0, and {share:.0%} of the cells are empty, so read as missing. "
                    "If an empty cell means none, give --blank zero; if not, --blank missing."
                )
            ]
    may_be_cases = kind == "sensor" and options.kind is None and least <= _SMALL
    if may_be_cases and (share := float((reports.values == ABSENT).mean())) > 0.25:
        return [
            f"no count is 0, and {share:.0%} of the counts have no row, so read as missing. "
            "If no row means none, give --kind cases."
        ]
    return []


def codes_for_missing(numbers: Mapping[str, float]) -> list[str]:
    """A question if the largest count is all nines, and far above the rest."""
    values = sorted(set(numbers.values()))[-2:]
    if len(values) < 2 or not re.fullmatch(r"9{3,}", code := f"{values[1]:.0f}"):
        return []
    if values[1] < 5 * values[0]:
        return []
    return [Doubt(f"{code} is far above the other counts. If it is a code, give --missing {code}.")]
