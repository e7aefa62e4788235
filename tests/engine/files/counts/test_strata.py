import io

import numpy as np
import pandas as pd
import pytest

from forewarn import InputError, read_counts
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv

AGE = {"columns": {"stratum": "age"}}
SHARE = {"columns": {"denominator": "visits"}}


def read(text, options):
    return read_counts(Source(text.encode(), "ed.csv"), options)


def printed(reading):
    return "".join(counts_csv(reading.reports.settled(reading.kind)))


def rows(*lines, header="location,date,age,count"):
    return "\n".join([header, *(f"A,2024-03-01,{line}" for line in lines)])


def strata(reading):
    frame = reading.to_frame()
    return dict(zip(frame["stratum"], frame["count"], strict=True))


def total(reading):
    return reading.to_panel().values.item()


def test_a_blank_stratum_is_unknown_and_stays_in_the_total():
    reading = read(rows("0-4,3", "5+,4", ",2"), AGE)
    assert strata(reading) == {"0-4": 3, "5+": 4, "unknown": 2}
    assert total(reading) == 9


@pytest.mark.parametrize("label", ["All ages", "Total", "00+", "ALL"])
def test_all_ages_is_never_added_to_its_parts(label):
    reading = read(rows("0-4,3", "5+,4", f"{label},7"), AGE)
    assert (strata(reading), total(reading)) == ({"0-4": 3, "5+": 4}, 7)


def test_what_a_total_holds_beyond_its_strata_is_of_the_unknown_one():
    reading = read(rows("0-4,3", "5+,4", "All ages,10"), AGE)
    assert (strata(reading), total(reading)) == ({"0-4": 3, "5+": 4, "unknown": 3}, 10)


def test_a_stated_total_stands_beside_a_suppressed_stratum():
    stated, summed = (read(rows("0-4,<5", "5+,40", *more), AGE) for more in (["All,43"], []))
    assert total(stated) == 43
    assert total(read(printed(stated), {"columns": {"stratum": "stratum"}})) == 43
    assert np.isnan(total(summed))
    assert summed.to_panel().is_suppressed().all()


def test_a_total_under_a_code_is_found_by_its_arithmetic():
    parts = np.random.default_rng(0).poisson(40, (20, 3))
    lines = [
        f"A,2024-03-{day:02},{label},{count}"
        for day, own in enumerate(parts, 1)
        for label, count in zip("0ABC", (own.sum(), *own), strict=True)
    ]
    reading = read("\n".join(["location,date,age,count", *lines]), AGE)
    assert reading.to_panel().values.ravel().tolist() == parts.sum(axis=1).tolist()
    assert set(reading.to_frame()["stratum"]) == {"A", "B", "C"}


def test_strata_that_overlap_are_asked_about():
    assert "may overlap" in read(rows("65+,8", "75+,5", "0-64,2", "All,10"), AGE).doubts[0]


def test_two_columns_of_strata_leave_out_their_subtotals():
    header, both = "location,date,age,sex,count", {"columns": {"stratum": "age,sex"}}
    leaves = "0-4,F,1", "0-4,M,2", "5+,F,3"
    reading = read(rows(*leaves, "All,F,4", "0-4,All,3", header=header), both)
    assert (strata(reading), total(reading)) == ({"0-4, F": 1, "0-4, M": 2, "5+, F": 3}, 6)
    with pytest.raises(InputError, match=r"line 2.*no row gives its parts"):
        read(rows("All,F,4", "0-4,All,3", header=header), both)


def test_a_stream_in_capitals_on_one_stratums_row_is_the_same_stream():
    text = rows("FLU,0-4,3", "flu,5-64,4", "flu,65+,5", header="location,date,stream,age,count")
    assert total(read(text, AGE)) == 12


def test_a_line_list_is_counted_by_stratum():
    text = rows("0-4", "0-4", "", "<1", ">1", header="location,date,age")
    assert strata(read(text, AGE | {"line_list": True})) == {
        "0-4": 2,
        "<1": 1,
        ">1": 1,
        "unknown": 1,
    }


def test_a_denominator_of_zero_is_missing():
    text = "location,date,count,visits\nA,2024-03-01,3,40\nA,2024-03-02,0,0\nA,2024-03-03,1,"
    reading = read(text, SHARE)
    np.testing.assert_equal(reading.to_panel().denominators.ravel(), [40, np.nan, np.nan])
    assert printed(reading).splitlines()[:3] == [
        "location,time,stream,count,status,denominator",
        "A,2024-03-01,count,3,observed,40",
        "A,2024-03-02,count,0,observed,",
    ]


@pytest.mark.parametrize(
    ("cell", "cause"), [("2", "the count 3 is more than its denominator, 2"), ("many", "denomin")]
)
def test_a_bad_denominator_is_refused_with_its_line(cell, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        read(f"location,date,count,visits\nA,2024-03-01,3,40\nA,2024-03-02,3,{cell}", SHARE)


@pytest.mark.parametrize(("of_the_old", "whole"), [(100, 100), (60, 160)])
def test_all_visits_repeated_on_each_stratum_count_once(of_the_old, whole):
    lines = [
        f"A,2024-03-{day:02},{age},{day % 3},{visits}"
        for day in range(1, 13)
        for age, visits in (("young", 100), ("old", of_the_old))
    ]
    both = {"columns": AGE["columns"] | SHARE["columns"]}
    reading = read("\n".join(["location,date,age,count,visits", *lines]), both)
    assert set(reading.to_panel().denominators.ravel()) == {whole}


def test_a_total_is_revised_with_its_strata():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        [
            (place, day, age, random.integers(30), day + pd.Timedelta(days=late))
            for place in "AB"
            for day in pd.date_range("2024-03-01", periods=6)
            for age in ("young", "old")
            for late in (1, 2, 4)
            if late == 1 or random.random() < 0.5
        ],
        columns=["location", "date", "age", "count", "as_of"],
    )
    revisions = read_counts(frame, AGE).revisions
    for vintage in revisions.vintages(revisions.latest.first, revisions.latest.last):
        counts = vintage.counts.between(vintage.counts.first, vintage.last)
        parts = counts.of_streams(counts.strata).values
        np.testing.assert_equal(counts.values[:, 0], parts.sum(axis=1))
        assert np.isfinite(parts).all()


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("france_ed_by_age", {"columns": {"stratum": "age_group", "denominator": "denominator"}}),
        ("taiwan_ed", {"columns": {"stratum": "age_group"}, "duplicates": "sum"}),
    ],
)
def test_published_totals_equal_those_of_pandas(reference, name, more):
    path = reference / "data" / name / "counts.csv.gz"
    given, reading = pd.read_csv(path, dtype={"location": str}), read_counts(path, more)
    again = pd.read_csv(io.StringIO(printed(reading)), dtype={"location": str})
    keys = ["location", "time", *(["stream"] if "stream" in given else [])]
    wanted = given.groupby(keys)["count"].sum()
    assert (again.groupby(keys)["count"].sum()[wanted.index] == wanted).all()
    totals = reading.to_panel().to_frame().astype({"time": str}).set_index(keys)["count"]
    cells = given.groupby(keys)["count"]
    whole = wanted.where(cells.count() == cells.size())
    np.testing.assert_equal(totals[whole.index].to_numpy(), whole.to_numpy(dtype=float))
