"""Nowcasts of made-up feeds, whose delay is known."""

import io

import numpy as np
import pandas as pd
import pytest

from forewarn import InputError, run_nowcast, run_nowcast_backtest
from forewarn.files.source import Source
from forewarn.nowcast.backtest import backtest
from forewarn.nowcast.model import fit
from forewarn.nowcast.table import nowcast
from tests.support import late
from tests.support.late import DELAY, MONDAY
from tests.support.variations import further_unless

DAYS = 112
BUSY = np.full((DAYS, 4), 200.0)
WEEKDAY = np.arange(DAYS + 20) % 7


def revisions_of(arrived, **how):
    return late.reading_of(late.versions(arrived, **how)).revisions


def shares(arrived, day=DAYS - 1, max_delay=5, country=None):
    return fit(revisions_of(arrived), MONDAY + day, max_delay, country).shares


def test_each_location_has_its_own_delay_and_a_small_one_takes_the_maps():
    delays = np.stack([DELAY, DELAY, DELAY[::-1], DELAY], axis=1)
    found = shares(late.arrivals(BUSY * [1, 1, 0.5, 0.001], delays))
    np.testing.assert_allclose(found[:, :3], delays.cumsum(axis=0)[:, :3], atol=0.04)
    np.testing.assert_allclose(found[:, 3], DELAY.cumsum(), atol=0.1)


def test_each_stream_has_its_own_delay():
    delays = np.stack([DELAY, DELAY[::-1]], axis=1)
    text = late.csv_of(late.versions(late.arrivals(BUSY[:, :2], delays), ["A,flu", "A,rash"]))
    rows = [line.split(",") for line in text.splitlines()[1:]]
    frame = pd.DataFrame(rows, columns=["location", "stream", "time", "as_of", "count"])
    made = run_nowcast(frame, max_delay=5).to_frame()
    yesterday = made[made.time == made.time.unique()[-2]].set_index("stream")
    assert (yesterday.reported / yesterday["q0.5"]).to_dict() == pytest.approx(
        {"flu": 0.5, "rash": 0.15}, abs=0.04
    )


def test_most_of_a_change_in_reporting_is_followed_within_two_weeks():
    delays = np.where(np.arange(DAYS)[:, None] < DAYS - 14, DELAY, DELAY[::-1])[..., None]
    was, now = DELAY.cumsum()[:-1], DELAY[::-1].cumsum()[:-1]
    found = shares(late.arrivals(BUSY, delays))[:-1].mean(axis=1)
    assert (np.abs(found - now) < np.abs(found - was)).all()


def feeds():
    arrived, rng = late.arrivals(BUSY), np.random.default_rng(1)
    falling = late.arrivals(BUSY, [1.3, 0, 0, 0, 0, 0]) - late.arrivals(BUSY, DELAY * 0.3, seed=1)
    yield "steady", arrived
    yield "rare", late.arrivals(BUSY / 60)
    yield "growing", late.arrivals(BUSY * np.exp(np.arange(DAYS) / 40 - 2)[:, None])
    yield "falling counts", falling
    yield "no weekends", late.held_back(arrived, (WEEKDAY >= 5)[:, None])
    yield "one has no weekends", late.held_back(arrived, (WEEKDAY >= 5)[:, None] * [1, 0, 0, 0])
    yield "only on Thursdays", late.held_back(arrived, (WEEKDAY != 3)[:, None])
    yield "days missed", late.held_back(arrived, rng.random((DAYS + 20, 4)) < 0.15)


FEEDS = dict(feeds())


@pytest.mark.parametrize("name", further_unless(FEEDS, "falling counts", "no weekends"))
def test_the_band_holds_the_final_counts_and_beats_doing_nothing(name):
    arrived = FEEDS[name]
    tested = backtest(revisions_of(arrived), arrived.shape[1] - 1, most=14)
    assert tested.mean("coverage_95", 4) >= 0.88
    assert tested.mean("score") < (0.5 if name == "rare" else 0.25) * tested.mean(
        "error_doing_nothing"
    )


def test_the_band_of_a_sum_carries_what_its_periods_have_in_common():
    """Each day's publication is larger or smaller for all the periods in it."""
    pace = np.random.default_rng(2).lognormal(0, 0.3, DAYS + 6)
    delays = DELAY * np.array([pace[day : day + 6] for day in range(DAYS)])
    revisions = revisions_of(late.arrivals(BUSY * 5, delays[..., None]))
    each, summed = (nowcast(revisions, 5, k).quantiles[..., [0, -1]] @ [-1, 1] for k in (1, 5))
    assert (summed[-1] > 1.15 * np.sqrt((each**2).sum(axis=0))).all()
    assert backtest(revisions, 5, 5, most=14).mean("coverage_95") >= 0.88


def test_the_target_is_each_count_at_the_longest_delay_even_in_a_sum():
    arrived = late.arrivals(BUSY)
    made = nowcast(revisions_of(arrived), 2, periods_summed=7)
    final, (low, *_, high) = arrived[-8:-1, :3].sum(axis=(0, 1)), made.quantiles[0, 0].T
    assert ((low < final) & (final < high) & (high < made.reported.values[0, 0])).all()


def test_a_holiday_is_reported_like_a_sunday():
    easter_monday = late.DAYS.parse("2024-04-01") - MONDAY
    is_slow = (WEEKDAY == 6) | (np.arange(len(WEEKDAY)) == easter_monday)
    delays = DELAY * np.where([is_slow[day : day + 6] for day in range(DAYS)], 0.1, 1)
    arrived = late.arrivals(BUSY, delays[..., None])
    with_it, without = (shares(arrived, easter_monday, country=c)[0].mean() for c in ("DE", None))
    assert with_it < 0.06 and without > 0.1


@pytest.mark.parametrize("loaded", ["everything", "a new location", "an archive"])
def test_history_that_came_in_one_push_teaches_no_delay(loaded):
    prompt = late.versions(late.arrivals(BUSY, [1, 0]))
    day = MONDAY + DAYS - 10

    def came(id_, period):
        if loaded == "an archive":
            return day if period < day - 3 else period
        return max(period, day) if loaded == "everything" or id_ == "L0" else period

    rows = [(id_, period, came(id_, period), n) for id_, period, _, n in prompt]
    made = nowcast(late.reading_of(rows).revisions, 20)
    assert (made.quantiles == made.reported.values[..., None]).all()


def test_a_mistyped_count_teaches_no_delay():
    arrived = late.arrivals(BUSY)
    arrived[-6, 1:3, 0] += [90_000, -90_000]
    np.testing.assert_allclose(shares(arrived)[:, 0], DELAY.cumsum(), atol=0.04)


@pytest.mark.parametrize("seed", range(4))
def test_rows_with_a_later_as_of_change_no_earlier_nowcast(seed):
    rng = np.random.default_rng(seed)
    rows = late.versions(late.arrivals(BUSY[:60] / 10, seed=seed))
    now = MONDAY + int(rng.integers(10, 55))
    known = [row for row in rows if row[2] <= now]
    garbled = [(*row[:3], int(rng.integers(5000))) for row in rows if row[2] > now]
    right = nowcast(late.reading_of(known).revisions, 5, 3)
    for made in (
        nowcast(late.reading_of(known + garbled).revisions, 5, 3, now=now),
        nowcast(late.reading_of(known + garbled, as_of=late.DAYS.label(now)).revisions, 5, 3),
    ):
        pd.testing.assert_frame_equal(made.to_frame(), right.to_frame())


def test_a_line_list_with_no_case_yet_today_still_has_a_nowcast_for_today():
    arrived = late.arrivals(BUSY[:, :1] / 10, [0, 0.5, 0.5])
    cases = [
        (late.DAYS.label(MONDAY + day), late.DAYS.label(MONDAY + day + age))
        for day, age, _ in np.ndindex(arrived.shape)
        for _ in range(arrived[day, age, 0] * (day + age < DAYS))
    ]
    frame = pd.DataFrame(cases, columns=["onset", "reported"])
    options = {"line_list": True, "columns": {"time": "onset", "as_of": "reported"}}
    today = run_nowcast(frame, options=options).to_frame().iloc[-1]
    assert (str(today.time.date()), today.reported) == (late.DAYS.label(MONDAY + DAYS - 1), 0)
    assert 5 < today["q0.025"] < 20 < today["q0.975"] < 45


def test_a_feed_that_runs_behind_is_nowcast_up_to_its_last_count():
    rows = late.versions(late.arrivals(BUSY))
    made = nowcast(late.reading_of([(i, p, r + 2, n) for i, p, r, n in rows]).revisions, 7)
    assert made.reported.periods == range(MONDAY + DAYS - 7, MONDAY + DAYS)
    np.testing.assert_allclose(made.quantiles[..., 3], 200, rtol=0.3)


def frame_of(*rows, columns=("location", "time", "as_of", "count")):
    return pd.DataFrame(
        [("A", f"2024-03-0{t}", f"2024-03-0{r}", 4) for t, r in rows], columns=columns
    )


@pytest.mark.parametrize(
    ("counts", "arguments", "cause"),
    [
        (frame_of((1, 1), (2, 2)).drop(columns="as_of"), {}, "no report dates"),
        (frame_of((1, 3), (2, 3)), {}, "every row has the same as_of"),
        (frame_of((1, 2), (2, 3)), {}, "reported in only 2 days"),
        (frame_of((1, 1), (3, 2), (4, 4)), {}, "reported on 2024-03-02, before its own time"),
        (frame_of((1, 1), (2, 2), (3, 3)), {"max_delay": 0}, "must be 1 to 366"),
        (frame_of((1, 1), (2, 2), (3, 3)), {"sum": 0}, "A sum is of 1 to"),
        (frame_of((1, 1), (2, 2), (3, 3)), {"country": "Narnia"}, "a country's code"),
    ],
)
def test_what_cannot_be_nowcast_is_refused(counts, arguments, cause):
    with pytest.raises(InputError, match=cause):
        run_nowcast(counts, **arguments)


def test_a_short_history_is_nowcast_with_a_caution_and_cannot_be_backtested():
    counts, notes = frame_of((1, 1), (2, 2), (3, 3)), []
    assert len(run_nowcast(counts, max_delay=9, note=notes.append).to_frame()) == 3
    assert "followed for only 2 days" in notes[-1]
    with pytest.raises(InputError, match="A backtest needs 14 days"):
        run_nowcast_backtest(counts, max_delay=9)


def test_strata_and_their_total_each_have_rows():
    text = late.csv_of(late.versions(late.arrivals(BUSY[:30, :2]), ["A,old", "A,young"]))
    source = Source(text.replace("location", "location,age").encode(), "late.csv")
    made = run_nowcast(source, max_delay=5, options={"columns": {"stratum": "age"}})
    frame = made.to_frame()
    today = frame[frame.time == frame.time.max()].set_index("stratum")
    assert today.reported["All"] == today.reported["old"] + today.reported["young"]
    assert today["q0.5"].to_dict() == pytest.approx({"All": 400, "old": 200, "young": 200}, 0.3)
    printed = pd.read_csv(io.StringIO("".join(made.to_csv())), parse_dates=["time"])
    pd.testing.assert_frame_equal(printed, frame, check_dtype=False)


@pytest.mark.parametrize("weekday", [0, 3, 6])
def test_a_week_reported_daily_is_compared_with_earlier_weeks_as_of_the_same_weekday(weekday):
    """Each day has 100 cases, of which 25 are reported on it and on each of the next three."""
    reported_on = np.add.outer(np.arange(7), np.arange(4))
    today, rows = 133 + weekday, []
    for week in range(20):
        for day in range(7 * week, min(7 * week + 10, today + 1)):
            so_far = 25 * np.count_nonzero(7 * week + reported_on <= day)
            rows.append(("A", MONDAY + 7 * week, MONDAY + day, so_far))
    made = run_nowcast(late.reading_of(rows, cadence="week"), max_delay=2)
    assert made.to_frame()["q0.5"].tolist() == pytest.approx([700, 700], rel=0.03)


def test_a_weekly_report_that_comes_early_is_as_good_as_the_others():
    def made(last_weekday):
        days = [7 * week + (3 if week < 19 else last_weekday) for week in range(20)]
        rows = [
            ("A", MONDAY + 7 * (week - age), MONDAY + day, count)
            for week, day in enumerate(days)
            for age, count in enumerate([200, 600, 700][: week + 1])
        ]
        return run_nowcast(late.reading_of(rows, cadence="week"), max_delay=2).quantiles

    np.testing.assert_array_equal(made(0), made(3))


def test_a_report_long_after_all_the_others_is_pointed_out():
    rows = late.versions(late.arrivals(BUSY[:30, :1]))
    assert run_nowcast(late.reading_of(rows)).notes == ()
    [note] = run_nowcast(late.reading_of([*rows, ("L0", MONDAY + 29, MONDAY + 59, 200)])).notes
    assert "2024-02-29, 30 days after the one before it" in note
