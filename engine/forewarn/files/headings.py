"""The names that people give to columns, and the finding of the row that holds them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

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
    "hour": ("hour|hr|hourofday|timeofday|hourbeginning|hourending|uhrzeit|stunde|heure|hora",),
    "minute": ("minute",),
    "year": (f"{_WEEK}(?:year|yr)|jahr|annee|ano",),
    "week": (f"{_WEEK}(?:year)?(?:week|wk)(?:no|num|number|ofyear)?|kw|woche|semaine|semana",),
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
_COMPILED = {role: [re.compile(p) for p in patterns] for role, patterns in _PATTERNS.items()}
_ANY = re.compile(
    "|".join(
        p for r, patterns in _PATTERNS.items() if r not in ("name", "remark") for p in patterns
    )
)
_VALUE = re.compile(r"^[-+<]?\d|\d{4}")


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """Lower case, without accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def named_as(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names best suit a role. Several means that they suit it equally."""
    # A unit in brackets is no part of the name; a percentage is never what its name suggests.
    plain = ["" if "%" in n else simplified(re.sub(r"\((?i:utc|local|n)\)", "", n)) for n in names]
    for pattern in _COMPILED[role]:
        if found := [index for index, name in enumerate(plain) if pattern.fullmatch(name)]:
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


def is_code(name: str) -> bool:
    """HR and KW are Croatia and Kuwait, sooner than an hour and a week."""
    return len(name) == 2 and name.isupper()


def familiar_names(row: Sequence[str]) -> int:
    return sum(bool(_ANY.fullmatch(simplified(cell))) for cell in row[:50] if len(cell) < 50)


def find_header(rows: Sequence[Sequence[str]]) -> int:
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


def title_notes(source: str, rows_above: Sequence[Sequence[str]], line: int) -> tuple[str, ...]:
    if any(cell.strip() for row in rows_above for cell in row):
        return (f"{source}: the header is on line {line}; the lines above it were left out.",)
    return ()
