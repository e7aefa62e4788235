"""Finds the columns that hold parts of a time, and joins them into one column of text."""

import re
from collections.abc import Collection
from typing import Literal

from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.files.headings import is_code, named_as, simplified
from forewarn.files.layout import TIME_PARTS, Layout
from forewarn.files.options import ReadOptions
from forewarn.files.table import Column
from forewarn.files.times.months import month_number
from forewarn.files.times.stamps import looks_like_time
from forewarn.files.times.weeks import with_years
from forewarn.phrases import quoted

_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_WHOLE = re.compile(r"([0-9]{1,4})(?:[.,]0+)?")
_TIME_OF_DAY = re.compile(r"\d{1,4}([.,]0+)?|\d{1,2} ?[:hap].*|0[.,]\d+|1899-12-3.*", re.IGNORECASE)


def find_time(layout: Layout, known: Collection[str], unit: str | None) -> None:
    roles, names = layout.roles, layout.table.names
    free = layout.free(known)
    others = [index for index in free if simplified(names[index]) != "time"]
    has_date = bool(roles.keys() & TIME_PARTS) or any(
        layout.named(r, others) for r in ("time", "day")
    )
    clocks = [
        index
        for index in free
        if simplified(names[index]).endswith("time")
        and (has_date or simplified(names[index]) != "time")
        and all(_TIME_OF_DAY.fullmatch(text) for text in layout.sample(index)[:1] or ["-"])
    ]
    free = [index for index in free if index not in clocks]
    parts = {role: layout.named(role, free) for role in TIME_PARTS}
    given = {role for role in TIME_PARTS if role in roles}
    has = given | {role for role, found in parts.items() if found}
    if "time" in given or ("time" in has and not given & {"week", "day"}):
        needed = ["time"]
    elif has >= {"year", "month", "day"} and "week" not in given:
        needed = ["year", "month", "day"]
    elif "week" in has and "day" not in given:
        needed = ["year", "week"] if "year" in has else ["week"]
    elif unit in LONG_UNITS and has & {unit, "month"} and "day" not in has:
        needed = [role for role in ("year", "month") if role in has]
    else:
        personal = {index for index in free if named_as("person", [names[index]])}
        parts["time"] = [
            index
            for index in free[:30]
            if index not in personal and any(map(looks_like_time, layout.sample(index)[:3]))
        ]
        if len(parts["time"]) == 2 and len(ends := layout.named("end", parts["time"])) == 1:
            parts["time"].remove(ends[0])  # the other is the start
        parts["time"] = parts["time"] or layout.named("end", free)
        if not parts["time"]:
            by = next((role for role in LONG_UNITS if role in has), None)
            raise layout.lacks("time", f", or give --cadence {by}" if by else "")
        needed = ["time"]
    for role in needed:
        if role not in roles:
            roles[role] = layout.only(role, parts[role])
    hours = [
        index
        for index in parts["hour"] or _without_end(layout, clocks)
        if index not in roles.values() and not is_code(names[index])
    ]
    if "time" in roles and len(set(dates := layout.sample(roles["time"]))) < len(dates):
        # Beside dates that repeat, HE is the hour ending, and not Hesse.
        hours = hours or [index for index in free if names[index] == "HE"]
    if "hour" not in roles and "week" not in needed and hours:
        roles["hour"] = layout.only("hour", hours)
    if "hour" in roles and parts["minute"]:
        roles.setdefault("minute", parts["minute"][0])


def _without_end(layout: Layout, clocks: list[int]) -> list[int]:
    """Of a start time and an end time, the start."""
    return [index for index in clocks if not layout.named("end", [index])] or clocks


def time_column(layout: Layout, options: ReadOptions, weeks: str | None) -> Column:
    table, roles = layout.table, layout.roles
    parts = {role: table.column(index) for role, index in roles.items() if role in TIME_PARTS}
    if "time" in parts:
        times = parts["time"]
    elif "week" in parts:
        times = parts["week"]
    elif parts.keys() >= {"year", "month"}:
        times = parts["year"].joined(parts["month"], lambda y, m: f"{_bare(y)}-{_month(m)}")
        if "day" in parts:
            times = times.joined(parts["day"], lambda m, d: f"{m}-{_bare(d)}".strip("-"))
    else:
        times = parts["month" if "month" in parts else "year"]
    if "year" in parts and times is parts.get("week"):
        times = parts["year"].joined(times, _year_and_week)
    elif weeks or "week" in parts or options.year:
        texts = times.texts
        if "week" in parts or options.year:
            texts = with_years(table.source, texts, options.year, layout.notes)
        times = Column(list(map(_numbered_week, texts)), times.codes)
    if "hour" in parts:
        is_settled = bool(options.time_is or options.day_starts_at or headed_as(layout))
        clocks = _clocks(parts["hour"], table.names[roles["hour"]], table.source, is_settled)
        if "minute" in parts:
            clocks = clocks.joined(parts["minute"], _hour_and_minute)
        times = times.joined(clocks, _date_and_clock)
    return times


def week_system(layout: Layout, week_starts_on: int | None) -> str | None:
    """How weeks are numbered, where the header or the dataset says."""
    for role in ("week", "year", "time"):
        if role in layout.roles:
            name = simplified(layout.table.names[layout.roles[role]])
            if name.startswith(("iso", "kw")) and (role != "time" or named_as("week", [name])):
                return "iso"
            if name.startswith(("mmwr", "cdc")):
                return "mmwr"
    if "week" in layout.roles and week_starts_on is not None:
        return {0: "iso", 6: "mmwr"}.get(week_starts_on)
    return None


def dates_end_weeks(layout: Layout) -> bool:
    name = simplified(layout.table.names[layout.roles["time"]]) if "time" in layout.roles else ""
    return re.search(r"weekend(ing|ed|date|$)|endofweek", name) is not None


def headed_as(layout: Layout) -> Literal["start", "end"] | None:
    """Which end of its period a time is, where its column's name says."""
    columns = [layout.roles[role] for role in ("hour", "time") if role in layout.roles][:1]
    name = "".join(simplified(layout.table.names[index]) for index in columns)
    if layout.named("end", columns) or name.endswith("ending"):
        return "end"
    return "start" if re.search(r"start|begin|commenc|weekof$", name) else None


def _bare(text: str) -> str:
    """A whole number without its ".0"."""
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def _month(text: str) -> str:
    return str(month_number(text) or _bare(text))


def _year_and_week(year: str, week: str) -> str:
    found = re.fullmatch(r"(?:w|wk|week|kw)? ?(\d{1,2})", _bare(week), re.IGNORECASE)
    if found:
        return f"{_bare(year)} week {found[1]}"
    return _numbered_week(week)


def _numbered_week(text: str) -> str:
    return re.sub(r"^(\d{4})[-/ ]?(\d\d)$", r"\1 week \2", text)


def _clocks(hours: Column, name: str, source: str, is_settled: bool) -> Column:
    """Hours as times of day, whether written 6, 0600, 6:00-6:59 or as a fraction of a day."""
    texts = [_bare(text) for text in hours.texts]
    numbers = [text for text in texts if text.isascii() and text.isdigit() and len(text) <= 4]
    has_minutes = any(len(text) > 2 for text in numbers)
    if not (has_minutes or is_settled) and "24" in numbers and "25" not in numbers:
        raise InputError(
            f"{source}: column {quoted(name)} has an hour 24. If each number is the hour's end, "
            'give --time-is end, or head the column "hour ending"; if its start, --time-is start.'
        )
    clocks = []
    for text in texts:
        text = re.sub(r"^1899-12-3\d[T ]", "", text)
        if text in numbers:
            hour, minute = divmod(int(text), 100) if has_minutes else (int(text), 0)
            text = f"{hour:02}:{minute:02}"
        elif re.fullmatch(r"0[.,][0-9]+", text):
            text = "{:02}:{:02}".format(*divmod(round(float(text.replace(",", ".")) * 1440), 60))
        elif span := re.fullmatch(r"(\d\d?)(:\d\d)? ?(?:-|\u2013|to) ?\d\d?(?::\d\d)?", text):
            text = f"{int(span[1]):02}{span[2] or ':00'}"
        clocks.append(text)
    return Column(clocks, hours.codes)


def _hour_and_minute(clock: str, minute: str) -> str:
    return f"{clock[:-2]}{_bare(minute).zfill(2)}" if re.fullmatch(r"\d\d:00", clock) else clock


def _date_and_clock(day: str, clock: str) -> str:
    if not (day and clock):
        return day
    bare = _MIDNIGHT.sub("", day)
    return day if ":" in bare else f"{bare} {clock}"
