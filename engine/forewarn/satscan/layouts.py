"""Opens a data file as the import wizard describes it, with -SourceType, -SourceFieldMap and so on.

Those settings are judged only here, so they do not matter for a file that is never opened.
"""

import re
from dataclasses import replace

from forewarn.files.satscan import sources
from forewarn.files.satscan.rows import MADE_FIELDS, Dialect
from forewarn.files.source import Source
from forewarn.files.unpacking import gunzipped
from forewarn.phrases import quoted
from forewarn.satscan.options import is_on
from forewarn.satscan.parameters import ParameterFile

_TEXT, _DBASE, _SHAPEFILE, _EXCEL = "0123"  # by SourceType
_BY_ENDING = {".dbf": _DBASE, ".shp": _SHAPEFILE, ".xlsx": _EXCEL, ".xlsm": _EXCEL, ".xls": _EXCEL}
_SHAPE_FIELDS = ("shapeX", "shapeY")
_ENTRY = "|".join((r"[1-9]\d{0,3}", *_SHAPE_FIELDS, *MADE_FIELDS))
# A pattern for each setting, and the same in words.
_ALLOWED = {
    "Type": ("[0-3]?", "0 (text), 1 (dBase), 2 (Shapefile) or 3 (Excel)"),
    "FieldMap": (
        rf"({_ENTRY})(,({_ENTRY}))*",
        "column numbers, blanks, " + ", ".join(filter(None, (*MADE_FIELDS, *_SHAPE_FIELDS))),
    ),
    "Delimiter": (r'[^"]?|"[^"]"|\\t', 'one character, or " " for whitespace'),
    "Grouper": (r"[^\w\s]?", "one quotation mark"),
    "Skip": (r"\d{0,9}", "a number of lines"),
}


def opened(prm: ParameterFile, option: str) -> tuple[Source, Dialect]:
    """The file that `option` names, as text."""
    path, layout = prm.file(option).path, _checked(prm, option)
    kind = _BY_ENDING.get(path.suffix.lower()) or layout["Type"] or _TEXT
    entries = layout["FieldMap"].split(",") if layout["FieldMap"].strip(",") else []
    if kind == _SHAPEFILE:
        degrees = option == "CoordinatesFile" and prm.parameters.coordinates_type == 1
        if not entries:
            raise prm.refusal(f"{option} is a Shapefile, so it needs {option}-SourceFieldMap.")
        return sources.from_shapefile(path), Dialect(",", 0, _after_shapes(entries, degrees))
    if set(entries) & set(_SHAPE_FIELDS):
        raise prm.refusal(f"{option}-SourceFieldMap has shapeX or shapeY, which need a Shapefile.")
    fields = tuple(int(entry) - 1 if entry.isdecimal() else entry for entry in entries)
    if kind == _DBASE:
        return sources.from_dbase(path), Dialect(",", 0, fields)
    has_header = is_on(prm.file(option).layout.get("firstrowheader", ""))
    dialect = Dialect(",", int(layout["Skip"] or 0) + has_header, fields)
    if kind == _EXCEL:
        return sources.from_workbook(path), dialect
    delimiter, grouper = layout["Delimiter"].strip('"').replace("\\t", "\t"), layout["Grouper"]
    if delimiter and delimiter == grouper:
        raise prm.refusal(f"{option}-SourceDelimiter and -SourceGrouper are the same.")
    dialect = replace(dialect, delimiter=delimiter or None, grouper=grouper or '"')
    return gunzipped(Source.of(path)), dialect


def _checked(prm: ParameterFile, option: str) -> dict[str, str]:
    layout = {name: prm.file(option).layout.get(name.lower(), "") for name in _ALLOWED}
    layout["FieldMap"] = ",".join(entry.strip() for entry in layout["FieldMap"].split(","))
    for name, (pattern, wanted) in _ALLOWED.items():
        if not re.fullmatch(pattern, layout[name], re.ASCII):
            raise prm.refusal(
                f"{option}-Source{name} is {quoted(layout[name])}, which is not supported. "
                f"It takes {wanted}."
            )
    return layout


def _after_shapes(entries: list[str], degrees: bool) -> tuple[int | str, ...]:
    """A Shapefile's columns follow its x and y. Its y is the latitude, whichever is named first."""
    if degrees and set(entries[1:3]) == set(_SHAPE_FIELDS):
        entries = [entries[0], "shapeY", "shapeX", *entries[3:]]
    columns: dict[str, int | str] = {"shapeX": 0, "shapeY": 1}
    return tuple(int(e) + 1 if e.isdecimal() else columns.get(e, e) for e in entries)
