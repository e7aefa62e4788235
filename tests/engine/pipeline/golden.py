"""Generated counts, and what each method makes of them: python -m tests.engine.pipeline.golden

Running it saves the results again. Do that only for a change that is meant to alter them, name
the cases that it should alter, and raise the version of the stage that changed.
"""

import gzip
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import forewarn
from forewarn.data.periods import calendar_by
from forewarn.evaluate.combining import combine
from forewarn.evaluate.parts import run_part
from forewarn.evaluate.splitting import Settings, plan
from tests.support import build

SAVED = Path(__file__).with_name("golden.json.gz")
SIDE = 4
_POINTS = build.points([(100 * x, 120 * y + 7 * x) for y in range(SIDE) for x in range(SIDE)])
_PEOPLE = {"population": np.linspace(2000, 6000, SIDE * SIDE)}
GEOGRAPHY = forewarn.Geography(replace(_POINTS.locations, properties=_PEOPLE))
_PERIODS = {"hour": 24 * 27, "day": 170, "week": 200, "month": 90}
_BUDGET = {"hour": 4, "day": 20, "week": 140, "month": 730}
_SCANS = {name: {"method": name} for name in ("circular", "planar", "network", "gfss")}
_REFERENCE = {"reference_period": ["2021-01-04", "2021-02-28"]}

# By name: the cadence, the monitor's fields, and what is special about the inputs.
CASES = {
    f"{name}, {cadence}": (cadence, fields, ())
    for name, fields in _SCANS.items()
    for cadence in ("hour", "day", "week")
} | {
    "ears, day": ("day", {"method": "ears"}, ()),
    "ears C3, week": ("week", {"method": "ears", "variant": "C3", "significance": "none"}, ()),
    "farrington, week": ("week", {"method": "farrington", "years": 3}, ()),
    "expectation": ("day", {"score": "expectation", "forecast": "seasonal"}, ()),
    "relative": ("day", {"score": "expectation", "change": "relative"}, ()),
    "holt-winters": ("hour", {"forecast": "holt-winters", "cleaning": "paper"}, ()),
    "population": ("day", {"score": "population", "study_period": 40}, ()),
    "permutation": ("day", {"score": "permutation", "study_period": 40}, ()),
    "permutation, month": ("month", {"score": "permutation", "study_period": 24}, ()),
    "monte carlo": ("day", {"replicates": 49, "max_window": 3}, ()),
    "monte carlo, overdispersed": ("week", {"replicates": 49, "score": "overdispersed"}, ()),
    "network circles": ("day", {"method": "network", "max_neighbours": 4}, ()),
    "reference": ("day", _REFERENCE, ()),
    "short reference": ("day", {"reference_period": ["2021-01-04", "2021-01-21"]}, ()),
    "gfss reference": ("day", _SCANS["gfss"] | _REFERENCE, ()),
    "lag": ("day", {"reporting_lag": 2}, ()),
    "lag, hour": ("hour", {"reporting_lag": 5, "direction": "quieter"}, ()),
    "run_every": ("day", {"run_every": 3}, ()),
    "special days": ("day", {"country": "US", "special_dates": ["2021-04-14"]}, ()),
    "streams": ("day", {"combine_streams": True}, ("streams",)),
    "each stream": ("day", {}, ("streams",)),
    "one stream": ("day", {"streams": ["b"]}, ("streams",)),
    "gfss streams": ("day", _SCANS["gfss"], ("streams",)),
    "baselines": ("day", {}, ("baselines",)),
    "baselines, score named": ("day", {"score": "overdispersed"}, ("baselines",)),
    "baselines, gfss": ("day", _SCANS["gfss"], ("baselines",)),
    "over a year": ("day", {}, ("long",)),
    "evaluate": ("day", {}, ("evaluate",)),
    "evaluate, hour": ("hour", {}, ("evaluate",)),
    "evaluate, gfss": ("week", _SCANS["gfss"], ("evaluate",)),
    "evaluate, ears": ("day", {"method": "ears", "reporting_lag": 1}, ("evaluate",)),
    "evaluate, reference": ("day", _REFERENCE, ("evaluate",)),
}  # fmt: skip


def world(unit, streams=1, periods=None):
    """Noisy counts with rises, a fall, a map-wide change and faults; and their true means."""
    periods, random = periods or _PERIODS[unit], np.random.default_rng(5)
    time = np.arange(periods)[:, None, None]
    cycle = 1 + 0.4 * np.sin(2 * np.pi * time / {"hour": 24, "day": 7}.get(unit, 52))
    means = cycle * np.linspace(20, 60, SIDE * SIDE) / np.arange(1, streams + 1)[:, None]
    risk = random.gamma(80, 1 / 80, means.shape)

    def during(share, length):
        return slice(int(share * periods), int(share * periods) + length)

    risk[during(0.62, 4), -1, [0, 1, 4]] *= 2.5
    risk[during(0.72, 3), :, [10, 11]] *= 0.3
    risk[during(0.81, 5)] *= 1.6
    risk[during(0.82, 3), :, [2, 3]] *= 2
    risk[-4:, :, [12, 13]] *= np.arange(2, 6)[:, None, None]
    values = random.poisson(means * risk).astype(float)
    values[during(0.66, 6), :, [0, 1]] = np.nan
    values[during(0.76, 6), :, 7] = 0
    values[during(0.9, 1)] = np.nan
    calendar = calendar_by(unit, "UTC")
    start = calendar.parse("2014-01-01" if unit == "month" else "2021-01-04")
    counts = replace(build.panel(values), calendar=calendar, first=start)
    return counts, replace(counts, values=means)


def results(name):
    unit, fields, special = CASES[name]
    counts, means = world(unit, 1 + ("streams" in special), 450 * ("long" in special))
    monitor = forewarn.Monitor.of({"alert_every_days": _BUDGET[unit], **fields}, unit)
    calendar, given = counts.calendar, means if "baselines" in special else None
    if "evaluate" in special:
        parts = plan(calendar, monitor, Settings.of({"outbreaks": 8}), counts.first, counts.last)
        done = [run_part(counts, GEOGRAPHY, monitor, part) for part in parts]
        return combine(counts, GEOGRAPHY, monitor, done)
    found = {}
    late = counts.last - len(counts.periods) // 4
    for first in (counts.first, late) if "long" in special else (counts.first,):
        replay = forewarn.run_replay(
            counts, GEOGRAPHY, monitor, first=first, last=counts.last, baselines=given
        )
        found[f"replay from {first}"] = replay.to_json(calendar, GEOGRAPHY.locations)
    for share in (0.02, 0.2, 0.825, 1):
        at = counts.first + int(share * (len(counts.periods) - 1))
        run = forewarn.run_scan(counts, GEOGRAPHY, monitor, at=at, baselines=given)
        heat = None if run.heat is None else np.nan_to_num(run.heat, nan=-999).tolist()
        found[f"scan at {at}"] = run.to_json(calendar) | {"heat": heat}
    return json.loads(json.dumps(found))


def saved():
    return json.loads(gzip.decompress(SAVED.read_bytes()))


if __name__ == "__main__":
    fresh = {name: results(name) for name in sys.argv[1:] or CASES}
    text = json.dumps((saved() if sys.argv[1:] else {}) | fresh)
    SAVED.write_bytes(gzip.compress(text.encode(), mtime=0))
