"""Pieces of messages."""

from collections.abc import Sequence

_LONGEST_QUOTED = 60


def quoted(text: str) -> str:
    """A user's text, made fit for a message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_LONGEST_QUOTED])
    return f'"{shown}{"..." if len(text) > _LONGEST_QUOTED else ""}"'


def listed(texts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(names: Sequence[str], noun: str, most: int = 3) -> str:
    """flu, rash and fever; or flu, rash, fever and 2 more streams"""
    rest = len(names) - most
    *first, last = names if rest < 2 else [*names[:most], counted(rest, f"more {noun}")]
    return f"{', '.join(first)} and {last}" if first else last
