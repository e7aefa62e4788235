"""Copies of records, for what every cluster of every period goes through."""

from typing import Any, TypeVar

_Record = TypeVar("_Record")


def altered(record: _Record, **fields: Any) -> _Record:
    """As `dataclasses.replace`, in a fifth of the time, for a class that checks no field."""
    copy = object.__new__(type(record))
    vars(copy).update(vars(record), **fields)
    if len(vars(copy)) != len(vars(record)):
        raise TypeError(f"{type(record).__name__} lacks one of the fields {sorted(fields)}.")
    return copy
