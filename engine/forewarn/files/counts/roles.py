"""Works out a table's layout from its header, its first rows and what the user has said."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from forewarn.data.geography import ONE_PLACE
from forewarn.data.periods import LONG_UNITS
from forewarn.errors import InputError
from forewarn.files.counts.side_columns import side_columns
from forewarn.files.doubts import as_typed
from forewarn.files.headings import (
    find_column,
    find_columns,
    is_code,
    matching,
    named_as,
    simplified,
)
from forewarn.files.ids import is_total
from forewarn.files.layout import ROWS_SAMPLED, TIME_PARTS, Layout, role_named
from forewarn.files.numbers import as_code, number
from forewarn.files.options import ReadOptions
from forewarn.files.table import Table
from forewarn.files.times.columns import find_time
from forewarn.files.times.months import as_date
from forewarn.files.times.stamps import looks_like_time
from forewarn.files.times.weeks import week_number, with_years
from forewarn.phrases import listed, quoted

_STATUSES = {"", "observed", "missing", "suppressed"}


def find_layout(
    table: Table, options: ReadOptions, known: Collection[str] | None, fractional: bool
) -> Layout:
    layout = Layout(table, missing=set(map(as_code, options.missing)))
    _ignore(layout, options.ignore_columns)
    _date_weeks_across(layout, options)
    table, unit = layout.table, options.cadence
    dated = [i for i in layout.unused if looks_like_time(as_date(table.names[i], unit))]
    time_roles = ("time", *LONG_UNITS) if unit in LONG_UNITS else ("time",)
    if any(named_as(role, table.names) for role in time_roles):  # then these are ids: 20010203
        dated = []
    if dated and not (_dates_run_across(layout, dated) and "time" not in options.columns):
        # The first row is data, perhaps a patient's, so it is not quoted.
        raise InputError(
            f"{table.source} has no header. Add a first line that names the columns, "
            "such as location,time,count."
        )
    _take_choices(layout, options)
    if "as_of" in table.names and table.names.index("as_of") in layout.unused:
        layout.roles.setdefault("as_of", table.names.index("as_of"))
    if dated:
        layout.counts, layout.across = dated, "time"
    else:
        find_time(layout, known or (), unit)
    people = [i for i in layout.named("person") if table.names[i] not in (known or ())]
    if layout.named("many"):  # beside a column of cases, "record id" only numbers the rows
        people = [index for index in people if not layout.named("record", [index])]
    is_list = options.line_list or bool(people)
    if "case_id" in layout.roles and layout.counts:
        raise InputError("With case_id each row is one case, so leave out the column of counts.")
    _find_labels(layout, known or (), is_list)
    if "location" not in layout.roles and _is_of_one_place(layout, known or (), is_list):
        layout.notes.append(f"{table.source} has no locations, so it is about one place.")
        layout.one_place = next(iter(known or ()), ONE_PLACE)
    elif "location" not in layout.roles:
        _find_location(layout, known or (), is_list)
    if "location" not in layout.roles and not layout.one_place:
        _take_as_wide(layout, known or ())
    elif not layout.counts and not options.line_list:
        _find_count(layout, options.cumulative, fractional, is_list)
    if options.line_list and layout.counts:
        raise InputError("--line-list counts the rows, so it cannot go with a column of counts.")
    if not layout.counts and (options.cumulative or fractional):
        raise layout.lacks("count")
    if "denominator" in layout.roles and not layout.counts:
        raise layout.lacks("count", ", since a denominator needs a count beside it")
    if "denominator" in layout.roles and layout.across in ("location", "time"):
        raise InputError(
            f"{table.source} has a column for each {layout.across}, so one column cannot hold "
            "their denominators. Give a row for each location and time."
        )
    return layout


def _ignore(layout: Layout, patterns: list[str]) -> None:
    names = layout.table.names
    for pattern in patterns:
        if not (found := matching(pattern, list(map(layout.label, range(len(names)))))):
            layout.notes.append(f"{layout.table.source} has no column {quoted(pattern)} to ignore.")
        layout.ignored.update(found)


def _date_weeks_across(layout: Layout, options: ReadOptions) -> None:
    """Give headings such as "KW07" their year."""
    table = layout.table
    weeks = [i for i in layout.unused if week_number(table.names[i], marked=not options.year)]
    if len(weeks) < 2 or weeks[0] == 0 or "time" in options.columns:
        return
    others = [index for index in layout.unused if index not in weeks]
    if any(layout.named(role, others) for role in TIME_PARTS) or any(
        looks_like_time(text) for index in others[:30] for text in layout.sample(index)[:1]
    ):
        return  # then these are ids: W1, SE5
    dated = with_years(table.source, [table.names[i] for i in weeks], options.year, layout.notes)
    names = dict(enumerate(table.names)) | dict(zip(weeks, dated, strict=True))
    layout.table = replace(table, names=list(names.values()))


def _dates_run_across(layout: Layout, dated: list[int]) -> bool:
    names = layout.table.names
    if dated[0] == 0 or not all(layout.is_numeric(index) for index in dated[:3]):
        return False
    return len(dated) > 2 or any(named_as(role, names) for role in ("location", "id", "name"))


def _take_choices(layout: Layout, options: ReadOptions) -> None:
    source, names = layout.table.source, layout.table.names
    layout.filters = {find_column(source, names, n): v for n, v in options.where.items()}
    for role, name in options.columns.items():
        role = role_named(role)
        if role == "count":
            layout.counts = find_columns(source, names, name)
            layout.across = "stream" if len(layout.counts) > 1 else None
        elif role == "location":
            key = find_columns(source, names, name)
            layout.roles[role], layout.key = key[0], key if len(key) > 1 else []
        elif role == "stratum":
            layout.strata = find_columns(source, names, name)
        elif role not in ("id", "parent"):  # which are the locations file's
            layout.roles[role] = find_column(source, names, name)
    chosen = [*layout.roles.values(), *layout.counts, *layout.key[1:], *layout.strata]
    if len(set(chosen)) < len(chosen):
        raise InputError("--column gives one column two roles.")
    if layout.across and "stream" in layout.roles:
        raise InputError("Several count columns are the streams, so leave out --column stream.")


def _find_labels(layout: Layout, known: Collection[str], is_list: bool) -> None:
    """The stream and the status, where the table has them."""
    table = layout.table
    free = layout.free(known)
    if "stream" not in layout.roles and layout.across != "stream":
        streams = [
            index
            for index in layout.named("stream", free)
            if simplified(table.names[index]) in ("stream", "syndrome")
            or not (is_list or layout.is_numeric(index))
        ]
        if streams:
            layout.roles["stream"] = layout.only("stream", streams)
    for index in layout.named("status", free):
        # In a file of revisions, "absent" marks a count that was taken away.
        allowed = _STATUSES | ({"absent"} if "as_of" in layout.roles else set())
        if {text.lower() for text in table.column(index).texts} <= allowed:
            layout.roles.setdefault("status", index)


def _is_of_one_place(layout: Layout, known: Collection[str], is_list: bool) -> bool:
    """A national series: its columns are named or numeric, and none holds places."""
    has_parts = layout.strata or layout.roles.keys() & {"denominator", "case_id"}
    free = layout.free(known)
    is_all_named = not free and (layout.counts or (is_list and "as_of" in layout.roles))
    if len(known) > 1 or layout.across == "time" or not (has_parts or is_all_named):
        return False
    if any(layout.named(role, free) for role in ("location", "id", "name")):
        return False
    counts = layout.counts or layout.named("count", free)
    if is_list or not counts:
        return is_list and set(free) <= set(layout.named("person"))
    return all(layout.is_numeric(index) for index in free[:30]) and not _times_repeat(layout)


def _find_location(layout: Layout, known: Collection[str], is_list: bool) -> None:
    table = layout.table
    free = layout.free(known)
    named = layout.named("location", free)
    if named and simplified(table.names[named[0]]) == "location":
        layout.roles["location"] = layout.only("location", named)
        return
    has_count = bool(layout.counts or layout.named("count", free))
    if has_count and not layout.counts and _has_row_totals(layout, known):
        return
    # Numbers under a name such as "Station", one for each time, are that place's counts.
    may_be_wide = not (has_count or is_list or _times_repeat(layout))
    free = [index for index in free if not named_as("remark", [table.names[index]])]
    if may_be_wide:
        asides = set(side_columns(layout, known)) - {*named, *layout.named("id", free)}
        free = [index for index in free if index not in asides]
    may_be_wide &= len(free) > 1 and all(map(layout.is_numeric, free[:30]))
    if may_be_wide and not (named and _holds_ids(layout, named[0], known)):
        return
    ids = {id_.casefold() for id_ in known}
    places = [i for i in free[:30] if layout.named("location", [i]) or not layout.is_numeric(i)]
    matches = {i: len(ids & {text.casefold() for text in layout.sample(i)}) for i in places}
    if best := max(matches.values(), default=0):
        fitting = [index for index in places if matches[index] == best]
        named = layout.named("location", fitting) or fitting
    if not named and not is_list:
        others = [index for index in free if index not in layout.named("count", free)]
        texts = [index for index in others[:30] if not layout.is_numeric(index)]
        if has_count and (keys := layout.named("id", free) or layout.named("name", texts)):
            named = keys
        elif len(texts) == 1 and (has_count or (len(others) == 2 and _times_repeat(layout))):
            named = [layout.guess("location", texts[0])]
        elif has_count and len(others) == 1 and (layout.counts or _times_repeat(layout)):
            named = [layout.guess("location", others[0])]
    if named:
        layout.roles["location"] = layout.only("location", named)
        if not (is_list or layout.named("location", named)):
            _refuse_row_ids(layout, named[0])
    elif has_count and table.sheets is not None and _distinct_times(layout, None) < len(table):
        layout.roles["location"] = layout.guess("location", table.sheets)
    elif is_list or layout.counts:
        raise layout.lacks("location")


def _refuse_row_ids(layout: Layout, index: int) -> None:
    """A place has a row for each of several times. A column that never repeats holds no places."""
    ids = [text for text in layout.table.head(index, ROWS_SAMPLED) if text.strip()]
    if layout.across == "time" or len(ids) < 3 or len(set(ids)) < len(ids):
        return
    column, name = layout.table.column(index), layout.label(index)
    if (
        np.count_nonzero(column.where(bool)) > len(column.texts)
        or _distinct_times(layout, None) < 2
    ):
        return
    others = [layout.label(i) for i in layout.unused if i not in layout.named("count")]
    raise InputError(
        f"{layout.table.source}: {quoted(name)} is different on every row, so it numbers rows and "
        "not places. "
        + (
            f"Name the location among {listed(others, 12)} with --column location=NAME."
            if others
            else f"If the file is about one place, give --ignore-column {as_typed(name)}; "
            "otherwise add the places, and name them with --column location=NAME."
        )
    )


def _distinct_times(layout: Layout, rows: int | None, *others: str) -> int:
    """Among the first `rows`. With `others`, the combinations of a time and those roles."""
    parts = [layout.roles[role] for role in (*TIME_PARTS, *others) if role in layout.roles]
    if not parts:
        return 0
    parts += layout.strata if others else []
    keys = np.column_stack([layout.table.column(index).codes[:rows] for index in parts])
    return len(np.unique(keys, axis=0))


def _holds_ids(layout: Layout, index: int, known: Collection[str]) -> bool:
    """Whether the numbers under a name such as "Station" are ids, sooner than counts."""
    texts = set(layout.sample(index))
    return (
        len(texts) <= 1
        or bool(layout.named("place code", [index]) or layout.named("trait"))
        or any(re.fullmatch(r"0[0-9]+", text) for text in texts)
        or all(text in known for text in texts)
    )


def _has_row_totals(layout: Layout, known: Collection[str]) -> bool:
    """Whether a column, "Total", adds up all but the side columns, which makes the table wide."""
    names, free = layout.table.names, layout.unused
    if len(totals := [index for index in free if is_total(names[index])]) != 1:
        return False
    asides = {*side_columns(layout, known), *layout.named("remark", free)}
    asides -= {*layout.named("location", free), *layout.named("id", free)}
    others = [index for index in free if index not in asides and index not in totals]
    # A total that comes first may be the count of one place, with its parts beside it.
    if max(others, default=0) > totals[0] and not any(names[index] in known for index in others):
        return False
    free = others + totals
    if len(free) < 3 or not all(map(layout.is_numeric, free[:30])):
        return False
    rows = zip(*(layout.table.head(index, 20) for index in free), strict=True)
    numbers = [[number(text.strip(), ".") for text in row] for row in rows]
    return all(sum(filter(None, parts)) == total for *parts, total in numbers)


def _times_repeat(layout: Layout) -> bool:
    rows = min(len(layout.table), ROWS_SAMPLED)
    return _distinct_times(layout, rows, "stream", "as_of") < 0.75 * rows


def _take_as_wide(layout: Layout, known: Collection[str]) -> None:
    names = layout.table.names
    beside_time = {
        index
        for role in (*TIME_PARTS, "weekday", "remark")
        for index in layout.named(role)
        if names[index] not in known and not is_code(names[index])
    }
    if asides := [index for index in side_columns(layout, known) if index not in beside_time]:
        layout.ignored.update(asides)
        layout.notes.append(
            f"{layout.table.source}: left out, as their headings are not those of places: "
            f"{listed([names[index] for index in asides])}. If one is a place, put it on the map. "
            "To leave out others, give --ignore-column NAME."
        )
    for index in layout.unused:
        is_row_number = index == 0 and simplified(names[0]) in ("", "unnamed0", "index")
        if index in beside_time or is_row_number:
            continue
        if names[index]:
            layout.counts.append(index)
        elif any(layout.table.column(index).texts):
            raise InputError(
                f"{layout.table.source}: column #{index + 1} has values and no name. "
                "Head it with its location, or name the columns with --column ROLE=NAME."
            )
    doubtful = (index for index in layout.counts[:30] if names[index] not in known)
    if not layout.counts or any(
        len(layout.sample(index)) > 1 and not layout.is_numeric(index) for index in doubtful
    ):
        more = ". If each location has a column, leave out the others with --ignore-column NAME"
        raise layout.lacks("location", more)
    [name, *others] = (names[index] for index in layout.counts)
    if not others and name not in known and named_as("count", [name]):
        if _times_repeat(layout):
            raise layout.lacks("location")
        layout.notes.append(
            f"{layout.table.source} has no locations, so it is one series, named {quoted(name)}."
        )
    layout.across = "location"


def _find_count(layout: Layout, cumulative: bool, fractional: bool, is_list: bool) -> None:
    names = layout.table.names
    named = layout.named("count")
    if cumulative or fractional:
        named = layout.named("running total" if cumulative else "baseline") or named
    if is_list:
        named = [index for index in named if simplified(names[index]) == "count"]
    if named:
        layout.counts = [layout.only("count", named)]
        return
    if is_list:
        return
    if totals := [i for i in layout.named("running total") if "cum" in simplified(names[i])]:
        raise InputError(
            f"{layout.table.source}: {quoted(names[totals[0]])} looks like a running total. "
            "Give --cumulative, or name the counts with --column count=NAME."
        )
    described = ("trait", "id", "location", "lat", "lon", "population", *TIME_PARTS, "weekday")
    numeric = [
        index
        for index in layout.unused
        if not any(named_as(role, [names[index]]) for role in described)
        and (names[index] or (index > 0 and layout.sample(index)))
        and layout.is_numeric(index)
    ]
    has_traits = bool(layout.named("trait"))
    if len(numeric) == 1 and not has_traits:
        layout.counts = [layout.guess("count", numeric[0])]
    elif numeric:
        raise layout.lacks("count", ", or give --line-list if each row is one visit")
    else:
        layout.is_certain = has_traits
