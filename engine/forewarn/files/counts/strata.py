"""Splits each stream's entries by stratum, and sets denominators beside them."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.data.series import UNKNOWN_STRATUM, Series, denominator_of
from forewarn.errors import InputError
from forewarn.files.counts.entries import Entries, Problems
from forewarn.files.counts.periods import Placing
from forewarn.files.counts.repeats import means_every_group
from forewarn.files.counts.totals import find_total
from forewarn.files.doubts import Doubt
from forewarn.files.ids import fault_in
from forewarn.files.layout import Layout
from forewarn.files.table import BadTextsError, Column
from forewarn.phrases import quoted

_MOST_LABELS = 200
_MISSING = "missing"  # the reader's text for a count that is unknown
Parse = Callable[[list[str]], dict[str, float]]


def with_strata(
    placing: Placing, numbers: Mapping[str, float], layout: Layout, notes: list[str]
) -> Placing:
    """Each entry's stream becomes the key of its stratum. A row of all strata keeps the stream."""
    if not layout.strata:
        return placing
    entries = placing.entries
    labels = [_labels(entries, layout, index) for index in layout.strata]
    is_total = np.zeros((len(labels), len(entries)), dtype=bool)
    if layout.counts:
        values = np.array([numbers[text] for text in entries.count.texts])[entries.count.codes]
        for at, (index, own) in enumerate(zip(layout.strata, labels, strict=True)):
            others = _groups(entries, layout, labels[:at] + labels[at + 1 :])
            is_total[at] = _totals(own, others, values, layout.label(index), notes)
    stratum = labels[0]
    for more in labels[1:]:
        stratum = stratum.joined(more, lambda *names: ", ".join(names))
    every = len(stratum.texts)
    stratum = Column([*stratum.texts, ""], np.where(is_total.all(axis=0), every, stratum.codes))
    keys = entries.stream.joined(stratum, lambda stream, name: Series(stream, name).key)
    placing = replace(placing, entries=replace(entries, stream=keys))
    is_subtotal = np.asarray(is_total.any(axis=0) & ~is_total.all(axis=0))
    if is_subtotal.any():
        _check_subtotals(entries, layout, is_subtotal)
        notes.append(f"{entries.describe(is_subtotal)} left out: a total of some strata.")
        placing = placing.without(is_subtotal)
    return placing


def with_denominators(
    placing: Placing, numbers: dict[str, float], layout: Layout, parse: Parse
) -> Placing:
    """With a further entry for each one's denominator, whose texts are added to `numbers`."""
    if "denominator" not in layout.roles:
        return placing
    entries, problems = placing.entries, Problems(placing.entries)
    count, given = entries.count, entries.beside(layout.roles["denominator"])
    given = given.take(np.arange(len(entries)))
    try:
        own = parse(given.texts)
    except BadTextsError as error:
        problems.add_texts(given, {c: f"denominator: {why}" for c, why in error.causes.items()})
        problems.refuse_if_any()
    among = np.array([own[text] for text in given.texts])[given.codes]
    counts = np.array([numbers[text] for text in count.texts])[count.codes]
    problems.add(
        (among > 0) & (counts > among),
        lambda e: f"the count {count.at(e)} is more than its denominator, {given.at(e)}.",
    )
    problems.refuse_if_any()
    # Under texts of their own: the two columns may differ in their decimal mark.
    texts = [f"{own[text]:.0f}" if own[text] >= 0 else _MISSING for text in given.texts]
    numbers |= {text: float(text) for text in texts if text != _MISSING}

    def twice(column: Column) -> Column:
        return replace(column, codes=np.tile(column.codes, 2))

    keys = Column(list(map(denominator_of, entries.stream.texts)), entries.stream.codes)
    both = Entries(
        entries.table,
        np.tile(entries.rows, 2),
        twice(entries.location),
        twice(entries.time),
        _after(entries.stream, keys),
        _after(count, Column(texts, given.codes)),
    )
    return replace(placing, entries=both)


def with_room_for_totals(placing: Placing) -> Placing:
    """Each stratum's total is among the streams, though no entry may give it."""
    stream = placing.entries.stream
    totals = {Series.of(key)._replace(stratum=None).key for key in stream.texts}
    stream = replace(stream, texts=[*stream.texts, *sorted(totals.difference(stream.texts))])
    return replace(placing, entries=replace(placing.entries, stream=stream))


def _after(first: Column, second: Column) -> Column:
    codes = np.concatenate([first.codes, second.codes + len(first.texts)], dtype=np.int32)
    return Column([*first.texts, *second.texts], codes)


def _labels(entries: Entries, layout: Layout, index: int) -> Column:
    column = entries.beside(index).take(np.arange(len(entries)))
    if len(column.texts) > _MOST_LABELS:
        raise InputError(
            f"{layout.table.source}: column {quoted(layout.label(index))} has "
            f"{len(column.texts):,} values, and the most is {_MOST_LABELS}. Group them first."
        )
    problems = Problems(entries)
    faults = ((code, fault_in("stratum", text)) for code, text in enumerate(column.texts))
    problems.add_texts(column, {code: fault for code, fault in faults if fault})
    problems.refuse_if_any()
    names = [UNKNOWN_STRATUM if t.lower() in ("", UNKNOWN_STRATUM) else t for t in column.texts]
    # Only case and spaces are ignored: "<5" and ">5" are different groups.
    usual = {_folded(name): name for name in sorted(names, reverse=True)}
    return column.renamed([usual[_folded(name)] for name in names])


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def _groups(entries: Entries, layout: Layout, labels: list[Column]) -> Ints:
    """A code for each combination of location, time, stream, version and these labels."""
    versions = [entries.beside(layout.roles["as_of"])] if "as_of" in layout.roles else []
    groups = np.zeros(len(entries), dtype=np.int64)
    for column in (entries.location, entries.time, entries.stream, *versions, *labels):
        _, groups = np.unique(groups * len(column.texts) + column.codes, return_inverse=True)
    return groups


def _totals(labels: Column, groups: Ints, values: np.ndarray, name: str, notes: list[str]) -> Bools:
    """The entries that add up the other strata, by their label or else by their arithmetic."""
    found = labels.where(means_every_group)
    if not found.any() and (total := find_total(groups, labels.codes.astype(np.int64), values)):
        if not total.is_sure:
            label = quoted(labels.texts[total.label])
            notes.append(
                Doubt(
                    f"{label} in column {quoted(name)} equals the sum of the others, and was "
                    'added to them. If it is their total, call it "All".'
                )
            )
            return found
        found = labels.codes == total.label
    if found.any():
        label = quoted(labels.at(int(found.argmax())))
        notes.append(f"{label} in column {quoted(name)} was taken as the total, not as a stratum.")
    return found


def _check_subtotals(entries: Entries, layout: Layout, is_subtotal: Bools) -> None:
    """One can be left out only where other rows hold its counts."""
    groups = _groups(entries, layout, [])
    problems = Problems(entries)
    problems.add(
        np.bincount(groups, ~is_subtotal)[groups] == 0,
        lambda _: (
            "this is a total over one column of strata, and no row gives its parts. Name one "
            "column with --column stratum=NAME, and keep the other's totals with --where."
        ),
    )
    problems.refuse_if_any()
