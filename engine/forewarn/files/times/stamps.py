"""Reads dates, times and week numbers as they are written, before any time zone applies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

import numpy as np
from epiweeks import Week

from forewarn.arrays import Ints
from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR, date_of, day_number
from forewarn.files.table import BadTextsError
from forewarn.files.times.months import month_number, named_unit
from forewarn.phrases import quoted

DAY = 86_400
NO_CLOCK, NO_OFFSET, WHOLE_WEEK = -1, 10**6, -2
_EXCEL_EPOCH = day_number(date(1899, 12, 30))
_CENTURY_PIVOT = 69  # as in POSIX

_CLOCK = re.compile(
    r"(?:,?\s+(?:at\s+)?|(?<=\d)[T_:])(?P<h>\d{1,2})"
    r"(?:[:h](?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]\.?m))\s*(?P<half>[ap])?"
    r"(?(half)\.?m\.?)"
    r"\s*(?P<zone>Z|(?:UTC|GMT)?\s*[-+]\d\d(?::?\d\d)?|UTC|GMT)?$",
    re.IGNORECASE,
)
_WEEK = re.compile(
    r"(?P<year>\d{4})[-\s/]*(?P<mark>(?:Sun|Wed|Thu|Fri|Sat)W|W|wk|week|KW|EW)[-\s]*(?P<week>\d{1,2})"
    r"|(?:W|wk|week|KW)\s*(?P<week_first>\d{1,2})[-\s/,]+(?P<year_last>\d{4})",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_PARTS = re.compile(r"\d+|[^\W\d_]+")
_ORDERED = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_RANGE = re.compile(
    r"(?:(?:\d{4}[- ]?)?(?:W|wk|week|KW|EW|SE)\s*\d{1,2}\b[\s:,-]*)?\(?(?P<first>.+?)"
    r"(?:\s(?:-|to|through|bis|au|al?)\s|\s?[\u2013\u2014]\s?|(?<=-\d\d)[/_](?=\d{4}-)"
    r"|(?<=[/.]\d{4})-|(?<=^\d)-(?=\d+ )|(?<=^\d\d)-(?=\d+ ))(?P<last>[^()]+)\)?",
    re.IGNORECASE,
)
_WEEK_BY_DATE = re.compile(
    r"(?:(?P<end>week end(?:ing|ed)|w/e)|week (?:of|beginning|commencing|starting)|w/c)"
    r":? (?P<date>.+)",
    re.IGNORECASE,
)
_FIRST_WEEKDAYS = {"wedw": 2, "thuw": 3, "friw": 4, "satw": 5}  # DHIS2's other weeks
_LATEST_HOUR = 30  # timetables run on past midnight, to 25:00 and later
_NOT_A_TIME = "is not a date or time. Write it as 2024-03-01, 2024-03-01T13:00 or 2024-W09."


class _UnreadableError(ValueError):
    """The message completes a sentence that starts with the text."""


@dataclass(frozen=True, eq=False)
class Stamps:
    days: Ints  # the written date, in days since 1970
    seconds: Ints  # past midnight, even 25 hours; NO_CLOCK for a date, WHOLE_WEEK for a week
    offsets: Ints  # seconds east of UTC, or NO_OFFSET


def parse_stamps(texts: Sequence[str], date_order: str | None, weeks: str | None) -> Stamps:
    """Read every text in the same way: the order of day and month is the whole file's."""
    order = date_order or _date_order(texts)
    parsed, causes = [], {}
    for code, text in enumerate(texts):
        try:
            parsed.append(_stamp(text, order, weeks))
        except _UnreadableError as error:
            causes[code] = f"{quoted(text)} {error}" if text else "the time is empty."
    if causes:
        raise BadTextsError(causes)
    return Stamps(*np.array(parsed, dtype=np.int64).reshape(-1, 3).T.copy())


def looks_like_time(text: str) -> bool:
    """Whether a text is plainly a date, time or week. A bare number might be anything."""
    if len(text) < 6 or re.fullmatch(r"[\d.]{1,7}|\d{9,}|\d+\.\d+", text):
        return False
    for order in ("dmy", "mdy"):
        try:
            day, _, _ = _stamp(text, order, "iso")
        except _UnreadableError:
            continue
        return not text.isdigit() or 0 <= day < 30_000
    return False


def _date_order(texts: Sequence[str]) -> str:
    dates = {}
    for code, text in enumerate(texts):
        if (text[4:5] != "-" or not text[:4].isdigit()) and _week_of_range(text) is None:
            named = _WEEK_BY_DATE.fullmatch(text)
            found = _ORDERED.match(_WEEKDAY.sub("", named["date"] if named else text))
            if found:
                dates[code] = int(found[1]), int(found[3]), found[4]
    day_first = next((code for code, (a, b, _) in dates.items() if a > 12 >= b), None)
    month_first = next((code for code, (a, b, _) in dates.items() if b > 12 >= a), None)
    if day_first is not None and month_first is not None:
        cause = (
            f"{quoted(texts[day_first])} has the day first and {quoted(texts[month_first])} has "
            "the month first. Write every date in the same order."
        )
        raise BadTextsError({max(day_first, month_first): cause})
    # "24-03-01, 24-03-02" fits day first, but then only the year would ever change.
    short = {(a, b, int(c)) for a, b, c in dates.values() if len(c) == 2}
    firsts, lasts = {a for a, _, _ in short}, {c for _, _, c in short}
    if len(lasts) > len(firsts) and all(b <= 12 and 1 <= c <= 31 for _, b, c in short):
        code = next(iter(dates))
        cause = "may start with its year. Write four-digit years, or give --date-order dmy or mdy."
        raise BadTextsError({code: f"{quoted(texts[code])} {cause}"})
    if day_first is None and month_first is None:
        for code, (a, b, _) in dates.items():
            if a != b and max(a, b) <= 12:
                cause = "fits both day first and month first. Give --date-order dmy or mdy."
                raise BadTextsError({code: f"{quoted(texts[code])} {cause}"})
    return "mdy" if month_first is not None else "dmy"


def _stamp(text: str, order: str, weeks: str | None) -> tuple[int, int, int]:
    if len(text) > 64:
        raise _UnreadableError(_NOT_A_TIME)
    if (start := _week_of_range(text)) is not None:
        return start, WHOLE_WEEK, NO_OFFSET
    if named := _WEEK_BY_DATE.fullmatch(text):
        return _date(named["date"], order) - 6 * bool(named["end"]), WHOLE_WEEK, NO_OFFSET
    if len(text) > 10 and text[10 if text[4] == "-" else 8] in "T " and "W" not in text:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            pass
        else:
            offset = moment.utcoffset()
            return (
                _day(moment.year, moment.month, moment.day),
                moment.hour * 3600 + moment.minute * 60 + moment.second,
                NO_OFFSET if offset is None else int(offset.total_seconds()),
            )
    if week := _WEEK.fullmatch(text):
        return _week_start(week, weeks), WHOLE_WEEK, NO_OFFSET
    if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
        return _numeric(text.replace(",", "."))
    if clock := _CLOCK.search(text):
        return _date(text[: clock.start()], order), _seconds(clock), _offset(clock["zone"])
    return _date(text, order), NO_CLOCK, NO_OFFSET


def _week_of_range(text: str) -> int | None:
    """The first day of "W10 2024-03-03 - 2024-03-09" or "3-9 March 2024", if it is seven days."""
    if len(text) < 12 or text[-3] == ":" or not (found := _RANGE.fullmatch(text[:64])):
        return None
    for order in ("dmy", "mdy"):
        try:
            start = _date(found["last"].strip(), order) - 6
        except _UnreadableError:
            continue
        try:
            if _date(found["first"].strip(), order) == start:
                return start
        except _UnreadableError:  # it may leave out its year, or its month too
            if list(map(int, re.findall(r"[0-9]+", found["first"]))) == [date_of(start).day]:
                return start
    return None


def _numeric(text: str) -> tuple[int, int, int]:
    whole, _, fraction = text.partition(".")
    if len(whole) == 5 and 10_000 <= float(text) < 80_000:  # a spreadsheet's days: 1927 to 2119
        days, minutes = divmod(round(float(text) * 1440), 1440)
        return _EXCEL_EPOCH + days, minutes * 60 if minutes else NO_CLOCK, NO_OFFSET
    if not fraction.strip("0"):
        if len(whole) == 8:
            return _day(int(whole[:4]), int(whole[4:6]), int(whole[6:])), NO_CLOCK, NO_OFFSET
        if len(whole) in (10, 12, 14) and whole.startswith("20"):
            return _stamp(f"{whole[:8]}T{whole[8:]}", "dmy", None)
        if len(whole) in (10, 13) and whole.startswith("1"):  # Unix seconds or milliseconds
            return *divmod(int(whole[:10]), DAY), 0
        if len(whole) == 6:
            raise _UnreadableError(
                "may be a month, a week or a date. If it is a week, give --weeks iso or mmwr; "
                "if a month, --cadence month."
            )
        if len(whole) == 4 and EARLIEST_YEAR <= int(whole) <= LATEST_YEAR:
            raise _UnreadableError("is not a whole date. For years, give --cadence year.")
    raise _UnreadableError(_NOT_A_TIME)


def _seconds(clock: re.Match[str]) -> int:
    hour, minute, second = (int(clock[part] or 0) for part in "hms")
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise _UnreadableError("has an hour that does not go with AM or PM.")
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or hour > _LATEST_HOUR:
        raise _UnreadableError("has a time of day that does not exist.")
    return seconds


def _offset(zone: str | None) -> int:
    if zone is None:
        return NO_OFFSET
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    if int(digits[:2]) > 18 or int(digits[2:]) > 59:
        raise _UnreadableError("has an offset from UTC that does not exist.")
    return (-1 if "-" in zone else 1) * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)


@lru_cache(maxsize=16_384)
def _date(text: str, order: str) -> int:
    if re.fullmatch(r"[0-9]{5}|[0-9]{8}", text):
        return _numeric(text)[0]
    words = ("st", "nd", "rd", "th", "of", "de", "er", "\u5e74", "\u6708", "\u65e5")
    parts = [p for p in _PARTS.findall(_WEEKDAY.sub("", text)) if p.lower() not in words]
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) == 2 and any(len(number) == 4 for number in numbers):
        raise _UnreadableError(
            "is not a whole date. For months, give --cadence month; for weeks, give --weeks."
            if named_unit(text)
            else "is not a whole date, nor a month. For weeks, give --weeks."
        )
    if len(parts) != 3 or len(numbers) < 2 or ":" in text:
        raise _UnreadableError(_NOT_A_TIME)
    if len(numbers) == 2:
        month = month_number(next(part for part in parts if part not in numbers))
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    elif len(numbers[0]) == 4:
        year, month, day = numbers[0], int(numbers[1]), numbers[2]
    elif _ORDERED.match(_WEEKDAY.sub("", text)):
        day, month_text = numbers[:2] if order == "dmy" else numbers[1::-1]
        year, month = numbers[2], int(month_text)
    else:
        raise _UnreadableError(_NOT_A_TIME)
    if month is None or len(year) not in (2, 4):
        raise _UnreadableError(_NOT_A_TIME)
    century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000
    return _day(century + int(year), month, int(day))


def _day(year: int, month: int, day: int) -> int:
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise _UnreadableError(f"is not between the years {EARLIEST_YEAR} and {LATEST_YEAR}.")
    try:
        return day_number(date(year, month, day))
    except (ValueError, OverflowError):
        raise _UnreadableError(f"is not a date: there is no day {day} in month {month}.") from None


def _week_start(found: re.Match[str], weeks: str | None) -> int:
    year = int(found["year"] or found["year_last"])
    week, mark = int(found["week"] or found["week_first"]), (found["mark"] or "").lower()
    if mark in _FIRST_WEEKDAYS:
        # As in ISO and MMWR, the first week is the one that holds 4 January.
        fourths = (_day(each, 1, 4) for each in (year, year + 1))
        first, end = (d - (date_of(d).weekday() - _FIRST_WEEKDAYS[mark]) % 7 for d in fourths)
        if not first <= first + 7 * (week - 1) < end:
            raise _UnreadableError(f"is not a week: {year} has no week {week}.")
        return first + 7 * (week - 1)
    # Only "2024-W05" is ISO's own notation; DHIS2 writes "2024SunW5" for weeks from Sunday.
    system = "mmwr" if mark == "sunw" else weeks or ("iso" if mark in ("w", "kw") else None)
    if system is None:
        raise _UnreadableError(
            "is an ISO week (from Monday) or an MMWR week (from Sunday). Give --weeks iso or mmwr."
        )
    _day(year, 1, 1)
    try:
        start = Week(year, week, "iso" if system == "iso" else "cdc").startdate()
    except ValueError:
        raise _UnreadableError(
            f"is not a week: {system.upper()} year {year} has no week {week}. Check --weeks."
        ) from None
    return day_number(start)
