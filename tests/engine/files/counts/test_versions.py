"""Files whose rows say when they became known."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.engine.files.samples import by_time, read, refusal

HEADER = "location,time,count,as_of\n"
CORRECTED = (
    HEADER + "A,2024-03-01,9,2024-03-05\nA,2024-03-01,4,2024-03-02\nA,2024-03-02,6,2024-03-03\n"
)


@pytest.mark.parametrize(
    ("as_of", "right"),
    [
        (None, {"2024-03-01": 9, "2024-03-02": 6}),
        ("2024-03-04T23:59", {"2024-03-01": 4, "2024-03-02": 6}),
        ("2024-03-02", {"2024-03-01": 4}),
    ],
)
def test_a_count_is_the_last_that_was_known(as_of, right):
    assert by_time(read(CORRECTED, as_of=as_of)) == right
    renamed = CORRECTED.replace("as_of", "issue")
    assert by_time(read(renamed, as_of=as_of, columns={"as_of": "issue"})) == right


def test_a_wide_table_may_have_an_as_of():
    wide = "time,as_of,A\n2024-03-01,2024-03-02,4\n2024-03-01,2024-03-05,9\n"
    assert by_time(read(wide)) == {"2024-03-01": 9}


def test_the_visits_of_a_line_list_build_up_as_they_are_reported():
    reported = ("02", "04", "02", "05")
    visits = "zip,onset,reported\n" + "".join(f"A,2024-03-01,2024-03-{d}\n" for d in reported)
    options = {"columns": {"time": "onset", "as_of": "reported"}, "line_list": True}
    counts = [by_time(read(visits, as_of=f"2024-03-0{d}", **options)) for d in (3, 4, 5)]
    assert [count["2024-03-01"] for count in counts] == [2, 3, 4]
    assert read(visits, **options).revisions.values.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CORRECTED + "A,2024-03-01,5,2024-03-02\n", {}, "--duplicates"),
        (CORRECTED + "A,2024-03-03,5,soon\n", {}, 'line 5: as_of: "soon"'),
        (CORRECTED, {"cumulative": True}, "running totals"),
        (CORRECTED, {"as_of": "2024-03-01"}, "no row that was known"),
        ("location,time,count\nA,2024-03-01,5\n", {"as_of": "2024-03-09"}, "--column as_of="),
    ],
)
def test_what_cannot_be_dated_is_refused(content, options, cause):
    assert cause in str(refusal(content, **options))


@pytest.mark.parametrize("seed", range(5))
def test_each_stage_holds_what_reading_as_of_its_period_gives(seed):
    rng, start = np.random.default_rng(seed), datetime(2024, 3, 1, tzinfo=UTC)
    rows = {("A", day, 0) for day in range(20)}
    rows |= {(rng.choice(["A", "B"]), rng.integers(20), rng.integers(5)) for _ in range(12)}
    content = HEADER + "".join(
        f"{id_},{start + timedelta(int(day)):%F},{rng.integers(99)},"
        f"{start + timedelta(int(day + 1 + late)):%F}\n"
        for id_, day, late in sorted(rows)
    )
    whole = read(content, kind="sensor")
    first, last, previous = whole.reports.first, whole.reports.last, None
    stages = list(whole.revisions.vintages(first, last))
    assert [p for stage in stages for p in range(stage.first, stage.last + 1)] == [
        *range(first, last + 1)
    ]
    assert 1 < len(stages) < 20
    for stage in stages:
        for period in range(stage.first, stage.last + 1):
            noon = start + timedelta(period - first + 1.5)
            known = read(content, kind="sensor", cadence="day", as_of=noon.isoformat()).to_panel()
            right = known.at_locations(stage.counts.locations).between(first, period)
            np.testing.assert_array_equal(stage.counts.between(first, period).values, right.values)
        if previous is not None:
            unrevised = slice(stage.revised_from - first)
            np.testing.assert_array_equal(
                stage.counts.values[unrevised], previous.values[unrevised]
            )
        previous = stage.counts


def test_a_feed_that_lags_is_run_when_its_counts_come():
    rows = "".join(f"A,2024-03-0{day},{day},2024-03-0{day + 4}\n" for day in (1, 2, 3))
    reading = read(HEADER + rows)
    span = reading.reports.first, reading.reports.last
    [stage] = reading.revisions.vintages(*span)
    assert stage.counts.values.ravel().tolist() == [1, 2, 3]
    assert "3 days after" in reading.revisions.note(*span)
