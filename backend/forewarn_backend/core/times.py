"""Times in a query string."""

import re
from datetime import datetime

from forewarn.data.periods import Calendar, parse_moment

_OFFSET_THAT_LOST_ITS_PLUS = re.compile(r"(?<=:\d\d) (?=\d\d:?\d\d$)|(?<=\d{3}) (?=\d\d:\d\d$)")


def moment_of(text: str | None) -> datetime | None:
    return None if text is None else parse_moment(_with_its_plus(text))


def period_of(text: str | None, calendar: Calendar) -> int | None:
    return None if text is None else calendar.parse(_with_its_plus(text))


def _with_its_plus(text: str) -> str:
    """An unescaped "+" reaches the server as a space."""
    return _OFFSET_THAT_LOST_ITS_PLUS.sub("+", text)
