"""The whole path on real processes: push, scheduled run, alert, webhook, map."""

import pytest
from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow

# How many of the map's pixels are a strong orange.
HOT_PIXELS = """() => {
    const canvas = document.querySelector("#map .leaflet-overlay-pane canvas");
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let hot = 0;
    for (let i = 0; i < data.length; i += 4) hot += data[i] - data[i + 2] > 140;
    return hot;
}"""


def test_a_surge_reaches_the_webhook_and_the_map(service, receiver, page):
    api, counts = service.api, town.counts(surge=[158, 159])
    webhook = api.post("/webhooks", json={"url": receiver.url}).raise_for_status().json()
    town.create(api)
    town.push(api, counts, stop=158)
    town.watch(api)
    eventually(lambda: town.reached(api) == "2024-06-06", seconds=300)

    town.push(api, counts, first=158, stop=159)

    headers, body = eventually(
        lambda: [r for r in receiver.requests if b'"opened": "2024-06-07"' in r[1]]
    )[0]
    event = Webhook(webhook["secret"]).verify(body, headers)
    assert event["type"] == "alert.opened"
    assert event["data"]["direction"] == "busier"
    assert set(event["data"]["locations"]) == town.CORNER_IDS
    assert event["data"] in town.alerts(api)
    api.delete(f"/webhooks/{webhook['id']}")

    page.goto(service.fresh_link())
    page.goto(f"{service.url}/?dataset=town")
    page.get_by_role("link", name=event["data"]["summary"]).click()
    page.get_by_role("link", name="See on the map").click()
    expect(page.locator("#time-label")).to_have_text("Fri 7 Jun 2024")
    expect(page.locator("#frame-panel")).to_contain_text(event["data"]["summary"])
    expect(page.locator("#legend")).to_contain_text("Busier")
    expect(page.locator("#chart .legendtext")).to_contain_text(["Observed", "Baseline"])
    during = eventually(lambda: page.evaluate(HOT_PIXELS))

    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator("#time-label")).to_have_text("Thu 6 Jun 2024")
    eventually(lambda: page.evaluate(HOT_PIXELS) < during / 4)

    page.get_by_role("button", name="Play").click()
    expect(page.locator("#time-label")).to_have_text("Fri 7 Jun 2024")
    town.push(api, counts, first=159)
    expect(page.locator("#time-label")).to_have_text("Sat 8 Jun 2024")
