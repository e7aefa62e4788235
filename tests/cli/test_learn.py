import json

import numpy as np
import pytest

from tests.support import build
from tests.support.command import forewarn

MAP = build.points(np.random.default_rng(0).random((60, 2)))


def test_learn_prints_a_monitor_that_scan_can_use(tmp_path):
    values = np.full((100, 60), 50)
    values[80:85, 3] = values[-1, 7] = 150
    files = {
        "counts.csv": build.wide_csv(build.panel(values)),
        "places.csv": build.locations_csv(MAP),
        "labels.csv": "type,locations,start,end\nflu,L003,2024-03-21,2024-03-25\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    data = (tmp_path / "counts.csv", "--locations", tmp_path / "places.csv", "--json")
    learned = forewarn("learn", *data, "--labels", tmp_path / "labels.csv", "--set", "max_window=2")
    monitor = json.loads(learned.stdout)
    assert (monitor["method"], monitor["max_window"]) == ("gfss", 2)
    assert monitor["events"][0]["effects"]["count"] == pytest.approx(3, 0.05)
    (tmp_path / "monitor.json").write_text(learned.stdout)
    result = json.loads(forewarn("scan", *data, "--monitor", tmp_path / "monitor.json").stdout)
    assert result["clusters"][0]["locations"] == ["L007"]
    assert result["posterior"]["events"]["flu"] > 0.99
