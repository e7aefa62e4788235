import math
import statistics

import numpy as np
import pandas as pd
import pytest

from forewarn.data.periods import calendar_by
from forewarn.trends import mem
from forewarn.trends.direction import direction_of
from forewarn.trends.lines import Line, rolled_up
from forewarn.trends.seasons import seasons_of, weeks_from

DAYS = calendar_by("day", "UTC")


def line(counts, calendar=DAYS, start="2024-01-01", **own):
    counts, unknown = np.array(counts, dtype=float), np.full((7, len(counts)), np.nan)
    fields = {"least": counts, "most": counts, "numerator": unknown[0], "denominator": unknown[1]}
    fields |= {"missing": np.zeros(len(counts), int), "unfinished": np.zeros(len(counts), bool)}
    fields |= {"usual": unknown[2:5], "nowcast": unknown[5:]}
    return Line(calendar, calendar.parse(start), "flu", None, None, **fields | own)


@pytest.mark.parametrize(
    ("unit", "starts_on", "rule"), [("week", 0, "W-SUN"), ("week", 6, "W-SAT"), ("month", 0, "M")]
)
def test_coarser_sums_equal_those_of_pandas_and_part_periods_are_marked(unit, starts_on, rule):
    counts = np.random.default_rng(0).poisson(9, 100)
    periods = pd.date_range("2024-01-03", periods=100).to_period(rule)
    wanted = pd.Series(counts).groupby(periods).sum()
    found = rolled_up(line(counts, start="2024-01-03"), calendar_by(unit, "UTC", starts_on))
    assert found.count.tolist() == wanted.tolist()
    assert found.calendar.label(found.first) == str(wanted.index[0].start_time.date())
    assert found.unfinished.tolist() == [True, *[False] * (len(wanted) - 2), True]


def test_chance_is_seldom_called_a_direction_and_a_doubling_is():
    random = np.random.default_rng(0)
    noisy = random.poisson(60 * random.gamma(10, 0.1, (400, 98)))
    ways = [direction_of(line(counts)).way for counts in noisy]
    assert 0.85 < ways.count("steady") / len(ways) < 0.99
    noisy[:, -7:] *= 2
    assert [direction_of(line(counts)).way for counts in noisy].count("rising") > 360


@pytest.mark.parametrize(("growth", "way"), [(1.25, "rising"), (0.8, "falling")])
def test_a_long_trend_does_not_pass_for_noise(growth, way):
    means = 2000 * growth ** (np.arange(98) / 7)
    assert direction_of(line(np.random.default_rng(0).poisson(means))).way == way


def test_missing_or_unfinished_counts_never_pass_for_a_fall():
    counts, last_days = [100] * 25 + [20] * 3, np.arange(28) >= 25
    assert direction_of(line(counts)).way == "falling"
    assert direction_of(line(counts, missing=4 * last_days)).way == "unknown"
    assert direction_of(line(counts, unfinished=last_days)).way == "steady"
    assert direction_of(line([*counts, *[np.nan] * 7])).way == "unknown"  # it stopped a week ago
    fewer_visits = {"numerator": np.array(counts) * 1.0, "denominator": np.array(counts) * 10.0}
    assert direction_of(line(counts, missing=4 * last_days, **fewer_visits)).way == "steady"


@pytest.mark.parametrize(("starts_on", "long_year"), [(0, 2015), (6, 2014)])
def test_week_53_comes_in_its_own_year_in_iso_and_in_mmwr(starts_on, long_year):
    weekly = line(range(200), calendar_by("week", "UTC", starts_on), "2013-10-02")
    seasons = seasons_of(weekly, weekly.count, 40)
    has_53 = [s.year for s in seasons if not np.isnan(s.values[weeks_from(40).index(53)])]
    assert has_53 == [long_year]
    assert [v for s in seasons for v in s.values if not np.isnan(v)] == list(range(200))
    assert (seasons[0].name, seasons[0].values[0]) == ("2013/14", 0)


def naive_thresholds(seasons):
    before, within, each = [], [], round(30 / len(seasons))
    for season in map(list, seasons):
        weeks = range(len(season) + 1)
        best = [
            max((sum(season[k : k + r]), -k) for k in range(len(season) - r + 1)) for r in weeks
        ]
        shares = [total / sum(season) for total, _ in best]
        smooth = [
            np.polyfit(weeks, shares, 1, w=[math.exp(-((x - r) ** 2) / 4) for x in weeks]) @ [r, 1]
            for r in weeks
        ]
        length = next(r for r in weeks if smooth[r + 1] - smooth[r] < 0.028)
        start = -best[length][1]
        before += sorted(season[:start], reverse=True)[:each]
        within += map(math.log, sorted(season[start : start + length], reverse=True)[:each])
    pre, logs = (statistics.NormalDist.from_samples(values) for values in (before, within))
    return [pre.inv_cdf(0.95), *(math.exp(logs.inv_cdf(share)) for share in (0.4, 0.9, 0.975))]


@pytest.mark.parametrize("count", [5, 8])
def test_thresholds_agree_with_the_twin_and_need_five_seasons(count):
    random = np.random.default_rng(count)
    peaks, heights = random.uniform(14, 24, (count, 1)), random.uniform(300, 900, (count, 1))
    seasons = list(
        random.poisson(20 + heights * np.exp(-((np.arange(52) - peaks) ** 2) / 18)) * 1.0
    )
    limits = mem.thresholds(seasons)
    assert list(limits.values()) == pytest.approx(naive_thresholds(seasons))
    assert mem.level_of(limits["High"] + 1, limits) == "epidemic, of high intensity"
    assert mem.thresholds(seasons[:4]) is None
