"""Which stream and periods a study takes. It needs no counts, so a request is refused early."""

from collections.abc import Sequence

from forewarn.data.periods import Calendar
from forewarn.errors import InputError, TooLargeError
from forewarn.studies.settings import StudySettings

FEWEST_PERIODS = 3
MOST_AREAS = 4000
MOST_TREND_PERIODS = 1000
MOST_CELLS = 500_000


def scope_of(
    settings: StudySettings, calendar: Calendar, known: range, streams: Sequence[str], areas: int
) -> tuple[str, range]:
    """Of the `known` periods and `streams`, those that the settings name."""
    stream, first, last = stream_of(settings, streams), known[0], known[-1]
    if settings.start:
        first = max(first, calendar.parse(settings.start))
    if settings.end:
        last = min(last, calendar.parse(settings.end))
    if settings.periods:
        first = max(first, last - settings.periods + 1)
    periods = range(first, last + 1)
    if len(periods) < FEWEST_PERIODS:
        raise InputError(
            f"A study needs at least {calendar.span(FEWEST_PERIODS)}, and this one has "
            f"{len(periods)}. The counts run from {calendar.label(known[0])} to "
            f"{calendar.label(known[-1])}."
        )
    if areas > MOST_AREAS:
        raise TooLargeError(
            f"A study takes up to {MOST_AREAS:,} areas, and this map has {areas:,}. "
            "Study one region at a time."
        )
    if len(periods) > (longest := most_periods(settings, areas)):
        raise TooLargeError(
            f'On {areas:,} areas, "{settings.model}" takes up to {longest:,} periods, and there '
            f'are {len(periods):,}. Set "start" or "periods" to study fewer.'
        )
    return stream, periods


def stream_of(settings: StudySettings, streams: Sequence[str]) -> str:
    names = ", ".join(streams)
    if settings.stream is None and len(streams) > 1:
        raise InputError(f'A study takes one stream. Set "stream" to one of: {names}.')
    if settings.stream not in (None, *streams):
        raise InputError(f'There is no stream "{settings.stream}". The streams are: {names}.')
    return settings.stream or streams[0]


def most_periods(settings: StudySettings, areas: int) -> int:
    longest = MOST_CELLS // max(areas, 1)
    return longest if settings.model == "exceedance" else min(longest, MOST_TREND_PERIODS)
