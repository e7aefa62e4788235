"""SaTScan's dates: 2001/11/24, 11/24/2001, 2001/11, 11/2001, 2001 and 01, with any of / - . *"""

import re
from datetime import date
from typing import Literal, NamedTuple

from forewarn.data.periods import EARLIEST_YEAR, LATEST_YEAR, date_of, day_number

Precision = Literal["year", "month", "day"]

PRECISIONS: tuple[Precision, ...] = ("year", "month", "day")
SPELLING = re.compile(r"(\d{4}|\d\d)|\d{1,4}([-/.*]\d{1,4}){1,2}", re.ASCII)
_CENTURY_PIVOT = 2068  # as in POSIX


class Date(NamedTuple):
    day: int  # since 1970; the first of its month or year
    precision: Precision


def parse_date(text: str, latest_year: int = _CENTURY_PIVOT, *, day_first: bool = False) -> Date:
    """A year of two digits is the last such up to `latest_year`, and comes first, as in SaTScan.

    Where a year of four digits comes last, the month is first unless `day_first`.
    """
    if not SPELLING.fullmatch(text):
        raise ValueError("is not a date. Write it as 2024/3/1, 2024/3 or 2024.")
    parts = re.split(r"\D", text)
    if len(parts[-1]) == 4 or (day_first and len(parts) == 3 and len(parts[0]) <= 2):
        parts = parts[::-1] if day_first else [parts[-1], *parts[:-1]]
    year, month, day = (*map(int, parts), 1, 1)[:3]
    if len(parts[0]) <= 2:
        year = latest_year - (latest_year - year) % 100
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise ValueError(f"is not between the years {EARLIEST_YEAR} and {LATEST_YEAR}.")
    try:
        return Date(day_number(date(year, month, day)), PRECISIONS[len(parts) - 1])
    except ValueError:
        order = "day/month/year" if day_first else "month/day/year"
        raise ValueError(f"is not a date as year/month/day, or as {order}.") from None


def parse_generic(text: str) -> Date:
    """Generic time: a whole number, which is then treated as a day."""
    if not re.fullmatch(r"[-+]?\d{1,7}", text, re.ASCII):
        raise ValueError("is not a generic time, which is a whole number of up to 7 digits.")
    return Date(int(text), "day")


def written(day: int) -> str:
    """As SaTScan's tables have it: 2001/11/4."""
    moment = date_of(day)
    return f"{moment.year}/{moment.month}/{moment.day}"
