"""The driver gives the same results however its work is split, stopped and resumed."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.alerting.peaks import marks_of
from forewarn.alerting.tracking import Tracker
from forewarn.pipeline import driver as driving
from forewarn.pipeline.driver import Driver
from forewarn.pipeline.in_memory import MemoryStore
from tests.engine.pipeline import golden
from tests.support import build

COUNTS, _ = golden.world("day", periods=70)


class Keeping(MemoryStore):
    """Remembers scans as a database would, and nothing else."""

    def __init__(self, monitor, kept):
        super().__init__(COUNTS, golden.GEOGRAPHY, monitor, COUNTS.last)
        self.kept = kept

    def marks(self, first, last):
        return {p: marks_of(scan.run) for p, scan in self.kept.items() if first <= p <= last}

    def scans(self, periods):
        return self.kept


def gist(steps):
    return [
        (step.run.to_json(COUNTS.calendar), [vars(replace(a, id=None)) for a in step.alerts])
        for step in steps
    ]


def whole(monitor, kept=None):
    return list(Driver(Keeping(monitor, kept or {})).steps(COUNTS.periods, tracked=COUNTS.periods))


@pytest.mark.parametrize(
    "fields", [{}, {"reporting_lag": 2}, {"reference_period": ["2021-01-04", "2021-01-21"]}]
)
@settings(max_examples=3)
@given(cuts=st.sets(st.integers(1, 69), min_size=1, max_size=4), at_once=st.integers(1, 30))
def test_a_new_driver_goes_on_from_the_marks_and_the_tracker_alone(fields, cuts, at_once):
    monitor, kept, steps = build.monitor(**fields), {}, []
    tracker, edges = Tracker(monitor, COUNTS.calendar), [0, *sorted(cuts), None]
    for start, stop in pairwise(edges):
        store = Keeping(monitor, kept)
        store.periods_at_once = at_once
        for step in Driver(store, None, tracker).steps(
            COUNTS.periods[start:stop], tracked=COUNTS.periods
        ):
            kept[step.run.period] = step.scan
            steps.append(step)
    assert gist(steps) == gist(whole(monitor))
    assert any(step.events for step in steps)


def test_a_new_budget_rates_stored_scans_as_it_would_new_ones():
    kept = {step.run.period: step.scan for step in whole(build.monitor())}
    looser = build.monitor(alert_every_days=5)
    again = whole(looser, kept)
    assert not any(step.is_new for step in again)
    assert gist(again) == gist(whole(looser)) != gist(whole(build.monitor()))


def test_slow_work_is_handed_over_in_shorter_chunks(monkeypatch):
    driver, steps = Driver(Keeping(build.monitor(), {})), list(range(7))
    driver.store.periods_at_once = 3
    monkeypatch.setattr(driving, "CHUNK_SECONDS", 1e9)
    assert list(driver.chunks(steps)) == [[0, 1, 2], [3, 4, 5], [6]]
    monkeypatch.setattr(driving, "CHUNK_SECONDS", 0)
    assert list(driver.chunks(steps)) == [[step] for step in steps]
