"""Threads, and baselines that are held a span at a time, change no result."""

from dataclasses import replace

import numpy as np
import pytest

from forewarn.api import run_replay, run_scan
from forewarn.data.series import Series
from forewarn.pipeline import in_memory, sharing
from tests.engine.pipeline import golden


def with_strata(counts):
    young = np.floor(counts.values * np.random.default_rng(0).random(counts.values.shape))
    keys = tuple(Series(s, age).key for age in ("young", "old") for s in counts.streams)
    values = np.concatenate([young, counts.values - young], axis=1)
    return replace(counts, parts=replace(counts, streams=keys, values=values))


def results(counts, fields):
    shares = []
    found = run_replay(counts, golden.GEOGRAPHY, fields, progress=shares.append)
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (len(counts.periods), 1)
    return [vars(replace(alert, id=None)) for alert in found.alerts], found.notices


@pytest.mark.parametrize(
    ("cadence", "periods", "dressed", "fields"),
    [
        ("day", 150, with_strata, {}),
        (
            "day",
            70,
            replace,
            {"reference_period": ["2021-01-04", "2021-01-21"], "reporting_lag": 2},
        ),
        ("hour", 480, replace, {"alert_every_days": 1}),
    ],
)
def test_three_threads_and_little_memory_give_what_one_does(
    monkeypatch, cadence, periods, dressed, fields
):
    counts = dressed(golden.world(cadence, periods=periods)[0])
    alone, heat = results(counts, fields), run_scan(counts, golden.GEOGRAPHY, fields).heat
    monkeypatch.setenv("FOREWARN_THREADS", "3")
    monkeypatch.setattr(sharing, "FEWEST_CELLS_TO_SHARE", 0)
    monkeypatch.setattr(in_memory, "_CELLS_HELD", 1)
    monkeypatch.setattr(in_memory, "_CELLS_ISSUED", {cadence: 1})
    assert results(counts, fields) == alone
    assert alone[0]
    np.testing.assert_array_equal(run_scan(counts, golden.GEOGRAPHY, fields).heat, heat)
