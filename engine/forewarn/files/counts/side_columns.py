"""The columns of a wide table that are no places: statuses, averages, totals and row ids."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from forewarn.files.counts.periods import Placing
from forewarn.files.counts.totals import find_total
from forewarn.files.doubts import Doubt
from forewarn.files.ids import is_total
from forewarn.files.layout import Layout
from forewarn.phrases import listed, quoted

_ASIDE = re.compile(
    r"status|flags?|quality|qc|valid|validity|imputed|avg|average|mean|median|mittelwert|moyenne"
    r"|promedio|durchschnitt|percent|percentage|pct|rate|temp|temperature|precipitation|rainfall"
    r"|humidity|objectid|fid|rowid"
)
_ID = re.compile(  # but not "Boise, ID"
    r"(?i:_?id|.+_id|(?:row|record)(?:[ _]?(?:id|no|num|number))?|seq)|.+[a-z](?: id|Id)"
)
_ASIDE_FIRST = re.compile(r"status|avg|average|mean|median")
_TOTAL = re.compile(r"totals?|totale|totaal|sum|summe|gesamt")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_WORDS = re.compile(r"[A-Z]?[a-z]+|[^\W_a-z]+(?![a-z])|[^\W_]+")
_STREET = re.compile(r"st|street|rd|road|lane|ave|avenue|way|park|square|bridge|hill")
_CELLS_SAMPLED = 20_000


def side_columns(layout: Layout, known: Collection[str]) -> list[int]:
    """Those whose headings say that they are about the places, and not of one."""
    names = layout.table.names
    unused = layout.unused
    if not (strangers := [index for index in unused if names[index] not in known]):
        return []
    words = {index: _words(names[index]) for index in unused}

    def is_aside(index: int) -> bool:
        own, bare = words[index], _words(_UNIT.sub("", names[index])) or words[index]
        if "%" in names[index] or _ID.fullmatch(names[index]):
            return True
        if _ASIDE.fullmatch(own[-1]) or _ASIDE.fullmatch(bare[-1]):
            return True
        if _ASIDE_FIRST.fullmatch(own[0]):
            return not _STREET.fullmatch(own[-1])
        stem = {word for word in own if not _TOTAL.fullmatch(word)}
        if not stem or len(stem) == len(set(own)):
            return False
        # "Bridge Total" stands beside "Bridge East" and "Bridge West".
        return sum(stem < set(other) for other in words.values()) > 2

    found = [index for index in strangers if words[index] and is_aside(index)]
    return found if len(found) < len(words) else []


def without_summed_place(
    placing: Placing, numbers: Mapping[str, float], is_wide: bool, notes: list[str]
) -> Placing:
    """With no map to go by, look for a place that is the sum of the others."""
    entries = placing.entries
    sampled = max(_CELLS_SAMPLED // (len(entries.location.texts) * len(entries.stream.texts)), 10)
    rows = np.flatnonzero(entries.time.codes < sampled)
    times, places = entries.time.codes[rows].astype(np.int64), entries.location.codes[rows]
    groups = times * len(entries.stream.texts) + entries.stream.codes[rows]
    values = np.array([numbers[text] for text in entries.count.texts])[entries.count.codes[rows]]
    names = entries.location.texts
    if total := find_total(groups, places.astype(np.int64), values):
        name = names[total.label]
        if is_wide and (total.is_sure or any(map(_TOTAL.fullmatch, _words(name)))):
            notes.append(f"column {quoted(name)} was left out, as it is the sum of the others.")
            return placing.without(entries.location.codes == total.label)
        if total.is_sure:
            remedy = "To leave it out, give --skip-unknown and a map that lacks it."
            notes.append(Doubt(f"location {quoted(name)} is the sum of the others. {remedy}"))
    elif is_wide and (likely := _named_like_totals(names)):
        notes.append(
            Doubt(
                f"{listed(likely)} may add up other columns, and was read as a place. "
                "If it does, give --ignore-column NAME."
            )
        )
    return placing


def _named_like_totals(names: list[str]) -> list[str]:
    """Such as "Total bikes", or "Quay St" beside "Quay St IN" and "Quay St OUT"."""
    ordered = sorted(set(names))
    totals = [name for name in ordered if any(map(_TOTAL.fullmatch, _words(name)))]
    parents = [
        name
        for name, second_next in zip(ordered, ordered[2:], strict=False)
        if second_next.startswith(f"{name} ")
    ]
    return [n for n in totals if len(totals) < len(ordered) and not is_total(n)] + parents


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    return tuple(word.lower() for word in _WORDS.findall(name))
