"""A replay of revisions.csv, against the live monitor that took the same pushes."""

import json
from datetime import timedelta

from forewarn_backend.counts import pushing
from tests.support import build, town
from tests.support.command import forewarn
from tests.support.work import work


def test_a_replay_raises_what_the_live_monitor_did_before_the_counts_were_corrected(
    api, monkeypatch, tmp_path
):
    right, mistyped = town.counts(surge=[156]), town.counts(surge=[152])
    label = right.calendar.label

    def push_on(day, counts, first):
        moment = right.calendar.start(right.first + day + 1) + timedelta(hours=2)
        monkeypatch.setattr(pushing, "now", lambda: moment)
        town.push(api, counts, first, day + 1)
        work()

    town.create(api, stale_after_minutes=0)
    town.watch(api)
    push_on(149, right, 0)
    # The false surge of day 152 is withdrawn on day 154. The real one of 156 is told on 158.
    for day in range(150, 160):
        counts = mistyped if day in (152, 153, 156, 157) else right
        push_on(day, counts, day if day in (156, 157) else day - 2)

    def replayed(name):
        (tmp_path / name).write_bytes(api.get(f"/datasets/town/{name}").content)
        (tmp_path / "map.csv").write_text(build.locations_csv(town.GEOGRAPHY))
        done = forewarn("replay", tmp_path / name, "--locations", tmp_path / "map.csv", "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["alerts"]

    def corner_days(alerts):
        """When each alert first named the corner. A chance alert beside it may have been open."""
        named = (
            [u for u in a["updates"] if set(u["locations"]) == town.CORNER_IDS] for a in alerts
        )
        return {updates[0]["time"] for updates in named if updates}

    as_known, in_hindsight = replayed("revisions.csv"), replayed("counts.csv")
    assert label(right.first + 152) in corner_days(as_known) - corner_days(in_hindsight)
    assert label(right.first + 156) in corner_days(in_hindsight) - corner_days(as_known)
    live = [town.course(alert) for alert in town.alerts(api)]
    assert live[:0:-1] == [town.course(alert) for alert in as_known[:-1]]
    assert [a["ended_because"] for a in town.alerts(api)][:0:-1] == [
        a["ended_because"] for a in as_known[:-1]
    ]
    # Both raise the late surge on day 158. A live monitor first runs its latest period again,
    # and so dates the alert a day earlier than a replay does.
    assert as_known[-1]["opened"] == label(right.first + 158)
    assert corner_days(town.alerts(api)[:1]) == {label(right.first + 157)}
