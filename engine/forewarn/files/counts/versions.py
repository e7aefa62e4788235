"""The `as_of` column, which says when each row became known."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Ints
from forewarn.data.periods import find_zone, parse_moment
from forewarn.errors import InputError
from forewarn.files.counts.clocks import moments_of
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.layout import Layout
from forewarn.files.options import ReadOptions
from forewarn.files.table import BadTextsError
from forewarn.files.times.stamps import parse_stamps


@dataclass(frozen=True, eq=False)
class Versions:
    of_entry: Ints  # numbered from the earliest
    known_at: Ints  # for each version, in seconds since 1970


def versions_of(entries: Entries, layout: Layout, options: ReadOptions) -> Versions | None:
    if "as_of" not in layout.roles:
        return None
    column = entries.beside(layout.roles["as_of"]).take(np.arange(len(entries)))
    # Sorted by text first, which orders the fractions of a second that stamps do not keep.
    column = column.renamed(column.texts)
    try:
        stamps = parse_stamps(column.texts, options.date_order, options.weeks)
    except BadTextsError as error:
        problems = Problems(entries)
        problems.add_texts(column, {code: f"as_of: {why}" for code, why in error.causes.items()})
        problems.refuse_if_any()
    instants = moments_of(stamps, find_zone(options.timezone)).instants
    order = np.argsort(instants, kind="stable")
    return Versions(np.argsort(order)[column.codes], instants[order])


def known_in_time(entries: Entries, layout: Layout, options: ReadOptions) -> Entries:
    """Without the rows that became known after `options.as_of`."""
    if options.as_of is None:
        return entries
    if (versions := versions_of(entries, layout, options)) is None:
        raise layout.lacks("as_of", ", since --as-of needs the time when each row became known")
    moment = parse_moment(options.as_of)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=find_zone(options.timezone))
    is_later = versions.known_at > moment.timestamp()
    if is_later.all():
        raise InputError(f"{layout.table.source} has no row that was known by {options.as_of}.")
    return entries.without(is_later[versions.of_entry])
