"""The alerts that a push caused are withdrawn when it is undone, and the monitor carries on."""

from dataclasses import replace

import pytest

from tests.support import build, pages, town
from tests.support.calls import post, start
from tests.support.work import work

DAYS = 50


@pytest.fixture
def news(api, receiver):
    """Does what is due, and gives what the receiver has heard since it was last called."""
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()

    def since():
        work()
        heard = [(event["type"], event["data"]["ended_because"]) for event in receiver.events()]
        receiver.requests.clear()
        return heard

    return since


OPENED, WITHDRAWN = [("alert.opened", None)], [("alert.resolved", "corrected")]


def undo(api, revision):
    api.post(f"/datasets/town/pushes/{revision}/undo").raise_for_status()


def test_the_monitor_goes_back_with_the_span_and_sees_the_true_counts(api, news):
    start(api, town.counts(DAYS + 5), stop=DAYS, alert_every_days=365)
    wrong, right = (town.counts(DAYS + 5, surge=days) for days in ([DAYS + 4], [DAYS]))
    town.push(api, wrong, DAYS)
    assert news() == OPENED
    undo(api, 2)
    assert (news(), town.reached(api)) == (WITHDRAWN, "2024-02-19")
    assert work() == 0

    town.push(api, right, DAYS, DAYS + 1)
    assert news() == OPENED
    undo(api, 4)
    undo(api, 1)
    assert (news(), town.reached(api)) == (WITHDRAWN, None)
    for path in ("/", *(f"/alert?id={alert['id']}" for alert in town.alerts(api)[:1])):
        path, _, query = path.partition("?")
        assert "cannot be shown" not in pages.text(pages.shown(api, path, query))
    town.push(api, right, stop=DAYS + 1)
    assert news() == OPENED


def test_an_alert_on_a_stream_goes_with_it(api, news):
    counts = town.counts(DAYS)
    start(api, counts, alert_every_days=365)
    other = replace(town.counts(DAYS + 1, surge=[DAYS]), streams=("other",))
    rows = (
        f"{id_},{other.calendar.label(period)},{stream},{own.values[row, 0, place]:.0f}\n"
        for stream, own in (("other", other), ("count", town.counts(DAYS + 1)))
        for row, period in enumerate(other.periods)
        for place, id_ in enumerate(other.locations)
    )
    lines = sorted(rows, key=lambda line: "2024-02-20" in line)
    for part in (lines[:-32], lines[-32:]):
        post(api, "location,time,stream,count\n" + "".join(part)).raise_for_status()
        heard = news()
    assert heard == OPENED
    api.delete("/datasets/town/streams/other").raise_for_status()
    assert news() == WITHDRAWN
    assert api.get("/datasets/town/monitors/main").json()["replaying"] is False


@pytest.mark.parametrize("is_mended_first", [False, True])
def test_undoing_a_map_withdraws_the_alert_that_only_it_gave(api, news, is_mended_first):
    def put_map(text):
        api.put("/datasets/town/locations", content=text).raise_for_status()

    wrong, counts = build.locations_csv(town.GEOGRAPHY), town.counts(DAYS + 2)
    right = "".join(line for line in wrong.splitlines(True) if "L015" not in line)
    counts.values[DAYS, 0, 15] *= 5
    counts.values[DAYS:, 0, town.CORNER] *= 3
    town.create(api)
    put_map(right)
    earlier = replace(counts, locations=counts.locations[:15], values=counts.values[:, :, :15])
    town.push(api, earlier, stop=DAYS)
    town.watch(api, alert_every_days=365)
    put_map(wrong)
    town.push(api, counts, stop=DAYS)
    work()
    town.push(api, counts, DAYS, DAYS + 1)
    assert news() == OPENED * 2
    if is_mended_first:
        put_map(right)
        assert news() == []
    undo(api, 2)
    assert news() == WITHDRAWN
    [true] = town.alerts(api, status="open")
    assert set(true["locations"]) == town.CORNER_IDS
    town.push(api, earlier, DAYS + 1)
    assert ("alert.resolved", "monitor_changed") not in news()
    assert [alert["id"] for alert in town.alerts(api, status="open")] == [true["id"]]
