"""Puts each time in its period, or refuses it. No time is moved without a word."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.data.periods import LONG_UNITS, Calendar, Unit, calendar_by, find_zone, weekdays_of
from forewarn.errors import InputError, TooLargeError
from forewarn.files import limits
from forewarn.files.counts import endings
from forewarn.files.counts.clocks import Moments, moments_of, sort_repeated
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.doubts import Doubt
from forewarn.files.options import ReadOptions
from forewarn.files.table import Column
from forewarn.files.times.months import named_unit
from forewarn.files.times.stamps import DAY, NO_CLOCK, NO_OFFSET, WHOLE_WEEK, Stamps
from forewarn.phrases import listed, quoted

_SECONDS = {"hour": 3600, "day": DAY, "week": 7 * DAY}
_A = {"hour": "an hour", "day": "a day", "week": "a week"}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True, eq=False)
class Placing:
    """The arrays go by the code of an entry's time."""

    entries: Entries  # without those that could not be placed
    calendar: Calendar
    periods: Ints
    slots: Ints  # which of its period's finer readings a time is
    slots_in_period: Ints

    def without(self, unwanted: Bools) -> "Placing":
        used = np.unique(self.entries.time.codes[~unwanted])
        arrays = (self.periods, self.slots, self.slots_in_period)
        return Placing(self.entries.without(unwanted), self.calendar, *(a[used] for a in arrays))


def place(
    entries: Entries, stamps: Stamps, options: ReadOptions, *, is_list: bool, notes: list[str]
) -> Placing:
    zone = find_zone(options.timezone)
    is_end = options.time_is == "end"
    _check_late_hours(entries, stamps, options, notes)
    stamps = endings.rounded_up(stamps) if is_end else stamps
    is_early = (stamps.seconds >= is_end) & (stamps.seconds < options.day_starts_at * 3600 + is_end)
    stamps = replace(stamps, days=stamps.days + is_early)
    moments = moments_of(stamps, zone)
    if not is_list and _is_one_a_day(stamps, moments, options.cadence):
        if stamps.seconds.max() > 0 or (moments.local % DAY).any():
            notes.append("every time is at the same time of day, so each stands for its date.")
        clockless = np.minimum(stamps.seconds, NO_CLOCK)
        stamps = Stamps(stamps.days, clockless, np.full_like(clockless, NO_OFFSET))
        moments = moments_of(stamps, zone)
    has_clocks = bool((stamps.seconds >= 0).any())
    cadence = options.cadence or _cadence(entries, stamps, moments, options, is_list)
    length = 0  # of a reading, where its time is still its end
    if is_end and has_clocks and not is_list:
        notes.append("each time ends its reading, which is listed by its start.")
        length = endings.reading_length(moments)
        if endings.ends_by_old_clock(moments, np.bincount(entries.time.codes)):
            stamps, length = endings.clocks_moved(stamps, length), 0
            moments = moments_of(stamps, zone)
    elif not has_clocks and (is_end or _end_mmwr_weeks(stamps, cadence, options)):
        given, stamps = stamps, endings.dates_moved(stamps, cadence)
        moments = moments_of(stamps, zone)
        if (stamps.days != given.days).any():
            notes.append(f"each date ends a {cadence}, which is listed by its first day.")
    days = moments.local // DAY
    calendar = calendar_by(cadence, options.timezone, _week_start(cadence, days, options, is_list))
    _check_span(entries, days, cadence, notes)
    usual_start = {"iso": 0, "mmwr": 6, None: calendar.week_starts_on}[options.weeks]
    is_odd = options.week_starts_on is None and calendar.week_starts_on not in (0, 6)
    is_open = options.time_is is None and (stamps.seconds != WHOLE_WEEK).all()
    if cadence == "week" and is_open and (is_odd or calendar.week_starts_on != usual_start):
        notes.append(
            Doubt(
                f"each week was taken to start on its date, a {_WEEKDAYS[calendar.week_starts_on]}"
                ". If the dates end the weeks, give --time-is end; if not, --time-is start."
            )
        )
    if cadence == "day" and not is_list and _are_weekly(entries, days):
        notes.append(Doubt("the dates are a week apart, but each count was taken as one day's."))
    _check_precision(entries, stamps, moments, calendar, is_list)
    if has_clocks and (cadence == "hour" or not is_list):
        entries, moments = _mind_clock_changes(entries, moments, is_list, notes)
    moments = Moments(moments.local - length, moments.instants - length, moments.again)
    periods, within = _periods(calendar, moments)
    # January starts its year, but by name it is only a part of it.
    has_months = cadence == "year" and "month" in map(named_unit, entries.time.texts)
    if is_list or not (within.any() or has_months):
        return Placing(entries, calendar, periods, np.zeros_like(periods), np.ones_like(periods))
    finer = _parts_of_months if cadence in LONG_UNITS else _finer
    return finer(entries, calendar, moments, periods, within, notes)


def _check_late_hours(
    entries: Entries, stamps: Stamps, options: ReadOptions, notes: list[str]
) -> None:
    """25:00 is 01:00 on the next day where the hours run on to it. Alone, it may be a slip."""
    seconds, is_late = stamps.seconds, stamps.seconds > DAY
    if options.day_starts_at:
        return
    if is_late.any():
        if np.count_nonzero(seconds >= DAY - 3600) == 1:
            cause = "is past 24:00. If the day runs on into the next, give --day-starts-at HOUR."
            raise _strays_error(entries, is_late, cause)
        notes.append("times past 24:00 were taken to be on the next day.")
    elif options.time_is is None and (seconds == DAY).any() and not (seconds == 0).any():
        notes.append(
            Doubt(
                "there is a 24:00 and no 00:00. Each time was taken to start its reading: "
                "if it ends it, give --time-is end; if not, --time-is start."
            )
        )


def _end_mmwr_weeks(stamps: Stamps, cadence: Unit, options: ReadOptions) -> bool:
    """An MMWR week that is named by a Saturday ends on it."""
    is_open = options.time_is is None and options.week_starts_on in (None, 6)
    are_saturdays = ((weekdays_of(stamps.days) == 5) & (stamps.seconds == NO_CLOCK)).all()
    return bool(is_open and cadence == "week" and options.weeks == "mmwr" and are_saturdays)


def _are_weekly(entries: Entries, days: Ints) -> bool:
    """Whether the dates are a week apart, but for a few strays."""
    gaps = np.diff(np.unique(days))
    if len(gaps) < 2 or (gaps == 1).mean() > 0.5:
        return False
    rows = np.bincount(weekdays_of(days), np.bincount(entries.time.codes, minlength=len(days)))
    usual = np.unique(days[weekdays_of(days) == rows.argmax()])
    if len(usual) >= 3 and rows.max() >= 0.75 * rows.sum() and 7 in np.diff(usual):
        return True
    return bool((gaps == 7).sum() >= max(3, 0.6 * len(gaps)))  # the weekday may shift each year


def _is_one_a_day(stamps: Stamps, moments: Moments, cadence: Unit | None) -> bool:
    """Whether the times of day only decorate dates, as midnight so often does."""
    if cadence == "hour" or (stamps.seconds < 0).all():
        return False
    days, seconds = len(np.unique(stamps.days)), np.maximum(stamps.seconds, 0)
    if (seconds != seconds[0]).any():
        return False
    is_local = (stamps.offsets == NO_OFFSET).all()
    if seconds[0]:
        return bool(is_local) and days >= (2 if cadence else 3)
    # One midnight in another zone may be a stray hour; a run of them is dates.
    return days >= 2 or (cadence is not None and not (moments.local % DAY).any())


def _cadence(
    entries: Entries, stamps: Stamps, moments: Moments, options: ReadOptions, is_list: bool
) -> Unit:
    if (stamps.seconds == WHOLE_WEEK).any():
        return "week"
    if is_list:
        return "week" if options.weeks else "day"
    days = np.unique(moments.local // DAY)
    gaps = days[1:] - days[:-1]
    if (stamps.seconds >= 0).any() and ((moments.local % DAY).any() or not len(gaps)):
        # Among midnights, a stray time of day does not make the counts hourly.
        midnights = np.count_nonzero(np.unique(moments.local) % DAY == 0)
        is_daily = midnights >= max(4, 0.8 * len(np.unique(moments.local)))
        return "day" if is_daily else "hour"
    if len(gaps) >= 2 and gaps.min() >= 28 and (gaps % 7).any():
        raise InputError(
            f"{entries.table.source} has dates a month or more apart. If these are months or "
            "years, give --cadence month or year; if single days, --cadence day; "
            "if day and month are swapped, check --date-order."
        )
    if (len(gaps) or options.weeks) and not (gaps % 7).any():
        return "week"
    return "week" if _are_weekly(entries, moments.local // DAY) else "day"


def _week_start(cadence: Unit, days: Ints, options: ReadOptions, is_list: bool) -> int:
    if options.week_starts_on is not None or cadence != "week":
        return options.week_starts_on or 0
    tally = np.bincount(weekdays_of(np.unique(days)))
    if not is_list and tally.max() > tally.sum() / 2:
        return int(tally.argmax())
    return 6 if options.weeks == "mmwr" else 0


def _check_span(entries: Entries, days: Ints, cadence: Unit, notes: list[str]) -> None:
    distinct = np.unique(days)
    span = int(distinct[-1] - distinct[0])
    gap = int(np.diff(distinct).max(initial=0))
    is_too_long = span > limits.MOST_YEARS[cadence] * 365.25
    years = limits.STRAY_YEARS_IF_LONG if cadence in LONG_UNITS else limits.STRAY_YEARS
    if gap > years * 365.25 and not is_too_long:
        _refuse_far_rows(entries, days, years)
    two_periods = 2 * 31 * LONG_UNITS.get(cadence, 0)
    if not is_too_long and gap < max(300, 0.75 * span, two_periods):
        return
    distances = np.abs(days - np.median(days[entries.time.codes[:100_000]]))
    furthest = np.lexsort((days, distances))[-1]
    entry = int(np.argmax(entries.time.codes == furthest))
    stray = f"{quoted(entries.time.at(entry))} on {entries.where(entry)}"
    if is_too_long:
        raise TooLargeError(
            f"{entries.table.source} spans {span / 365.25:.0f} years, and the limit for counts by "
            f"{cadence} is {limits.MOST_YEARS[cadence]}. Check the year of {stray}."
        )
    notes.append(f"{gap:,} days in a row have no counts. Check the year of {stray}.")


def _refuse_far_rows(entries: Entries, days: Ints, years: int) -> None:
    """A mistyped year, or a date of birth. Many such rows are an era of their own, and pass."""
    distinct = np.unique(days)
    starts = distinct[1:][np.diff(distinct) > years * 365.25]
    eras = np.searchsorted(starts, days, side="right")[entries.time.codes]
    sizes = np.bincount(eras)
    is_far = eras != len(sizes) - 1 - sizes[::-1].argmax()  # the largest, and of equals the latest
    if is_far.mean() <= 0.1 or len(np.unique(entries.rows[is_far])) == 1:
        problems = Problems(entries)
        cause = f"is over {years} years from the rest of the file. Check the year."
        problems.add(is_far, lambda entry: f"{quoted(entries.time.at(entry))} {cause}")
        problems.refuse_if_any()


def _check_precision(
    entries: Entries, stamps: Stamps, moments: Moments, calendar: Calendar, is_list: bool
) -> None:
    """Refuse a time that stands for more than one period."""
    causes = {}
    is_week = stamps.seconds == WHOLE_WEEK
    for code in np.flatnonzero(is_week).tolist():
        weekday = int(weekdays_of(stamps.days[code]))
        if calendar.unit != "week":
            causes[code] = f"is a week, and the counts are by {calendar.unit}."
        elif weekday != calendar.week_starts_on:
            causes[code] = (
                f"starts on a {_WEEKDAYS[weekday]}, and the other weeks start on a "
                f"{_WEEKDAYS[calendar.week_starts_on]}. Check --weeks."
            )
    clocked = np.sort(moments.local[stamps.seconds >= 0])
    if calendar.unit == "hour" or (len(clocked) and not is_list):
        for code in np.flatnonzero(stamps.seconds == NO_CLOCK).tolist():
            # Spreadsheets write midnight as a bare date, which then fills a gap among the hours.
            midnight = int(moments.local[code])
            before, at, after, end = np.searchsorted(
                clocked, midnight + np.array([-3600, 0, 1, 3601])
            )
            if at < after or before == end:
                causes[code] = "has no time of day. Add one, or read days alone with --cadence day."
    problems = Problems(entries)
    texts = entries.time.texts
    problems.add_texts(entries.time, {c: f"{quoted(texts[c])} {why}" for c, why in causes.items()})
    problems.refuse_if_any()


def _mind_clock_changes(
    entries: Entries, moments: Moments, is_list: bool, notes: list[str]
) -> tuple[Entries, Moments]:
    if not moments.again.any():
        return entries, moments
    time = entries.time

    def tell(chosen: Bools, what: str) -> None:
        if chosen.any():
            times = listed(sorted(time.take(chosen).texts), 3)
            notes.append(f"{entries.describe(chosen)} at {times}: {what}.")

    skipped = (moments.again < 0)[time.codes]
    if is_list:
        lone = (moments.again > 0)[time.codes]
        second = unclear = np.zeros_like(lone)
    else:
        lone, second, unclear = sort_repeated(entries, moments)
    tell(skipped, "left out, as the clocks skipped that time")
    tell(lone, "the clocks showed that time twice, and it was taken as the first")
    tell(unclear, "left out, as the clocks showed that time twice and the rows do not say which")
    # Every time gets a twin for its second showing; only those in use are kept.
    codes = (time.codes + len(time.texts) * second).astype(np.int32)
    local = np.tile(moments.local, 2)
    instants = np.concatenate([moments.instants, moments.instants + moments.again])
    keep = ~(skipped | unclear)
    used = np.flatnonzero(np.bincount(codes[keep], minlength=len(local)))
    placed = replace(entries.without(~keep), time=Column(time.texts * 2, codes).take(keep))
    return placed, Moments(local[used], instants[used], np.zeros_like(used))


def _periods(calendar: Calendar, moments: Moments) -> tuple[Ints, Ints]:
    """Each time's period, and how many seconds into it the clock is."""
    if calendar.unit == "hour":
        return np.divmod(moments.instants - calendar.hour_phase, 3600)
    if calendar.unit in LONG_UNITS:
        periods = calendar.periods_of_days(moments.local // DAY)
        return periods, moments.local - calendar.local_days(periods) * DAY
    first_day = calendar.local_days(np.zeros(1, dtype=np.int64))[0]
    return np.divmod(moments.local - first_day * DAY, _SECONDS[calendar.unit])


def _finer(
    entries: Entries,
    calendar: Calendar,
    moments: Moments,
    periods: Ints,
    within: Ints,
    notes: list[str],
) -> Placing:
    """Readings at a regular step that divides the period. Anything else is refused."""
    length = _SECONDS[calendar.unit]
    step = int(np.gcd.reduce(within, initial=length))
    distinct, period_of = np.unique(periods, return_inverse=True)
    slots, needed = within // step, np.full(len(distinct), length // step)
    if calendar.unit != "hour" and step <= 3600:  # a day may have 23 or 25 hours
        starts, ends = (
            np.array([int(calendar.start(period).timestamp()) for period in edge.tolist()])
            for edge in (distinct, distinct + 1)
        )
        slots, needed = (moments.instants - starts[period_of]) // step, (ends - starts) // step
    given = np.bincount(np.unique(period_of << 32 | slots) >> 32)
    gaps, tally = np.unique(np.diff(np.unique(moments.local)), return_counts=True)
    usual = int(gaps[tally.argmax()]) if len(gaps) else length
    # A stray time also has a step, but the other times do not keep to it.
    if usual == step and ((given == needed).any() or given.sum() >= 3):
        notes.append(f"readings every {_in_words(step)} were added up by {calendar.unit}.")
        return Placing(entries, calendar, periods, slots, needed[period_of])
    stray = within % usual > 0 if length % usual == 0 and usual != step else within > 0
    if calendar.unit == "week" and not (within % DAY).any():
        remedy = "Correct the date."
        if (within == 6 * DAY).all():
            remedy = "If each date ends its week, give --time-is end."
        cause = f"does not start a week: the weeks start on {_WEEKDAYS[calendar.week_starts_on]}."
        raise _strays_error(entries, within > 0, f"{cause} {remedy}")
    cause = (
        f"is not the start of {_A[calendar.unit]} in {calendar.timezone}, nor one of a full set "
        "of finer readings. Check it, and --timezone and --cadence."
    )
    raise _strays_error(entries, stray, cause)


def _parts_of_months(
    entries: Entries,
    calendar: Calendar,
    moments: Moments,
    periods: Ints,
    within: Ints,
    notes: list[str],
) -> Placing:
    """Counts by day, or months that make years. Anything else is refused."""
    named = np.array([named_unit(text) or "" for text in entries.time.texts])
    for part in (calendar_by(unit, calendar.timezone) for unit in ("month", "day")):
        parts, off = _periods(part, moments)
        gaps = np.diff(np.unique(parts))
        is_run = len(gaps) >= 2 and np.median(gaps) == 1
        if not off.any() and (is_run or (named == part.unit).all()):
            _refuse_wholes_among_parts(entries, named.tolist(), part.unit)
            starts, ends = (part.periods_of_days(calendar.local_days(periods + n)) for n in (0, 1))
            notes.append(f"readings every {part.unit} were added up by {calendar.unit}.")
            return Placing(entries, calendar, periods, parts - starts, ends - starts)
    cause = (
        f"is not the start of a {calendar.unit}, nor one of a run of days or months. "
        f"Write a {calendar.unit} as {'2024' if calendar.unit == 'year' else '2024-03'}, "
        "or if each date is the last of one, give --time-is end."
    )
    raise _strays_error(entries, within > 0, cause)


def _refuse_wholes_among_parts(entries: Entries, named: list[str], part: Unit) -> None:
    causes = {
        code: f"{quoted(text)} is a whole {unit}, and the other counts are by {part}. "
        "Send them apart."
        for code, (text, unit) in enumerate(zip(entries.time.texts, named, strict=True))
        if unit not in ("", part)
    }
    problems = Problems(entries)
    problems.add_texts(entries.time, causes)
    problems.refuse_if_any()


def _strays_error(entries: Entries, stray: Bools, cause: str) -> InputError:
    """Refuses the stray times by line. If none can be named, gives an error for the file."""
    problems, time = Problems(entries), entries.time
    problems.add(stray[time.codes], lambda entry: f"{quoted(time.at(entry))} {cause}")
    problems.refuse_if_any()
    raise InputError(f"{entries.table.source} has times at no regular step.")


def _in_words(seconds: int) -> str:
    units = (("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, size = next((unit, size) for unit, size in units if seconds % size == 0)
    return unit if seconds == size else f"{seconds // size} {unit}s"
