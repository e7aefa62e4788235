"""With `--baselines`, the score that a monitor leaves unsaid is chosen once, and shown."""

import json

import numpy as np
import pytest

from forewarn.api import run_scan
from tests.support import build, town
from tests.support.command import forewarn

# Three locations, on the last day, against 40 each.
OBSERVED, EXPECTED = 3 * 100, 3 * 40
TEXTBOOK_SCORE = OBSERVED * np.log(OBSERVED / EXPECTED) - (OBSERVED - EXPECTED)
COUNTS, BASELINES = town.counts(days=40), build.panel(np.full((40, 16), EXPECTED / 3))
COUNTS.values[-1, 0, town.CORNER] = OBSERVED / 3


@pytest.fixture
def run(tmp_path):
    files = {
        "counts.csv": build.wide_csv(COUNTS),
        "baselines.csv": build.wide_csv(BASELINES),
        "places.csv": build.locations_csv(town.GEOGRAPHY),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def command(name, fields):
        (tmp_path / "monitor.json").write_text(json.dumps(fields))
        result = forewarn(
            name, tmp_path / "counts.csv", "--locations", tmp_path / "places.csv",
            "--baselines", tmp_path / "baselines.csv", "--monitor", tmp_path / "monitor.json",
            "--json",
        )  # fmt: skip
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return command


@pytest.mark.parametrize(("command", "findings"), [("scan", "clusters"), ("replay", "alerts")])
def test_the_settings_that_are_printed_give_the_same_result_again(run, command, findings):
    first = run(command, {})
    assert first[findings]
    assert first["settings"]["score"] == "expectation"
    assert run(command, first["settings"]) == first


@pytest.mark.parametrize("fields", [{}, {"change": "both"}])
def test_with_no_score_named_given_baselines_get_the_textbook_score(run, fields):
    found = run("scan", fields)
    assert found["clusters"][0]["llr"] == pytest.approx(TEXTBOOK_SCORE)
    assert found["settings"]["score"] == "expectation"


def test_the_defaults_spelled_out_keep_the_score_that_they_name(run):
    found = run("scan", {"method": "circular", "score": "overdispersed", "change": "both"})
    monitor = build.monitor(score="overdispersed")
    wanted = run_scan(COUNTS, town.GEOGRAPHY, monitor, baselines=BASELINES).clusters[0].llr
    assert found["clusters"][0]["llr"] == pytest.approx(wanted)
    assert 0 < wanted < TEXTBOOK_SCORE - 1
    assert found["settings"]["score"] == "overdispersed"
