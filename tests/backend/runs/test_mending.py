"""An old correction remakes the frames that it can reach, and no others."""

import pytest

from tests.support import town
from tests.support.calls import start
from tests.support.tables import frames_written, results
from tests.support.variations import further_unless
from tests.support.work import work, work_on_new_periods

DAYS = 190
# So that a correction's reach ends well before the counts do.
FIELDS = {"forecast": "seasonal", "score": "expectation", "alert_every_days": 4, "max_window": 2}


@pytest.mark.parametrize("days", further_unless([(20,), (60, 20), (20, 60)], (20, 60)))
def test_mended_frames_are_those_of_a_fresh_replay(api, database, days):
    corrected = town.counts(DAYS, surge=days)
    start(api, town.counts(DAYS), **FIELDS)
    before = frames_written(database)
    for day in days:
        town.push(api, corrected, day, day + 1)
        work_on_new_periods()
    work()
    after, mended = frames_written(database), results(database, "town")["frames"]
    assert [after[p] == before[p] for p in corrected.periods[-4:-1]] == [True] * 3
    api.delete("/datasets/town/monitors/main").raise_for_status()
    town.watch(api, **FIELDS)
    work()
    assert mended == results(database, "town")["frames"]
