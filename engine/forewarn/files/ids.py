"""Ids are text. This matches them to known ones, and tells totals and bins from places."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from forewarn.files import limits
from forewarn.phrases import listed, quoted

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_BETWEEN_WORDS = re.compile(r"(?<=[^\W\d_])[. ]+(?=[^\W\d_])")  # R writes New.York
_TOTAL = re.compile(
    r"\W*(?:(?:grand |sub-?)?totals?|all|overall|(?:city|county|state|nation)[- ]?wide|gesamt"
    r"|insgesamt|summe|totale|totaal|both sexes|all[ _](?:ages?|age groups|areas|boroughs|counties"
    r"|districts|locations|regions|sites|sensors|states|facilities|hospitals|sexes|races|persons"
    r"|zips|zip codes))\W*",
    re.IGNORECASE,
)
_UNLOCATED = re.compile(
    r"\W*(?:unknown|unassigned|unallocated|unspecified|not (?:known|stated|assigned|specified)"
    r"|missing|null|#?n/a|blank|out of (?:state|county|area|region)|no fixed abode|unbekannt)\W*",
    re.IGNORECASE,
)


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(text) is not None


def fault_in(what: str, text: str) -> str | None:
    """Why a text cannot be an id, a name or a stream."""
    if _CONTROL.search(text):
        return f"the {what} {quoted(text)} has a line break or another control character."
    if len(text) > limits.MOST_ID_CHARACTERS:
        return f"the {what} {quoted(text)} is over {limits.MOST_ID_CHARACTERS} characters long."
    return None


@dataclass
class Matching:
    ids: list[str]  # for each text; empty where its rows are left out
    causes: dict[int, str] = field(default_factory=dict)  # why a text is refused
    notes: list[str] = field(default_factory=list)
    totals: set[str] = field(default_factory=set)  # texts whose counts other rows hold too


def match_locations(
    texts: Sequence[str], known: Collection[str] | None, skip_unknown: bool
) -> Matching:
    exact = set(known or ())
    strangers = {text for text in texts if text and text not in exact}
    loosely = _grouped(exact if strangers else ())
    # A file of nothing but "Citywide" is about that place.
    has_places = known is not None or any(not is_total(text) for text in strangers)
    result = Matching(list(texts))
    found: dict[str, list[str]] = defaultdict(list)
    hints: dict[str, str] = {}
    for code, text in enumerate(texts):
        if text not in strangers:
            continue
        similar = loosely.get(_folded(text), [])
        if cause := fault_in("location", text):
            result.causes[code] = cause
        elif len(similar) == 1:
            result.ids[code] = similar[0]
            found["matched to known locations that differ only in case, spaces or dots"].append(
                text
            )
        elif any(map(is_total, text.split(", "))) and has_places:  # a key may have several parts
            result.ids[code] = ""
            result.totals.add(text)
            found["left out, as totals of other rows"].append(text)
        elif _UNLOCATED.fullmatch(text.rpartition(", ")[2]):
            result.ids[code] = ""
            found["left out, as they are not places"].append(text)
        elif known is not None:
            hints = hints or {_skeleton(id_): id_ for id_ in known}
            near = hints.get(_skeleton(text))
            # A mangled id is a real place, whose counts must not be skipped.
            if skip_unknown and near is None:
                result.ids[code] = ""
                found["left out, as they are not among the locations"].append(text)
            else:
                result.causes[code] = _unknown(text, near)
    result.notes = [f"{what}: {listed(sorted(set(ids)))}." for what, ids in found.items()]
    return result


def spellings(texts: Iterable[str]) -> list[list[str]]:
    """The groups of texts that differ only in case, spaces or dots."""
    return [group for group in _grouped(set(texts)).values() if len(group) > 1]


def respelt(texts: Sequence[str], known: Collection[str]) -> list[str]:
    """Each text in its known spelling, if it has just one."""
    loosely = _grouped(known)
    similar = (loosely.get(_folded(text), []) for text in texts)
    return [same[0] if len(same) == 1 else text for text, same in zip(texts, similar, strict=True)]


def near_twins(what: str, texts: Iterable[str]) -> list[str]:
    """A note if two texts may be one, written two ways."""
    distinct = set(texts)
    twins = spellings(distinct) or [
        [text, text.lstrip("0")]
        for text in distinct
        if text[:1] == "0" and text.lstrip("0") in distinct
    ]
    if not twins:
        return []
    return [f"{listed(min(twins))} are nearly the same, and are kept as separate {what}."]


def _unknown(text: str, near: str | None) -> str:
    cause = f"location {quoted(text)} is not among the locations."
    if near is None:
        return f"{cause} Add it to them, or give --skip-unknown to leave out such rows."
    if near.lstrip("0") == text.lstrip("0"):
        return f"{cause} They have {quoted(near)}: a spreadsheet may have dropped a leading zero."
    return f"{cause} They have {quoted(near)}: write it in the same way."


def _grouped(ids: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for id_ in sorted(ids):
        groups[_folded(id_)].append(id_)
    return groups


def _folded(text: str) -> str:
    words = _BETWEEN_WORDS.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(words.split()).rstrip(".")


def _skeleton(text: str) -> str:
    """What is left of an id after a spreadsheet or R has been at it."""
    bare = re.sub(r"^x(?=\d+$)|(?<=\d)\.0$", "", text.casefold())
    return re.sub(r"[\W_]", "", bare).lstrip("0")
