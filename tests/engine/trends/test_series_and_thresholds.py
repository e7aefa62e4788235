"""The library's functions, and their commands."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import forewarn
from forewarn.trends import mem
from tests.support import diseases
from tests.support.command import forewarn as command

COUNTS = diseases.counts(days=38).assign(visits=lambda frame: frame["count"] + 100)
OPTIONS = {"columns": {"stratum": "age", "denominator": "visits"}}


@pytest.mark.parametrize(("weeks", "rule"), [("iso", "W-SUN"), ("mmwr", "W-SAT")])
def test_series_by_area_and_stratum_equal_those_of_pandas(weeks, rule):
    shuffled = COUNTS.sample(frac=1, random_state=0)
    found = forewarn.run_series(
        shuffled,
        diseases.CLINICS,
        by=["area", "stratum"],
        cadence="week",
        options=OPTIONS | {"weeks": weeks},
    ).to_frame()
    placed = COUNTS.merge(diseases.CLINICS, left_on="location", right_on="id")
    starts = placed["time"].dt.to_period(rule).dt.start_time
    wanted = placed.groupby(["stream", "age", "parent", starts])[["count", "visits"]].sum()
    found = found.set_index(["stream", "stratum", "area", "time"]).sort_index()
    assert found.index.tolist() == wanted.index.tolist()
    np.testing.assert_equal(found[["count", "denominator"]].to_numpy(), wanted.to_numpy())


def seasonal():
    """By year, the counts of its ISO weeks; and all of them as a frame."""
    days = pd.date_range("2010-01-04", "2017-07-03", freq="7D")
    iso = days.isocalendar()
    peaks = (300 + 50 * (iso["year"] % 5)) * np.exp(-((iso["week"].astype(float) - 26) ** 2) / 30)
    counts = np.random.default_rng(0).poisson(10 + peaks.to_numpy(float))
    by_year = {
        year: counts[(iso["year"] == year).to_numpy(bool)] * 1.0 for year in range(2010, 2017)
    }
    return by_year, pd.DataFrame({"location": "A", "time": days, "count": counts})


def test_thresholds_come_from_the_earlier_seasons_that_are_not_left_out():
    (by_year, frame), notes = seasonal(), []
    [found] = forewarn.run_thresholds(frame, first_week=1, without=[2012]).rows
    wanted = mem.thresholds([counts for year, counts in by_year.items() if year != 2012])
    assert [found[name] for name in ("epidemic", "medium", "high", "very_high")] == [
        *wanted.values()
    ]
    assert (found["seasons"], found["season"], found["week"]) == (6, "2017", 27)
    assert found["level"] == mem.level_of(frame["count"].iloc[-1], wanted)

    few = forewarn.run_thresholds(
        frame, first_week=1, without=[2010, 2011, 2012], note=notes.append
    )
    assert few.to_frame()["epidemic"].isna().all()
    assert "there are 4 whole ones" in notes[-1]


@pytest.mark.parametrize(
    ("call", "given", "reason"),
    [
        (forewarn.run_series, {"cadence": "hour"}, "cannot be given by hour"),
        (forewarn.run_series, {"cadence": "fortnight"}, "The cadences are"),
        (forewarn.run_series, {"by": "age"}, 'not by "age"'),
        (forewarn.run_series, {"streams": "mumps"}, 'no stream "mumps"'),
        (forewarn.run_series, {"areas": ["North"]}, 'no area or location "North"'),
        (forewarn.run_thresholds, {"first_week": 53}, "from 1 to 52"),
        (forewarn.run_thresholds, {"measure": "rate"}, "The measures are"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_reason(call, given, reason):
    with pytest.raises(forewarn.InputError, match=reason):
        call(COUNTS.head(30), options=OPTIONS, **given)


@pytest.mark.further
def test_the_commands_print_what_the_functions_give(tmp_path):
    _, frame = seasonal()
    frame.to_csv(file := tmp_path / "counts.csv", index=False)
    yearly = pd.read_csv(io.StringIO(command("series", file, "--per", "year").stdout))
    assert (
        yearly["count"].tolist()
        == frame.groupby(frame["time"].dt.isocalendar()["year"])["count"].sum().tolist()
    )
    printed = command("thresholds", file, "--first-week", "1", "--without", "2012", "--json")
    wanted = forewarn.run_thresholds(frame, first_week=1, without=[2012])
    assert json.loads(printed.stdout) == wanted.rows
