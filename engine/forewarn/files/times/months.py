"""Months by name, and times that name a whole month or year."""

import re

from forewarn.data.periods import LONG_UNITS
from forewarn.files.headings import simplified

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_YEAR = r"(?P<year>(?:18|19|2[0-9])[0-9]{2})"
_MONTH = r"(?P<month>[0-9]{1,2}|[^\W\d_]{3,})\.?"
_WHOLE_YEAR = re.compile(rf"{_YEAR}(?:[.,]0)?")
_WHOLE_MONTHS = (
    # A point needs two digits after it, since a spreadsheet turns October, 2024.10, into 2024.1.
    re.compile(rf"{_YEAR}(?:[-/ ]|-?M|\.?(?=[0-9]{{2}}$)){_MONTH}"),
    re.compile(rf"{_MONTH}[-/., ] ?{_YEAR}"),
)


def month_number(word: str) -> int | None:
    word = simplified(word)
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def as_date(text: str, unit: str | None) -> str:
    """Among counts by month or year, the first day of "2024-03" or "2024". Other text is kept."""
    if unit not in LONG_UNITS:
        return text
    if unit == "year" and (found := _WHOLE_YEAR.fullmatch(text)):
        return f"{found['year']}-01-01"
    for pattern in _WHOLE_MONTHS:
        if found := pattern.fullmatch(text):
            month = (
                int(found["month"]) if found["month"].isdecimal() else month_number(found["month"])
            )
            if month and month <= 12:
                return f"{found['year']}-{month:02}-01"
    return text


def named_unit(text: str) -> str | None:
    """Whether a time names a whole month or a whole year."""
    return next((unit for unit in ("month", "year") if as_date(text, unit) != text), None)
