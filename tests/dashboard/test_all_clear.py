"""All clear means that we looked, lately, and nothing is there. Today and the report agree."""

from datetime import timedelta

import pytest

from forewarn_backend.core.database import now
from tests.support import pages, town
from tests.support.calls import end_snoozes, post
from tests.support.work import work

DAYS = 50
# So seldom that chance raises nothing.
QUIET = {"alert_every_days": 3650}


def watch(api, days_ago=1, surge=(), stop=None, **settings):
    counts = town.counts(DAYS, start=str(now().date() - timedelta(DAYS - 1 + days_ago)))
    counts.values[list(surge), 0, 0] *= 20
    town.create(api, **{"grace_minutes": 0} | settings)
    town.push(api, counts, stop=stop)
    town.watch(api, **QUIET)
    work()
    return counts


def headline(api):
    on_pages = [pages.every(pages.shown(api, path), "Div") for path in ("/", "/report")]
    [today], [report] = (
        [pages.text(div) for div in divs if "headline" in div["props"].get("className", "")]
        for divs in on_pages
    )
    assert today == report
    return today


def test_it_is_given_on_fresh_and_whole_counts_once_they_have_been_looked_at(api):
    counts = watch(api, stop=-1)
    assert headline(api).startswith("All clear")
    town.push(api, counts, -1)
    assert "All clear" not in headline(api) and "yet to be looked at" in headline(api)
    work()
    assert headline(api).startswith("All clear")
    town.create(api, "unwatched")
    town.push(api, counts, name="unwatched")
    assert headline(api).startswith("No alerts, but nothing watches 1 dataset")


def test_it_is_not_given_on_old_counts_even_if_the_feed_is_never_late(api):
    watch(api, days_ago=202, stale_after_minutes=0)
    assert "All clear" not in headline(api) and "ended 201 days ago" in headline(api)


@pytest.mark.parametrize(
    ("kind", "silent"), [("cases", 2), ("cases", 1), ("sensor", 15), ("sensor", 2), ("sensor", 1)]
)
def test_silent_locations_are_named_and_only_a_few_are_let_pass(api, kind, silent):
    counts = watch(api, stop=-1, kind=kind)
    day = counts.calendar.label(counts.last)
    rows = (f"{id_},{day},40\n" for id_ in counts.locations[silent:])
    post(api, "location,time,count\n" + "".join(rows)).raise_for_status()
    work()
    assert headline(api).startswith("All clear") == (silent == 1)
    assert f"{silent} of 16 locations in town" in headline(api)


@pytest.mark.parametrize("verdict", ["false_alarm", "data_artefact"])
def test_an_alert_with_a_verdict_goes_on_until_its_counts_come_back(api, verdict):
    watch(api, surge=[DAYS - 1])
    [alert] = town.alerts(api, status="open")
    api.patch(f"/alerts/{alert['id']}", json={"verdict": verdict}).raise_for_status()
    assert headline(api).startswith("Nothing new, 1 alert ongoing")
    groups = {
        pages.every(group)[0]: group for group in pages.every(pages.shown(api, "/"), "Section")
    }
    assert alert["summary"] in pages.text(groups["Ongoing"])
    assert alert["summary"] not in pages.text(groups.get("Ended"))


def test_an_alert_whose_snooze_has_run_out_must_be_acknowledged_again(api):
    watch(api, surge=[DAYS - 1])
    path = f"/alerts/{town.alerts(api, status='open')[0]['id']}"
    snooze = {"acknowledged": True, "snoozed_until": (now() + timedelta(1)).isoformat()}
    assert not api.patch(path, json=snooze).json()["needs_attention"]
    end_snoozes(now())
    assert api.get(path).json()["needs_attention"] and headline(api).startswith("1 new alert")
    api.patch(path, json={"acknowledged": True}).raise_for_status()
    assert headline(api).startswith("Nothing new")
