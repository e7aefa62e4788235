"""What a change of settings must leave alone, and what it must clear away, on real processes."""

import itertools
from datetime import timedelta

import numpy as np
import psycopg
import pytest

from forewarn.api import run_scan
from forewarn_backend.core.database import now
from tests.support import build, town
from tests.support.following import Run
from tests.support.servers import eventually
from tests.support.tables import baselines_per_period, scans_written

pytestmark = pytest.mark.slow

# The textbook score finds every one of the town's surges, however alike they are.
TEXTBOOK = {"score": "expectation", "forecast": "seasonal"}
_NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def stack(service):
    """The shared service, left with the datasets that it had."""

    def names():
        return {dataset["name"] for dataset in service.api.get("/datasets").json()["items"]}

    before = names()
    yield service
    for name in names() - before:
        service.api.delete(f"/datasets/{name}").raise_for_status()


class Scene:
    """A town of its own, with a webhook. Each step waits until the workers have done with it."""

    def __init__(self, service, receiver):
        self.api, self.database = service.api, service.database_url
        self.name = f"town-{next(_NUMBERS)}"
        self.path, self.receiver = f"/datasets/{self.name}", receiver
        town.create(self.api, self.name)
        hook = self.api.post("/webhooks", json={"url": receiver.url, "datasets": [self.name]})
        self.webhook = f"/webhooks/{hook.raise_for_status().json()['id']}"

    def start(self, counts, stop=None, **fields):
        town.push(self.api, counts, stop=stop, name=self.name)
        self.watch(**fields)

    def watch(self, monitor="main", **fields):
        town.watch(self.api, self.name, monitor, **fields)
        return self.run(monitor)

    def push(self, counts, first, stop=None):
        town.push(self.api, counts, first, stop, name=self.name)
        return self.run()

    def run(self, monitor="main"):
        return Run(self.api, self.name, monitor).finish()

    def alerts(self, **query):
        return town.alerts(self.api, self.name, limit=1000, **query)

    def in_corner(self):
        """The ids of the listed alerts about the town's surges, the earliest first."""
        found = sorted(self.alerts(), key=lambda alert: alert["opened"])
        return [alert["id"] for alert in found if set(alert["locations"]) == town.CORNER_IDS]

    def told(self):
        """The type of each message so far, and its alert's id."""

        def all_delivered():
            log = self.api.get(f"{self.webhook}/deliveries").json()["items"]
            return all(delivery["status"] == "delivered" for delivery in log)

        eventually(all_delivered)
        return [(event["type"], event["data"]["id"]) for event in self.receiver.events()]

    def scans(self):
        return scans_written(self.database, self.name)

    def baselines(self):
        return baselines_per_period(self.database, self.name)


@pytest.fixture
def scene(stack, receiver):
    made = Scene(stack, receiver)
    yield made
    for path in (made.webhook, made.path):
        stack.api.delete(path).raise_for_status()


def test_a_new_budget_sends_nothing_without_new_counts(scene):
    # An alert opens on day 58. On day 59 it has moved, and is as rare as 1 in 10 to 15 days:
    # worth an update under a budget of 10, though not under one of 30.
    fields = TEXTBOOK | {"max_window": 1}
    counts = build.panel(np.random.default_rng(0).poisson(40, (60, 16)))
    counts.values[58, 0, 0] *= 2
    for count in range(50, 80):
        counts.values[59, 0, [0, 4]] = 55, count
        best = run_scan(counts, town.GEOGRAPHY, build.monitor(**fields)).clusters[0]
        if best.recurrence_days > 10:
            break
    scene.start(counts, stop=59, **fields)
    [cluster, *_] = scene.push(counts, 59)["clusters"]
    assert 10 < cluster["recurrence_days"] < 15
    assert {"L000", "L004"} <= set(cluster["locations"])
    [alert], told = scene.alerts(status="open"), scene.told()
    assert [kind for kind, about in told if about == alert["id"]] == ["alert.opened"]
    scene.watch(**fields, alert_every_days=10)
    assert scene.told() == told
    assert alert["id"] in [still["id"] for still in scene.alerts(status="open")]


def test_a_new_budget_rates_history_again_without_scanning_it(scene):
    counts = town.counts(60, surge=[59])
    scene.start(counts)
    before = scene.scans()
    found = scene.watch(alert_every_days=20)
    assert (len(before), scene.scans()) == (60, before)
    wanted = run_scan(counts, town.GEOGRAPHY, build.monitor(alert_every_days=20))
    assert found["clusters"] == wanted.to_json(counts.calendar)["clusters"]


def test_a_longer_window_does_not_announce_an_outbreak_that_has_ended_again(scene):
    counts = town.counts(71, surge=[64, 65])
    scene.start(counts, stop=63, method="gfss", max_window=2)
    scene.push(counts, 63, 70)
    [id_], told = scene.in_corner(), scene.told()
    events = [kind for kind, about in told if about == id_]  # its second day doubles its score
    assert events == ["alert.opened", "alert.updated", "alert.resolved"]
    [cluster, *_] = scene.watch(method="gfss", max_window=7)["clusters"]
    assert set(cluster["locations"]) == town.CORNER_IDS  # the new window still holds the surge
    assert scene.told() == told
    scene.push(counts, 70)
    assert "alert.opened" not in [kind for kind, _ in scene.told()[len(told) :]]
    assert scene.in_corner() == [id_]


@pytest.mark.parametrize("whose", ["monitor", "dataset"])
def test_a_special_date_that_is_still_to_come_replays_nothing(scene, whose):
    scene.start(town.counts(84, surge=[45, 46, 82, 83]), **TEXTBOOK)
    alerts, told = scene.alerts(), scene.told()
    assert {alert["replayed"] for alert in alerts} == {True, False}
    scans, dates = scene.scans(), [str(now().date() + timedelta(30))]
    if whose == "monitor":
        scene.watch(**TEXTBOOK, special_dates=dates)
    else:
        town.create(scene.api, scene.name, special_dates=dates)
    assert scene.run()["settings"]["special_dates"] == dates
    assert (scene.alerts(), scene.told()) == (alerts, told)
    assert scene.scans() == scans


def test_a_special_date_counts_once_it_has_come_though_it_replayed_nothing(scene):
    counts = town.counts(60, surge=[58])
    dates = [counts.calendar.label(counts.first + 58)]
    scene.start(counts, stop=55)
    scene.watch(special_dates=dates)
    special, ordinary = (
        run_scan(counts, town.GEOGRAPHY, build.monitor(special_dates=days)).to_json(counts.calendar)
        for days in (dates, [])
    )
    assert scene.push(counts, 55)["clusters"] == special["clusters"] != ordinary["clusters"]


def test_alerts_that_new_settings_find_again_keep_their_ids(scene):
    scene.start(town.counts(120, surge=[45, 46, 82, 83, 119]), **TEXTBOOK)
    ids, told = scene.in_corner(), scene.told()
    assert len(ids) == 3
    scene.watch(**TEXTBOOK, max_window=5)
    assert (scene.in_corner(), scene.told()) == (ids, told)
    assert not any(alert["superseded"] for alert in scene.alerts())


def test_an_alert_over_a_year_old_that_nobody_was_told_of_outlives_a_change(scene):
    counts = town.counts(460, surge=[45])
    scene.start(counts, stop=60, method="ears")
    old = [a for a in scene.alerts() if a["opened"] == counts.calendar.label(counts.first + 45)]
    assert {alert["replayed"] for alert in old} == {True}
    scene.push(counts, 60)
    scene.watch(method="ears", min_sd=1)
    for alert in old:
        answer = scene.api.get(f"/alerts/{alert['id']}")
        assert (answer.status_code, answer.json().get("opened")) == (200, alert["opened"])


def test_alerts_that_new_settings_do_not_find_are_superseded_and_listed_if_anyone_knew(scene):
    counts = town.counts(135, surge=[45, 46, 82, 83, 120, 121])
    scene.start(counts, stop=118, **TEXTBOOK)
    scene.push(counts, 118)
    unseen, triaged, announced = ids = scene.in_corner()
    scene.api.patch(f"/alerts/{triaged}", json={"acknowledged": True}).raise_for_status()
    told = scene.told()
    assert {about for _, about in told} & set(ids) == {announced}
    scene.watch(**TEXTBOOK, direction="quieter")
    answers = [scene.api.get(f"/alerts/{id_}") for id_ in ids]
    assert [answer.status_code for answer in answers] == [200] * 3
    assert [answer.json()["superseded"] for answer in answers] == [True] * 3
    listed = {alert["id"] for alert in scene.alerts()}
    assert (listed & {unseen, triaged, announced}, scene.told()) == ({triaged, announced}, told)


def test_baselines_go_when_their_monitor_is_changed(scene):
    scene.start(town.counts(30), forecast="seasonal")
    assert scene.baselines() == {1}
    scene.watch(forecast="holt-winters")
    eventually(lambda: scene.baselines() == {1}, seconds=30)
    assert scene.api.get(f"{scene.path}/monitors/main/baselines").json()["items"]


def test_baselines_go_with_the_last_monitor_that_uses_them(scene):
    scene.start(town.counts(30), forecast="seasonal")
    scene.watch("sharing", forecast="seasonal", direction="busier")
    scene.watch("apart", forecast="holt-winters")
    shared = f"{scene.path}/monitors/sharing/baselines"
    before = scene.api.get(shared).json()["items"]
    assert (scene.baselines(), bool(before)) == ({2}, True)
    for monitor in ("main", "apart"):
        scene.api.delete(f"{scene.path}/monitors/{monitor}").raise_for_status()
    eventually(lambda: scene.baselines() == {1}, seconds=30)
    assert scene.api.get(shared).json()["items"] == before
    scene.api.delete(f"{scene.path}/monitors/sharing").raise_for_status()
    eventually(lambda: not scene.baselines(), seconds=30)


def test_a_monitor_that_cannot_run_is_refused_before_there_are_locations(stack):
    api = stack.api
    api.put("/datasets/unmapped", json={"cadence": "day"}).raise_for_status()
    answer = api.put("/datasets/unmapped/monitors/main", json={"cleaning": "paper"})
    assert answer.status_code == 422
    assert "hourly" in answer.json()["detail"]
    assert api.get("/datasets/unmapped/monitors").json()["items"] == []
    town.watch(api, "unmapped")


@pytest.mark.parametrize(
    ("cadence", "fields", "unfit"),
    [("hour", {"cleaning": "paper"}, "day"), ("day", {"score": "expectation"}, "month")],
)
def test_a_cadence_that_a_monitor_cannot_run_at_is_refused_by_its_name(
    stack, cadence, fields, unfit
):
    api, name = stack.api, f"by-{cadence}"
    api.put(f"/datasets/{name}", json={"cadence": cadence}).raise_for_status()
    town.watch(api, name, "easygoing")
    town.watch(api, name, "particular", **fields)
    answer = api.put(f"/datasets/{name}", json={"cadence": unfit})
    assert answer.status_code in (409, 422)
    assert "particular" in answer.json()["detail"]
    assert api.get(f"/datasets/{name}").json()["cadence"] == cadence
    api.delete(f"/datasets/{name}/monitors/particular").raise_for_status()
    assert api.put(f"/datasets/{name}", json={"cadence": unfit}).status_code == 200


def test_a_schedule_that_cannot_be_read_holds_up_no_other_datasets_study(stack, scene):
    api, counts = stack.api, town.counts(20)
    schedule = {"study": {"model": "cusum", "periods": 10}}
    town.create(api, "damaged")
    api.put("/datasets/damaged/schedules/damaged", json=schedule).raise_for_status()
    with psycopg.connect(stack.database_url) as connection:
        # A list where an object should be, which raises TypeError.
        connection.execute("UPDATE study_schedules SET fields = '[]' WHERE name = 'damaged'")
    town.push(api, counts, name="damaged")
    town.push(api, counts, name=scene.name)
    api.put(f"{scene.path}/schedules/sound", json=schedule).raise_for_status()

    def statuses():
        return [study["status"] for study in api.get(f"{scene.path}/studies").json()["items"]]

    eventually(lambda: statuses() == ["done"], seconds=60)
    assert any("TypeError" in log.read_text() for log in (stack.home / "logs").iterdir())
    api.delete("/datasets/damaged").raise_for_status()
