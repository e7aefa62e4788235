import json

import pytest

from tests.engine.studies.maps import archipelago, trending
from tests.support import build
from tests.support.command import forewarn


def command(folder, values, *arguments):
    (folder / "counts.csv").write_text(build.wide_csv(build.panel(values, "week")))
    (folder / "places.csv").write_text(build.locations_csv(build.lattice(4)))
    files = (folder / "counts.csv", "--locations", folder / "places.csv")
    return forewarn("study", *files, *arguments)


def test_study_prints_a_ranked_table(tmp_path):
    done = command(tmp_path, trending(unusual=[9]), "--model", "cusum", "--from", "2024-01-08")
    summary, _, first, *_ = done.stdout.splitlines()
    assert summary.startswith("Flagged 1 of 16 areas") and "2024-01-08" in summary
    assert first.split()[::3] == ["L009", "yes"]


def test_study_refuses_a_bad_setting_without_a_traceback(tmp_path):
    done = command(tmp_path, trending(), "--set", "seeds=3")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == 'The study: "seeds" is not a field. Did you mean "seed"?\n'


@pytest.mark.slow
def test_study_forecasts_an_index_as_json(tmp_path):
    settings = ("--set", "threshold=12.5", "--set", "draws=200")
    done = command(tmp_path, trending(periods=40) / 7, "--model", "exceedance", *settings, "--json")
    result = json.loads(done.stdout)
    assert result["threshold"] == 12.5
    assert [area["location"] for area in result["areas"]] == list(archipelago().ids)
    assert all(area["flagged"] == (area["probability"] > 0.5) for area in result["areas"])
