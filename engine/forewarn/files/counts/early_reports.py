"""Rows whose `as_of` is before their own period. They can be scanned, but teach no delay."""

from datetime import datetime

import numpy as np

from forewarn.errors import InputError
from forewarn.files.counts.entries import Problems
from forewarn.files.counts.periods import Placing
from forewarn.files.counts.versions import Versions
from forewarn.files.options import ReadOptions


def reported_too_early(
    placing: Placing, versions: Versions, options: ReadOptions
) -> InputError | None:
    """The refusal that names them, for whoever needs the delay."""
    calendar, entries = placing.calendar, placing.entries
    starts = np.array([calendar.start(period).timestamp() for period in placing.periods.tolist()])
    starts -= 86_400 * (options.day_starts_at > 0)  # such a day begins on the date before
    known_at = versions.known_at[versions.of_entry]
    if not (is_early := known_at < starts[entries.time.codes]).any():
        return None

    def cause(entry: int) -> str:
        reported = datetime.fromtimestamp(int(known_at[entry]), calendar.zone)
        when = f"{reported:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
        return (
            f"it was reported on {when}, before its own time, "
            f"{entries.time.texts[entries.time.codes[entry]]}. A report cannot come before its "
            "event: check both dates, and which column is the as_of."
        )

    problems = Problems(entries)
    problems.add(is_early, cause)
    try:
        problems.refuse_if_any()
    except InputError as refusal:
        return refusal.with_traceback(None)
    return None
