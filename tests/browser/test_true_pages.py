"""What Today, the report, an alert's page and the map say is true."""

import csv
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from forewarn_backend.core.database import now
from tests.browser.test_alert import downloaded
from tests.support import build, town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow

DAYS = 50
LINES = "document.querySelector('.js-plotly-plot').data"
SUPPRESSED_PIXELS = """() => {
  const canvas = document.querySelector(".leaflet-overlay-pane canvas");
  if (!canvas) return 0;
  const key = document.querySelector(".key.suppressed");
  const colour = getComputedStyle(key).backgroundColor.match(/\\d+/g);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let found = 0;
  for (let at = 0; at < data.length; at += 4) {
    found += colour.every((value, channel) => Math.abs(data[at + channel] - value) < 3);
  }
  return found;
}"""


@pytest.fixture
def watched(service, afterwards):
    """Makes a dataset of these counts, and waits for a monitor that chance would not set off."""

    def make(name, counts, fields=(), **settings):
        api = service.api
        town.create(api, name, grace_minutes=0, **settings)
        afterwards.callback(api.delete, f"/datasets/{name}")
        (town.push_streams if len(counts.streams) > 1 else town.push)(api, counts, name=name)
        town.watch(api, name, **{"alert_every_days": 3650} | dict(fields))
        eventually(lambda: town.reached(api, name), seconds=300)
        return town.alerts(api, name, status="open")

    return make


def ending(days_ago):
    return town.counts(DAYS, start=str(now().date() - timedelta(DAYS - 1 + days_ago)))


def expect_headline(page, dataset, *texts):
    """In the report, and then on Today, where it leaves the page."""
    for path in ("/report", "/"):
        page.visit(f"{path}?dataset={dataset}")
        for text in texts:
            expect(page.locator(".headline")).to_contain_text(text)
        expect(page.get_by_text("All clear")).to_have_count(0)


def test_all_clear_is_not_said_of_old_counts_or_of_silent_locations(officer, service, watched):
    page, counts = officer, ending(1)
    watched("long-ago", ending(202))
    expect_headline(page, "long-ago", "not an all-clear", "ended 201 days ago")

    watched("hushed", counts.between(counts.first, counts.last - 1))
    page.visit("/?dataset=hushed")
    expect(page.locator(".headline")).to_contain_text("All clear")
    one = f"location,time,count\nL015,{counts.calendar.label(counts.last)},40\n"
    service.api.post("/datasets/hushed/counts", content=one).raise_for_status()
    eventually(lambda: town.reached(service.api, "hushed") == counts.calendar.label(counts.last))
    expect_headline(page, "hushed", "not an all-clear", "15 of 16 locations in hushed")


def test_an_outbreak_is_new_after_a_snooze_and_goes_on_once_confirmed(officer, service, watched):
    page, counts = officer, ending(1)
    counts.values[-1, 0, town.CORNER] *= 4
    [alert] = watched("going-on", counts)
    path, headline = f"/alerts/{alert['id']}", page.locator(".headline")
    page.goto(alert["url"])
    page.get_by_role("button", name="Snooze").click()
    expect(page.locator(".history")).to_contain_text("Snoozed until")
    page.visit("/?dataset=going-on")
    expect(headline).to_contain_text("Nothing new, 1 alert ongoing")
    soon = {"snoozed_until": (now() + timedelta(seconds=2)).isoformat()}
    service.api.patch(path, json=soon).raise_for_status()
    expect(headline).to_contain_text("1 new alert")
    expect(page.locator("section.group", has_text="New")).to_contain_text("Snooze has run out")

    page.get_by_role("link", name=alert["summary"]).click()
    page.get_by_text("Close with a verdict").click()
    page.get_by_label("What was it?").fill("Norovirus")
    page.get_by_role("button", name="Close the alert").click()
    expect(page.locator(".tag", has_text="Confirmed: Norovirus")).to_be_visible()
    expect(page.locator(".tag", has_text="Still going")).to_be_visible()
    expect_headline(page, "going-on", "Nothing new, 1 alert ongoing")
    expect(page.locator("section.group h2")).to_have_text(["Ongoing"])
    expect(page.locator("section.group")).to_contain_text(alert["summary"])


def charted(page, alert, name):
    """The sum of the drawn lines of this name, over the alert's span."""
    page.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for(state="attached")
    lines = page.evaluate(LINES)
    points = (zip(line["x"], line["y"], strict=True) for line in lines if line["name"] == name)
    span = (alert["start"], alert["end"])
    return sum(y for line in points for x, y in line if span[0] <= x[:10] <= span[1])


def test_figures_add_up_say_what_they_cover_and_outlast_a_change_of_streams(
    officer, service, watched
):
    page, flu, rash = officer, town.counts(70, surge=[69]), town.quiet_counts(70)
    flu.values[-1] *= 2
    flu.values[-1, 0, 13:] = np.nan
    both = build.panel(
        [*zip(flu.values[:, 0], rash.values[:, 0], strict=True)], streams=("flu", "rash")
    )
    alerts = watched("sums", both, {"streams": ["flu"]}, timezone="Pacific/Auckland")
    whole, local = sorted(alerts, key=lambda alert: not alert["map_wide"])
    totals = page.locator("tfoot td")

    for alert, places in ((whole, range(13)), (local, town.CORNER)):
        page.goto(alert["url"])
        counted = flu.values[-1, 0, list(places)].sum()
        expect(page.locator("h1")).to_contain_text(f"in flu since 10 Mar ({counted:,.0f} ag")
        expect(totals.nth(1)).to_have_text(f"{counted:,.0f}")
        rows = page.locator("tbody tr td:nth-child(2)").all_inner_texts()
        assert sum(map(int, rows)) == charted(page, alert, "Observed") == counted
        assert page.locator("h1").inner_text().endswith(f"against {totals.nth(2).inner_text()})")
        if alert is whole:
            expect(page.locator("h1")).to_contain_text("The whole map but for 3 locations: ")
    expect(page.locator("#page")).to_contain_text("sums / main")
    covers = "It covers flu at 3 locations, Sun 10 Mar 2024 (Pacific/Auckland)."
    expect(page.get_by_text(covers, exact=True)).to_be_visible()
    expect(page.locator("th")).to_contain_text(["Observed", "Expected", "Baseline"])
    expected, baseline = (float(totals.nth(column).inner_text()) for column in (2, 3))
    assert expected > 1.5 * baseline
    drawn = [charted(page, local, name) for name in ("Expected", "Baseline")]
    assert drawn == pytest.approx([expected, baseline], abs=0.6)

    page.get_by_role("link", name="See on the map").click()
    page.locator("#chart .legendtext").first.wait_for()
    with downloaded(page, "as CSV").open(encoding="utf-8-sig") as file:
        own = [row for row in csv.DictReader(file) if row["location"] in town.CORNER_IDS]
    on_map = sum(float(row["expected"]) for row in own if row["stream"] == "flu")
    assert on_map == pytest.approx(baseline, abs=0.6)

    town.watch(service.api, "sums", streams=["rash"], alert_every_days=3650)
    eventually(lambda: not town.alerts(service.api, "sums", status="open"))
    page.goto(local["url"])
    expect(page.locator(".tag", has_text="Ended: monitor changed")).to_be_visible()
    expect(totals.nth(1)).to_have_text(f"{counted:,.0f}")
    assert charted(page, local, "Observed") == counted
    for false in ("Still going", "no data"):
        expect(page.get_by_text(false, exact=True)).to_have_count(0)
    page.screenshot(path="test-results/streams-changed.png", full_page=True)


def test_a_viewer_sees_small_counts_as_suppressed_on_the_page_and_the_map(
    officer, service, watched
):
    page, counts = officer, town.counts(DAYS)
    counts.values[:] = (counts.values / 20).round()
    counts.values[-1, 0, town.CORNER] = (31, 29, 4)
    [alert] = watched("small", counts, mask_below=5)
    assert alert["observed"] == 64
    made = service.api.post("/users", json={"name": "onlooker", "role": "viewer"}).json()
    page.goto(service.api.post(f"/users/{made['id']}/sign-in-links").json()["url"])
    expect(page.locator("#top")).to_contain_text("onlooker")

    page.goto(alert["url"])
    expect(page.locator("h1")).to_contain_text("(61 to 64 against")
    observed = page.locator("table tr td:nth-child(2)")
    expect(observed).to_have_text(["31", "29", "under 5", "61 to 64"])
    expect(page.locator(".legendtext", has_text="Suppressed")).to_be_visible()
    assert 64 not in [y for line in page.evaluate(LINES) for y in line["y"]]
    page.screenshot(path="test-results/masked-alert.png", full_page=True)

    page.visit("/map?dataset=small&monitor=main&stream=count")
    expect(page.locator(".key.suppressed")).to_be_visible()
    eventually(lambda: page.evaluate(SUPPRESSED_PIXELS) > 1000, seconds=30)
    expect(page.locator("#frame-panel")).to_contain_text("(61 to 64 against")
    page.screenshot(path="test-results/masked-map.png")
