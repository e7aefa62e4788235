"""Weeks that are numbered with no year."""

import re
from collections.abc import Sequence
from itertools import pairwise

from forewarn.errors import InputError
from forewarn.phrases import quoted

_NUMBERED = re.compile(r"(w|wk|week|kw|se|semana|semaine)?[-_. ]*([0-9]{1,2})(?:\.0)?", re.I)


def week_number(text: str, *, marked: bool = False) -> int | None:
    """Of "7" or "KW07". With `marked`, a bare number is no week."""
    found = _NUMBERED.fullmatch(text)
    return int(found[2]) if found and (found[1] or not marked) and 0 < int(found[2]) < 54 else None


def with_years(source: str, texts: Sequence[str], year: int | None, notes: list[str]) -> list[str]:
    """Each bare week as "2024 week 7". `texts` are in the file's order; others are kept."""
    numbers = [week_number(text) for text in texts]
    weeks = list(dict.fromkeys(filter(None, numbers)))
    if not weeks:
        return list(texts)
    if year is None:
        first = texts[numbers.index(weeks[0])]
        raise InputError(f"{source} has weeks with no year, such as {quoted(first)}. Give --year.")
    # A season runs on past the year's end.
    breaks = [(before, after) for before, after in pairwise(weeks) if after != before + 1]
    is_season = breaks in ([(52, 1)], [(53, 1)])
    if is_season:
        notes.append(f"{source}: the weeks from 1 on were taken to be in {year + 1}.")
    return [
        f"{year + (is_season and week < weeks[0])} {'KW' if text[0] in 'kK' else 'week'} {week}"
        if week
        else text
        for text, week in zip(texts, numbers, strict=True)
    ]
