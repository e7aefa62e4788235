import json

import pytest

from tests.support import build, town
from tests.support.command import forewarn


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """An ordinary rise on 10 April, and an extreme count on the 29th, the last day."""
    folder, counts = tmp_path_factory.mktemp("town"), town.quiet_counts(120)
    counts.values[100, 0, town.CORNER] = 35
    counts.values[-1, 0, 15] = 300
    (folder / "counts.csv").write_text(build.wide_csv(counts))
    (folder / "places.csv").write_text(build.locations_csv(town.GEOGRAPHY))
    return folder / "counts.csv", "--locations", folder / "places.csv"


@pytest.mark.parametrize("command", ["scan", "replay"])
def test_an_extreme_is_marked_and_comes_first(files, command):
    _, first, *rest = forewarn(command, *files).stdout.splitlines()
    assert "EXTREME: " in first
    assert not any("EXTREME" in line for line in rest)


def test_evaluate_says_which_events_were_named(files, tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("name,locations,first_period\n[b]Fair,L000,2024-04-09\nOld,L001,2020-01-01\n")
    arguments = ("evaluate", *files, "--outbreaks", 0, "--events", events)
    fair, old = json.loads(forewarn(*arguments, "--json").stdout)["events"]
    assert (fair["named_at"], fair["periods_after"], old["outcome"]) == ("2024-04-10", 1, "outside")
    text = forewarn(*arguments).stdout
    assert all(said in text for said in ("[b]Fair", "1 day after its start", "Outside the span"))

    events.write_text("name,locations,first_period\nFair,L999,2024-04-09\n")
    done = forewarn(*arguments)
    assert (done.returncode, "events.csv, line 2" in done.stderr) == (2, True)
