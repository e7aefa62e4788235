"""Makes users' text fit to be set, whichever way it is written."""

import re
import unicodedata

_RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
RIGHT_TO_LEFT_RUN = re.compile(f"([{_RIGHT_TO_LEFT}]+(?:[ \u200c\u200d]+[{_RIGHT_TO_LEFT}]+)*)")
# What XML cannot hold, and the overrides with which a name could reverse the figures after it.
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_LEFT_TO_RIGHT_MARK = "\u200e"


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("", text.replace("\t", " "))


def among_english(text: str) -> str:
    """A figure that follows an Arabic or Hebrew name would otherwise be drawn to its left."""
    return RIGHT_TO_LEFT_RUN.sub(rf"\1{_LEFT_TO_RIGHT_MARK}", printable(text))


def runs_right_to_left(text: str) -> bool:
    """Whether a paragraph does: most of its letters do."""
    kinds = [unicodedata.bidirectional(character) for character in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def as_paragraph(text: str) -> str:
    return printable(text) if runs_right_to_left(text) else among_english(text)
