"""One name for two places, such as a Lake County in each of two states."""

import re

import numpy as np

from forewarn.errors import Problem
from forewarn.files.counts.entries import Entries
from forewarn.files.doubts import Doubt, as_typed
from forewarn.files.headings import simplified
from forewarn.files.layout import Layout
from forewarn.files.numbers import is_blank
from forewarn.phrases import quoted

# Kinds of area, from the smallest.
_LEVELS = [
    re.compile(rf"(?:{words})(?:name|code|id|abbr|abbreviation|fips)?")
    for words in (
        "city|town|village|ward|municipality|municipio|commune|gemeinde|adm(?:in)?[34]",
        "county|district|borough|parish|kreis|landkreis|lga|adm(?:in)?2",
        "state|province|provincestate|region|bundesland|estado|uf|departamento|adm(?:in)?1"
        "|st|stusps|prov|land|canton|oblast",
        "country|countryregion|adm(?:in)?0",
    )
]
_STATE = 2
_CODE = re.compile(r"(?:county)?fips(?:code)?|geoid")


def larger_areas(layout: Layout) -> list[int]:
    """The unused columns that could tell two places of one name apart."""
    if "location" not in layout.roles or layout.named("place code", layout.location_columns):
        return []
    own = min(_level(layout, index) for index in layout.location_columns)
    return [
        index
        for index in layout.unused
        if _level(layout, index) > own or _CODE.fullmatch(simplified(layout.table.names[index]))
    ]


def key_advice(layout: Layout, index: int) -> str:
    key = ",".join(map(layout.label, (index, *layout.location_columns)))
    return f"If these are different places, give --column location={as_typed(key)}"


def check_namesakes(entries: Entries, layout: Layout, notes: list[str]) -> None:
    """A county cannot be in two states. A clinic may have moved, so that is only asked about."""
    for index in larger_areas(layout):
        area = entries.beside(index)
        area = area.renamed(["" if is_blank(text) else simplified(text) for text in area.texts])
        rows = np.flatnonzero(area.where(bool))
        places, areas = entries.location.codes[rows], area.codes[rows]
        first = np.zeros(len(entries.location.texts), dtype=np.int64)
        first[places[::-1]] = rows[::-1]
        if not (differs := areas != area.codes[first[places]]).any():
            continue
        entry, name = int(rows[differs.argmax()]), layout.label(index)
        other = int(first[entries.location.codes[entry]])
        cause = (
            f"{quoted(entries.location.at(entry))} has one {quoted(name)} on "
            f"{entries.where(other)} and another on {entries.where(entry)}. "
            f"{key_advice(layout, index)}; if they are one, --ignore-column {as_typed(name)}."
        )
        is_area = _level(layout, layout.roles["location"]) >= 0
        if layout.counts and is_area and _level(layout, index) >= _STATE:
            raise entries.table.refusal([Problem(cause, entries.line(entry))])
        if layout.counts or is_area:  # a hospital's patients come from many counties
            notes.append(Doubt(cause))
            return


def _level(layout: Layout, index: int) -> int:
    name = simplified(layout.table.names[index])
    return next((level for level, words in enumerate(_LEVELS) if words.fullmatch(name)), -1)
