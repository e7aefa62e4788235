"""Reads and checks labelled outbreaks."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn.errors import InputError, Problem
from forewarn.files.source import Source
from forewarn.monitor.gfss import LONGEST_NAME

_FIELDS = ("type", "locations", "start", "end")


@dataclass(frozen=True)
class Outbreak:
    """A label: the locations affected from period `start` to `end` inclusive."""

    type: str
    locations: tuple[str, ...]
    start: int
    end: int
    # Each location that was affected for only part of that time, with its own start and end.
    spans: tuple[tuple[str, int, int], ...] = ()

    @classmethod
    def of(cls, type_: str, spans: Mapping[str, tuple[int, int]]) -> "Outbreak":
        """From each location's first and last periods."""
        whole = min(start for start, _ in spans.values()), max(end for _, end in spans.values())
        partly = tuple((id_, *spans[id_]) for id_ in sorted(spans) if spans[id_] != whole)
        return cls(type_, tuple(sorted(spans)), *whole, partly)

    @property
    def by_location(self) -> dict[str, tuple[int, int]]:
        own = {id_: (start, end) for id_, start, end in self.spans}
        return {id_: own.get(id_, (self.start, self.end)) for id_ in self.locations}

    def to_json(self, calendar: Calendar) -> Json:
        """As `labelled_outbreak` reads it."""
        label = calendar.label
        return {
            "type": self.type,
            "locations": list(self.locations),
            "start": label(self.start),
            "end": label(self.end),
            "spans": {id_: [label(start), label(end)] for id_, start, end in self.spans},
        }


def read_labels(source: Source | Path | str, calendar: Calendar) -> list[Outbreak]:
    """A CSV of `type,locations,start,end`, ids parted by ";", or a JSON array of such objects."""
    source = Source.of(source)
    outbreaks, problems = [], []
    for item, (line, record) in enumerate(_records(source), 1):
        try:
            outbreaks.append(labelled_outbreak(record, calendar))
        except InputError as error:
            problems.append(Problem(str(error) if line else f"item {item}: {error}", line))
    if problems:
        raise InputError.listing(source.name, problems)
    return outbreaks


def check_labels(
    outbreaks: Sequence[Outbreak], calendar: Calendar, ids: Sequence[str], periods: range
) -> None:
    if not outbreaks:
        raise InputError("There are no labelled outbreaks to learn from.")
    label, known, problems = calendar.label, set(ids), []
    for outbreak in outbreaks:
        which = f'the "{outbreak.type}" outbreak from {label(outbreak.start)}'
        if not outbreak.type.strip():
            problems.append(f"the outbreak from {label(outbreak.start)} needs a type.")
        elif len(outbreak.type) > LONGEST_NAME:
            problems.append(f"a type has at most {LONGEST_NAME} characters.")
        elif not outbreak.locations:
            problems.append(f"{which} has no locations.")
        elif strays := sorted(set(outbreak.locations) - known):
            problems.append(f'{which} has "{strays[0]}", which is not among the locations.')
        elif outbreak.end < outbreak.start:
            problems.append(f"{which} ends before it starts, at {label(outbreak.end)}.")
        elif odd := [
            id_
            for id_, start, end in outbreak.spans
            if id_ not in outbreak.locations or not outbreak.start <= start <= end <= outbreak.end
        ]:
            problems.append(f'{which} has a span for "{odd[0]}" outside its locations or its time.')
        elif outbreak.end < periods[0] or outbreak.start > periods[-1]:
            span = f"{label(periods[0])} to {label(periods[-1])}"
            problems.append(f"{which} is outside the counts, which run from {span}.")
    if problems:
        raise InputError.listing("The labels", [Problem(problem) for problem in problems])


def _records(source: Source) -> list[tuple[int | None, Any]]:
    try:
        text = source.data.decode("utf-8-sig")
        if text.lstrip().startswith(("[", "{")):
            items = json.loads(text)
            return [(None, item) for item in (items if isinstance(items, list) else [items])]
        rows = csv.DictReader(io.StringIO(text, newline=""), skipinitialspace=True)
        rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
        if absent := [name for name in _FIELDS if name not in rows.fieldnames]:
            raise InputError(
                f'{source.name} has no column "{absent[0]}". It needs {",".join(_FIELDS)}.'
            )
        return [(rows.line_num, row) for row in rows]
    except (UnicodeDecodeError, json.JSONDecodeError, RecursionError, csv.Error) as error:
        raise InputError(f"{source.name} is neither CSV nor JSON in UTF-8: {error}.") from None


def labelled_outbreak(record: Any, calendar: Calendar) -> Outbreak:
    if not isinstance(record, dict):
        raise InputError(f"a label must be an object with {', '.join(_FIELDS)}.")
    if None in record:
        raise InputError('there are more cells than columns. Put ";" between locations.')
    if absent := [name for name in _FIELDS if not record.get(name)]:
        raise InputError(f'"{absent[0]}" is not given.')
    name, ids, start, end = (record[name] for name in _FIELDS)
    ids = ids if isinstance(ids, list) else str(ids).split(";")
    locations = tuple(filter(None, (str(id_).strip() for id_ in ids)))
    whole = calendar.parse(str(start)), calendar.parse(str(end))
    return Outbreak(str(name).strip(), locations, *whole, _spans(record.get("spans"), calendar))


def _spans(given: Any, calendar: Calendar) -> tuple[tuple[str, int, int], ...]:
    if not given:
        return ()
    if not isinstance(given, dict) or any(
        not isinstance(ends, list | tuple) or len(ends) != 2 for ends in given.values()
    ):
        raise InputError('"spans" must give a start and an end by location: {"id": [START, END]}.')
    return tuple(
        (id_, calendar.parse(str(start)), calendar.parse(str(end)))
        for id_, (start, end) in sorted(given.items())
    )
