import pytest

from forewarn.alerting.tracking import Tracker
from forewarn.data.periods import Calendar
from forewarn.data.results import MAP_WIDE, Run
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support import build


def events(*runs, reported=True, calendar=DAYS, **fields):
    """Each run is a period and its clusters."""
    tracker = Tracker(build.monitor(calendar.cadence, **fields), calendar)
    return [
        (period, event)
        for period, *clusters in runs
        for event, _ in tracker.follow(Run(period, tuple(clusters)), lambda ids: reported)
    ]


def test_an_alert_opens_at_the_budget_holds_below_it_and_resolves_after_calm():
    runs = [(day, cluster(day, days=days)) for day, days in enumerate([29, 30, 8, 5, 8, 5, 5])]
    assert events(*runs) == [(1, "opened"), (6, "resolved")]
    assert events(*runs, reported=False) == [(1, "opened")]


def test_the_same_run_again_changes_nothing():
    assert events((0, cluster()), (0, cluster()), (1,), (1,), (1,)) == [(0, "opened")]


@pytest.mark.parametrize(
    ("later", "told"),
    [
        ({"llr": 19}, False),
        ({"llr": 20}, True),
        ({"places": "abc", "core": ("a",)}, False),
        ({"places": "abc", "core": ("a", "c")}, True),
    ],
)
def test_an_update_needs_a_clearly_stronger_or_a_different_cluster(later, told):
    assert ((1, "updated") in events((0, cluster()), (1, cluster(1, **later)))) == told


@pytest.mark.parametrize(
    "other", [{"direction": "quieter"}, {"details": MAP_WIDE}, {"places": "x"}]
)
def test_another_direction_scope_or_place_is_another_alert(other):
    assert events((0, cluster()), (1, cluster(1), cluster(1, **other)))[-1] == (1, "opened")


def test_each_alert_raises_the_bar_and_each_budget_lowers_it_to_a_half():
    def opened(days, day=0, **fields):
        runs = (0,), (day, *(cluster(places=place, days=days) for place in "abcd"))
        return len(events(*runs, **fields))

    assert [opened(days) for days in (29, 30, 36, 44, 52)] == [0, 1, 2, 3, 4]
    assert [opened(15.01, day) for day in (30, 120, 3000)] == [0, 1, 1]
    assert (opened(14.9, 3000), opened(30, replicates=99)) == (0, 4)


def extreme(end, count, place="a"):
    details = {"extreme": {place: count}}
    return cluster(end, llr=1, days=None, level="extreme", core=(place,), details=details)


def test_an_extreme_cluster_needs_no_rating_and_spends_no_budget():
    later = cluster(1, places="x", days=30)
    assert events((0, extreme(0, 300)), (1, later)) == [(0, "opened"), (1, "opened")]


def test_an_extreme_count_is_told_when_it_is_new_doubled_or_elsewhere():
    runs = [
        cluster(llr=500),
        extreme(1, 300),
        extreme(2, 310),
        extreme(3, 600),
        extreme(4, 90, "b"),
    ]
    runs += [cluster(5, llr=500), extreme(6, 300)]
    assert [day for day, _ in events(*enumerate(runs))] == [0, 1, 3, 4, 6]


def test_what_comes_back_each_morning_is_one_alert_unless_it_is_clearly_stronger():
    def openings(scores):
        mornings = {
            24 * day: (cluster(24 * day, llr=llr),) for day, llr in enumerate(scores) if llr
        }
        runs = [(hour, *mornings.get(hour, ())) for hour in range(24 * len(scores))]
        return [
            h // 24 for h, event in events(*runs, calendar=Calendar("hour")) if event == "opened"
        ]

    assert openings([10, 12, 10, 12, 25, 0, 0, 10]) == [0, 4, 7]
