"""The names that people give to columns, and the finding of the row that holds them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import pairwise

from forewarn.errors import InputError
from forewarn.phrases import listed, quoted

ROWS_SEARCHED_FOR_HEADER = 100

_PLACE = (
    "(?:location|loc|site|sensor|station|detector|camera|counter|area|region|district|county"
    "|borough|province|state|city|town|municipality|ward|tract|zone|place|facility|hospital|clinic"
    "|ccg|lsoa|msoa|ltla|jurisdiction|country|geo|geography|org(?:ani[sz]ation)?unit|zip|postal"
    "|post|fips|neighbou?rhood|address|ort|standort|kreis|landkreis|lieu|commune|municipio)"
)
_PLACE_CODE = f"{_PLACE}(?:id|code|fips|no|number|key)|zip5?|fips|zcta5?|geovalue"
_COUNTED = "(?:case|visit|admission|death|call|vehicle|pedestrian|encounter|attendance|patient)"
_EVENT = "(?:visit|admit|admission|arrival|onset|event|report|specimen|encounter|observation|obs)"
_WEEK = "(?:iso|mmwr|epi|cdc|calendar)?"

# For each role, patterns from the most telling to the least. They match `simplified` names.
_PATTERNS = {
    "location": (
        "location",
        _PLACE_CODE,
        f"{_PLACE}|(?:patient|home|residence){_PLACE}(?:code)?|geography.+",
        f"{_PLACE}name",
    ),
    "place code": (_PLACE_CODE, "(?:patient|home|residence)zip(?:code)?"),
    "time": (
        "time",
        "date|datetime|timestamp|datetimeutc|timestamputc|timeutc|datum|fecha|zeitpunkt",
        "period|periodid|periodstart|timeresolution|timevalue|ddate|dt|ds"
        "|(?:local|start)(?:date|time|datetime)"
        f"|c?{_EVENT}(?:date|time|datetime|day)|dateof{_EVENT}"
        f"|{_WEEK}week(?:start|starting|beginning|commencing|of|end|ending)(?:date)?",
    ),
    "end": (
        "(?:hour|time|date|period|interval|month|year)end(?:ing|ed)?(?:date|time|utc|local)?"
        "|end(?:ing)?(?:of)?(?:hour|time|date|datetime|period|interval)|he",
    ),
    "count": (
        "count",
        f"counts|value|n|cnt|(?:new|daily|weekly|numberof|num|n)?{_COUNTED}s|{_COUNTED}count"
        "|ilitotal|volume|anzahl|falle|casos|nombre(?:de)?cas|cas",
        "number|total|flow|freq|frequency|observed|datacount",
    ),
    "running total": (f"(?:cum|cumulative|total)(?:{_COUNTED}s|count|total)|cumulative",),
    "baseline": ("expected|baselines?|expectedcount",),
    "stream": (
        "stream",
        "syndrome|disease|condition|indicator|dataelement|pathogen|signal|ccddcategory",
    ),
    "status": ("status",),
    "deleted": ("(?:is)?deleted",),
    "record": ("record(?:id|no|number)",),
    "many": (f"(?:new|daily|weekly|numberof|num|n)?{_COUNTED}s|{_COUNTED}count",),
    "hour": ("hour|hr|hourofday|timeofday|hourbeginning|hourending|uhrzeit|stunde|heure|hora",),
    "minute": ("minute",),
    "year": (f"{_WEEK}(?:year|yr)|(?:melde)?jahr|annee|ano",),
    "week": (
        f"{_WEEK}(?:year)?(?:week|wk)(?:no|num|number|ofyear|ofnotification)?"
        "|kw|(?:melde|kalender)?woche|semaine|semana",
    ),
    "month": ("month|monat|mois|mes",),
    "day": ("day|dayofmonth|tag|jour|dia",),
    "weekday": ("weekday|dayofweek|dow|dayname",),
    "remark": ("(?:note|remark|comment|footnote)s?|bemerkung(?:en)?|kommentar",),
    "id": ("id", "code|key|identifier"),
    "name": ("name", "label|title", ".+name"),
    "lat": ("lat|latitude|latdd",),
    "lon": ("lon|long|lng|longitude|londd",),
    "x": ("x|easting|xcoord(?:inate)?",),
    "y": ("y|northing|ycoord(?:inate)?",),
    "shape": ("wkt|geometry|geom|thegeom",),
    "population": ("population", "pop|totalpopulation|totalpop|poptotal|residents"),
    "bearing": ("bearing", "heading|azimuth"),
    # Columns that only a list of people has, and those that a table of strata has too.
    "person": (
        "(?:patient|person|case|visit|encounter|record|cbiosense|essence|cuniquepatient)"
        "(?:id|no|number|name)|patient|mrn|medicalrecord.*|nhs(?:no|number)|ssn|dob|dateofbirth"
        "|birthdate|(?:first|last|full|sur)name|.*complaint.*|triagenotes?.*",
    ),
    "trait": ("(?:patient)?(?:age(?:years|group|band)?|sex|gender|race|ethnicity)|phone.*",),
}
_TAGS = {
    "location": ("loc", "adm4", "adm3", "adm2", "adm1", "region|country"),
    "time": ("date",),
    "count": ("affected|value",),
}
_COMPILED = {role: [re.compile(p) for p in patterns] for role, patterns in _PATTERNS.items()}
_ANY = re.compile(
    "|".join(
        pattern
        for role, patterns in _PATTERNS.items()
        if role not in ("name", "remark", "end", "deleted")
        for pattern in patterns
    )
)
_VALUE = re.compile(r"^[-+<]?\d|\d{4}")
_HXL_TAG = re.compile(r"#[a-z]\w*(?:\s*\+\w+)*", re.IGNORECASE)


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """Lower case, without accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    """A unit in brackets is no part of the name; a percentage is never what its name suggests."""
    return "" if "%" in name else simplified(re.sub(r"\((?i:utc|local|n)\)", "", name))


def named_as(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names best suit a role. Several means that they suit it equally."""
    plain = list(map(_plain, names))
    for pattern in _COMPILED[role]:
        if found := [index for index, name in enumerate(plain) if pattern.fullmatch(name)]:
            return found
    return []


def tagged_as(role: str, tags: Sequence[str]) -> list[int]:
    """The columns whose HXL tags best suit a role."""
    for pattern in _TAGS.get(role, ()):
        if found := [
            i for i, tag in enumerate(tags) if re.match(rf"#(?:{pattern})\b", tag.strip())
        ]:
            return found
    return []


def find_column(source: str, names: Sequence[str], wanted: str) -> int:
    """The column that a user named: exactly, loosely, or by its place, as in `#3`."""
    for same in (str, simplified):
        found = [i for i, name in enumerate(names) if same(name) == same(wanted.strip())]
        if len(found) == 1:
            return found[0]
        if re.fullmatch(r"#[0-9]{1,5}", wanted) and 1 <= int(wanted[1:]) <= len(names):
            return int(wanted[1:]) - 1
    if found:
        raise InputError(
            f"{source} has {len(found)} columns named {quoted(wanted)}. "
            f"Name one by its place, as in #{found[0] + 1}."
        )
    raise InputError(f"{source} has no column {quoted(wanted)}. It has {listed(names, 20)}.")


def find_columns(source: str, names: Sequence[str], wanted: str) -> list[int]:
    """One column, or several with commas between their names."""
    is_one = simplified(wanted) in map(simplified, names)
    return [
        find_column(source, names, each) for each in ([wanted] if is_one else wanted.split(","))
    ]


def matching(pattern: str, names: Sequence[str]) -> list[int]:
    """The names that fit a pattern in any case. Only `*` is a wildcard."""
    literal = re.sub(r"([\[?])", r"[\1]", pattern.strip().casefold())
    return [index for index, name in enumerate(names) if fnmatchcase(name.casefold(), literal)]


def is_code(name: str) -> bool:
    """HR and KW are Croatia and Kuwait, sooner than an hour and a week."""
    return len(name) == 2 and name.isupper()


def familiar_names(row: Sequence[str]) -> int:
    return sum(bool(_ANY.fullmatch(simplified(cell))) for cell in row[:50] if len(cell) < 50)


@dataclass(frozen=True)
class Header:
    """The columns' names, and the first and last of the rows that they take up."""

    names: list[str]
    first: int
    last: int
    tags: Sequence[str] = ()  # HXL's, by column

    def notes(
        self, source: str, rows: Sequence[Sequence[str]], lines: Sequence[int], skipped: int = 0
    ) -> tuple[str, ...]:
        """`lines` has each row's line. The first `skipped` rows are no titles."""
        notes, line = [], lines[self.first]
        if any(cell.strip() for row in rows[skipped : self.first] for cell in row):
            notes.append(
                f"{source}: the header is on line {line}; the lines above it were left out."
            )
        if self.last > self.first:
            notes.append(f"{source}: line {lines[self.last]} was taken as part of the header.")
        return tuple(notes)


def header_of(rows: Sequence[Sequence[str]]) -> Header:
    """From a file's first rows. HXL's tags and SurvStat's second row are part of the header."""
    rows = rows[:ROWS_SEARCHED_FOR_HEADER]
    filled = [index for index, row in enumerate(rows) if "".join(row).strip()]
    pairs = list(pairwise(filled))
    for above, below in pairs[:25]:
        if _are_tags(rows[below]) and sum(map(bool, rows[above])) > 1:
            return Header(list(rows[above]), above, below, rows[below])
    top = _find_header(rows)
    for above, below in pairs:
        if top in (above, below) and (names := _under_axes(rows[above], rows[below])):
            return Header(names, above, below)
    return Header(list(rows[top]), top, top)


def _are_tags(row: Sequence[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    tags = sum(bool(_HXL_TAG.fullmatch(cell)) for cell in cells)
    return tags > max(1, len(cells) / 2)


def _under_axes(axes: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """A cross table names what runs down and across it, and then has a row of the latter."""
    is_pair = len(axes) > 1 and all(axes[:2]) and not "".join(axes[2:]).strip()
    if not is_pair or row[0].strip() or _VALUE.search("".join(axes)):
        return None
    is_survstat = named_as("week", axes[:1]) and not _VALUE.match("".join(row))
    if sum(map(bool, row)) < 2 and not is_survstat:  # a row with an empty cell looks the same
        return None
    if named_as("week", axes[1:2]):
        return [axes[0], *(f"week {cell}" if cell.isdecimal() else cell for cell in row[1:])]
    return [axes[0], *row[1:]]


def _find_header(rows: Sequence[Sequence[str]]) -> int:
    """Which of a file's first rows names the columns. Those above it are titles."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    widest = max(map(len, filled), default=0)
    best, best_rank = None, (0, 0)
    for index, cells in enumerate(filled):
        if len(cells) < 2:
            continue
        familiar = familiar_names(cells)
        rank = (len(cells), familiar)
        if cells[0].startswith("#") and not familiar:
            continue
        if best is None:
            is_header = len(cells) >= widest - 1 or familiar > 0
        elif any(_VALUE.search(cell) for cell in cells):
            # Only a wide table's header mixes names with numbers.
            is_header = rank > best_rank and best_rank[1] < 2 and familiar_names(cells[:1]) > 0
            is_header &= len(cells) > best_rank[0] or bool(named_as("time", cells[:1]))
        else:
            is_header = familiar > best_rank[1] or (familiar > 0 and rank > best_rank)
        if is_header:
            best, best_rank = index, rank
    return next((i for i, cells in enumerate(filled) if cells), 0) if best is None else best
