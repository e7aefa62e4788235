"""Network files: two locations that are linked and, if it is not the straight one, the distance."""

import re
from dataclasses import replace

import numpy as np
import shapely

from forewarn.data.geography import Locations, Streets
from forewarn.errors import InputError, Problem
from forewarn.files import limits
from forewarn.files.ids import fault_in
from forewarn.files.satscan import rows
from forewarn.files.source import Source
from forewarn.phrases import quoted

_HEADER = re.compile(
    r"(from|source|start|u)\w*\W+(to|target|end|v)\w*(\W+(length|dist|weight)\w*)?", re.IGNORECASE
)


def is_network_file(source: Source) -> bool:
    if re.match(rb"(\xef\xbb\xbf)?\s*[\[{<]", source.data) or b"\0" in source.data[:512]:
        return False
    first = [re.split(r"[,\s]+", " ".join(row)) for row in rows.first_rows(source)]
    if rows.ending(source.name) in (".ntk", ".nwk", ".net") or _has_header(source):
        return True
    return any(len(row) > 1 for row in first) and all(
        len(row) < 3 or (len(row) == 3 and rows.NUMBER.fullmatch(row[2])) for row in first
    )


def read_network(
    source: Source, locations: Locations | None, dialect: rows.Dialect = rows.USUAL
) -> Streets:
    """Links run both ways. An id that is no location's is a junction, and needs its distances."""
    if locations is None:
        raise InputError(f"{source.name} lists links between locations. Give the locations first.")
    if _has_header(source):
        dialect = replace(dialect, skipped=max(dialect.skipped, 1))
    table = rows.read_rows(source, dialect, "two locations and the distance between them", 1, 3)
    limits.check_limit(source.name, len(table), limits.MOST_STREET_LINES, "links")
    lengths = rows.parsed(table, 2, lambda text: rows.amount(text) if text else None)
    place = {id_: index for index, id_ in enumerate(locations.ids)}
    links, drawn, problems = [], [], []
    for row, line in enumerate(table.lines):
        start, end = table.column(0).at(row), table.column(1).at(row)
        if not end:
            continue  # a location with no links
        length, ends = lengths[table.column(2).codes[row]], [place.get(start), place.get(end)]
        if cause := fault_in("id", start) or fault_in("id", end):
            problems.append(Problem(cause, line))
        elif None not in ends:
            drawn.append(ends)
            here, there = locations.positions[np.array(ends)]
            straight = float(np.linalg.norm(here - there))
            links.append((start, end, straight if length is None else length))
        elif length is None:
            stranger = quoted(end if start in place else start)
            problems.append(Problem(f"{stranger} is not a location, so give the distance.", line))
        else:
            links.append((start, end, length))
    if problems:
        raise InputError.listing(source.name, problems)
    if not any(start in place or end in place for start, end, _ in links):
        raise InputError(f"{source.name} links none of the locations. Check its ids.")
    lines = shapely.linestrings(locations.xy[np.array(drawn, dtype=int).reshape(-1, 2)])
    return Streets(tuple(lines[shapely.length(lines) > 0]), locations.geographic, tuple(links))


def _has_header(source: Source) -> bool:
    first = rows.first_rows(source)
    return bool(first and _HEADER.fullmatch(" ".join(first[0])))
