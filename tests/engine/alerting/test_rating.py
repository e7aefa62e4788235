import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forewarn.alerting.peaks import is_peak, marks_of
from forewarn.alerting.rating import FARTHEST_EXTRAPOLATION, ScoreHistory
from forewarn.data.results import MAP_WIDE, Run
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support import build


def marks(*clusters):
    return marks_of(Run(0, clusters))


def history(scores, **fields):
    past = ScoreHistory(build.monitor(**fields), DAYS)
    past.record({day: marks(cluster(llr=score)) for day, score in enumerate(scores)})
    return past


def days(rating, score, **more):
    return rating.rated(cluster(llr=score, **more)).recurrence_days


def test_a_score_equal_to_the_kth_peak_is_seen_once_in_a_kth_of_the_history():
    scores = np.zeros(186)
    scores[4:180:9] = np.arange(20, 0, -1)
    rating = history(scores).rating(186)
    assert [days(rating, score) for score in (11, 6, 1)] == [180 / 10, 180 / 15, 180 / 20]


def test_the_tail_rates_a_power_law_at_about_its_true_rate():
    random, found = np.random.default_rng(0), []
    for _ in range(200):
        scores = np.zeros(186)
        scores[4:180:9] = random.pareto(2, 20)  # over s with a chance of (1 + s)^-2
        found.append(1 / days(history(scores).rating(186), 20**0.5 - 1))
    assert 1 / 180 < np.mean(found) < 1.6 / 180  # never rarer than the count says, so cautious


def test_rarity_rises_with_the_score_and_is_marked_and_capped_beyond_the_history():
    rating = history(np.random.default_rng(0).gumbel(6, 1, 200)).rating(200)
    rated = [rating.rated(cluster(llr=llr)) for llr in np.geomspace(0.1, 1e9, 500)]
    found = [each.recurrence_days for each in rated]
    assert found == sorted(found)
    assert found[-1] == FARTHEST_EXTRAPOLATION * rating.tail.days
    assert all(each.capped == (each.recurrence_days == found[-1]) for each in rated)
    assert all(each.extrapolated == (each.recurrence_days > rating.tail.days) for each in rated)


def test_an_event_is_not_rated_against_its_own_start():
    scores = np.random.default_rng(0).gumbel(6, 1, 106)
    scores[100:] = 500
    assert history(scores).rating(106).rated(cluster(llr=100)).extrapolated


def test_an_extreme_episode_sets_no_bar_and_an_ordinary_one_does():
    past = history(np.random.default_rng(0).gumbel(6, 1, 100))
    calm = days(past.rating(100), 12)
    past.record({40: marks(cluster(places="x", llr=50)), 41: marks(cluster(places="x", llr=90))})
    assert days(past.rating(100), 12) < calm
    past.record({41: marks(cluster(places="x", llr=90, level="extreme"))})
    assert days(past.rating(100), 12) == calm


def test_a_waves_local_peaks_set_the_bar_for_two_budgets_only():
    def rated(day, wave):
        past = history(np.random.default_rng(0).gumbel(6, 1, day))
        whole = cluster(llr=wave, details=MAP_WIDE)
        past.record({40: marks(whole, *(cluster(places=place, llr=90) for place in "uvwxyz"))})
        return days(past.rating(day), 50)

    assert max(rated(90, wave=100), rated(120, wave=1)) < 30 < rated(120, wave=100)


def test_events_at_several_places_on_one_day_each_count():
    past = ScoreHistory(build.monitor(alert_every_days=1), DAYS)
    past.record(
        {d: marks(*(cluster(places=[f"{d} {n}"], llr=n) for n in range(1, 6))) for d in range(40)}
    )
    assert days(past.rating(40), 3) == pytest.approx(1 / 3, rel=0.02)


def test_a_short_history_needs_a_simulated_null_and_can_overrule_it():
    simulated = np.random.default_rng(0).gumbel(5, 1, 100).tolist()
    assert history([4.0] * 20).rating(20) is None
    calm, wild = (history([top] + [4.0] * 19).rating(20, simulated) for top in (4.0, 80.0))
    rated = calm.rated(cluster(llr=40))
    assert (rated.provisional, rated.recurrence_days > 30) == (True, True)
    assert days(wild, 40) < 30


def test_two_events_on_a_young_monitor_do_not_hide_each_other_but_many_do():
    def rated(places):
        past = history([1.0] * 5)
        past.record({5: marks(*(cluster(places=place, llr=40) for place in places))})
        return days(past.rating(5, [0.5, 1.0] * 12), 40, places="x")

    assert rated("xy") > 30 > rated("xyz")


@given(
    st.lists(
        st.tuples(
            st.sampled_from([-3, -1, 1, 2, 3, np.inf]), st.integers(0, 2), st.integers(0, 20)
        ),
        unique_by=lambda row: row[1:],
    )
)
def test_peaks_match_their_twin(rows):
    def twin(score, tag, period):
        rivals = [(abs(s), p) for s, t, p in rows if t == tag and 0 < abs(p - period) <= 3]
        beaten = any(s > score or (s == score and p < period) for s, p in rivals)
        return 0 < score < np.inf and not beaten

    found = is_peak(np.insert(np.array(rows, dtype=float).reshape(-1, 3), 2, 0, axis=1), 3)
    assert found.tolist() == [twin(*row) for row in rows]


@pytest.mark.parametrize("seed", range(3))
def test_a_history_that_slides_and_is_corrected_rates_as_a_fresh_one(seed):
    random, monitor = np.random.default_rng(seed), build.monitor(alert_every_days=12, max_window=3)
    past, recorded = ScoreHistory(monitor, DAYS), {}
    for day in range(150):
        for at in (day, *random.integers(0, day + 1, int(random.random() < 0.1)).tolist()):
            rows = random.integers([-2, 0, 0], [9, 4, 2], (random.integers(4), 3)) * 1.0
            recorded[at] = None if random.random() < 0.1 else rows
            past.record({at: recorded[at]})
        (fresh := ScoreHistory(monitor, DAYS)).record(recorded)
        ours, twin = (each.rating(day, simulated=[1.0]) for each in (past, fresh))
        assert type(ours) is type(twin)
        np.testing.assert_array_equal(ours.peaks, twin.peaks)
    assert len(ours.peaks) > 10
