import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from forewarn.api import run_replay
from forewarn.data.geography import Geography, Streets
from forewarn.errors import InputError
from forewarn.evaluate import outbreaks
from forewarn.evaluate.combining import combine
from forewarn.evaluate.parts import run_part
from forewarn.evaluate.splitting import Settings, plan
from forewarn.evaluate.trial import Trial
from tests.support import build
from tests.support.worlds import GRID, daily

COUNTS = build.panel(daily(300))
FIRST = COUNTS.first + 80


def results(monitor, **settings):
    parts = plan(COUNTS.calendar, monitor, Settings.of(settings), FIRST, COUNTS.last)
    made = [run_part(COUNTS, GRID, monitor, part) for part in reversed(parts)]
    return json.loads(json.dumps(made, allow_nan=False))


@pytest.mark.parametrize(
    "fields", [{}, {"score": "expectation", "max_window": 2, "reporting_lag": 1}]
)
def test_parts_give_what_one_replay_gives_with_and_without_an_outbreak(fields):
    monitor, settings = build.monitor(**fields), Settings(outbreaks=4, size=2.0)
    outcome = Trial(COUNTS, GRID, monitor, results(monitor, **settings.model_dump())).at(30)
    whole = run_replay(COUNTS, GRID, monitor, first=FIRST, last=COUNTS.last)
    assert (
        [(a.opened, a.resolved) for a in outcome.alerts]
        == [(a.opened, a.resolved) for a in whole.alerts]
        != []
    )
    assert outcome.share_under_alert == whole.share_under_alert

    detection = outcome.detections[2]
    outbreak = detection.outbreak
    injected = outbreak.injected(COUNTS, settings)
    alerts = run_replay(injected, GRID, monitor, first=outbreak.start, last=outbreak.end + 1).alerts
    [alert] = [a for a in alerts if a.notified[0].locations == detection.found]
    assert (outbreak.onset, alert.opened) == ("gradual", outbreak.start + detection.periods - 1)


def test_larger_outbreaks_and_more_alerts_mean_earlier_detection():
    monitor = build.monitor()
    small, large = (
        combine(COUNTS, GRID, monitor, results(monitor, outbreaks=16, size=size))
        for size in (1.01, 4.0)
    )
    assert small["detection"]["detection_rate"] < 0.2 < 0.9 < large["detection"]["detection_rate"]
    assert large["detection"]["overlap"] > 0.5
    kinds = {row["kind"]: row["time_to_detect"] for row in large["by_kind"]}
    assert kinds["sudden"] < kinds["gradual"]
    eager, *_, sparing = large["curve"]
    assert eager["alerts_per_30_days"] > sparing["alerts_per_30_days"]
    assert eager["time_to_detect"] < sparing["time_to_detect"]


@pytest.mark.parametrize(("method", "is_said"), [("ears", False), ("circular", True)])
def test_only_a_monitor_that_cannot_alert_is_said_never_to(method, is_said):
    monitor = build.monitor(method=method, significance="none")
    notes = combine(COUNTS, GRID, monitor, results(monitor, outbreaks=1))["notes"]
    assert any("never alerts" in note for note in notes) == is_said


def test_an_outbreak_changes_only_its_own_cells_and_may_follow_a_street():
    lines = tuple(shapely.LineString([(0, 100 * y), (400, 100 * y)]) for y in range(5))
    places = replace(GRID.locations, shapes=tuple(shapely.points(100 * GRID.locations.xy)))
    geography, settings = Geography(places, Streets(lines, False)), Settings(outbreaks=12)
    drawn = outbreaks.draw(COUNTS, geography, ("busier", "quieter"), COUNTS.periods, settings)
    assert len({(o.shape, o.onset, o.direction) for o in drawn}) == 12
    for outbreak in drawn:
        change = (outbreak.injected(COUNTS, settings).values - COUNTS.values)[:, 0]
        rows, columns = np.nonzero(change)
        assert {COUNTS.locations[column] for column in columns} == set(outbreak.locations)
        assert (
            outbreak.start <= COUNTS.first + rows.min() < COUNTS.first + rows.max() == outbreak.end
        )
        assert (change.sum() > 0) == (outbreak.direction == "busier")
        assert outbreak.shape != "street" or len(set(columns // 5)) == 1


def test_too_little_history_and_bad_settings_are_refused():
    monitor, short = build.monitor(), COUNTS.between(COUNTS.first, COUNTS.first + 30)
    [*_, part] = plan(short.calendar, monitor, Settings(), short.first, short.last)
    with pytest.raises(InputError, match="enough history from 2024-02-29"):
        run_part(short, GRID, monitor, part)
    with pytest.raises(InputError, match=r"size is 0\.5"):
        Settings.of({"size": 0.5})
