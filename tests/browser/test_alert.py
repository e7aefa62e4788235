"""Working on an alert, sharing it and exporting it."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def downloaded(page, name):
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as started:
        page.get_by_text(name).click()
    page.keyboard.press("Escape")
    return started.value.path()


def test_an_alert_is_acknowledged_assigned_snoozed_discussed_and_closed(officer, service, surge):
    page = officer
    page.visit(f"/?dataset={surge['dataset']}")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".headline")).to_contain_text("1 alert ongoing")
    page.get_by_role("link", name=surge["summary"]).click()

    page.get_by_label("Assigned to").select_option("admin")
    page.get_by_role("button", name="Assign").click()
    expect(page.locator(".history")).to_contain_text("Assigned to admin")
    page.get_by_role("button", name="Snooze").click()
    expect(page.locator(".history")).to_contain_text("Snoozed until")
    page.get_by_label("Add a comment").fill("<script>console.error(1)</script> Rang the clinics")
    page.get_by_role("button", name="Comment").click()
    expect(page.locator(".history")).to_contain_text("<script>console.error(1)</script> Rang")
    expect(page.get_by_label("Add a comment")).to_be_empty()
    page.get_by_text("Close with a verdict").click()
    page.get_by_label("What was it?").fill("norovirus")
    page.get_by_role("button", name="Close the alert").click()
    expect(page.locator(".history")).to_contain_text("Closed as confirmed: norovirus")
    expect(page.locator(".still-map .legend")).to_contain_text("Firm core", timeout=180_000)

    stored = service.api.get(f"/alerts/{surge['id']}").json()
    decided = [stored[key] for key in ("acknowledged_by", "assignee", "verdict", "event_type")]
    assert decided == ["admin", "admin", "confirmed", "norovirus"]


def test_a_shared_link_opens_the_same_view_and_stepping_stays_in_the_browser(officer, surge):
    page, fetched = officer, []
    page.goto(surge["url"])
    page.get_by_role("link", name="See on the map").click()
    expect(page.locator("#time-label")).to_have_text("Sat 8 Jun 2024")
    page.locator("#chart .legendtext").first.wait_for()
    page.get_by_role("button", name="Zoom in").click()
    expect(page).to_have_url(re.compile("place="))
    zoom = page.locator(".leaflet-control-scale-line").inner_text()

    page.on("request", lambda request: fetched.append(request.url))
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    expect(page).to_have_url(re.compile("at=2024-06-05"))
    assert [url for url in fetched if "/span" in url or "/shapes" in url] == []
    expect(page.locator(".leaflet-control-scale-line")).to_have_text(zoom)

    link = page.url
    page.goto("about:blank")
    page.goto(link)
    expect(page.locator("#time-label")).to_have_text("Wed 5 Jun 2024")
    expect(page.locator(".leaflet-control-scale-line")).to_have_text(zoom)

    page.get_by_label("What the colours show").select_option("count")
    expect(page).to_have_url(re.compile("stream=count.*at=2024-06-05"))
    expect(page.locator("#time-label")).to_have_text("Wed 5 Jun 2024")


def test_the_chart_says_when_its_dataset_has_been_deleted(officer, service, surge):
    page = officer
    page.visit(f"/map?dataset={surge['dataset']}")
    page.locator("#chart .legendtext").first.wait_for()
    # The map's own poll is held, since the browser would log its 404 as an error.
    page.route("**/status?*", lambda route: None)
    page.wait_for_event("request", lambda request: "/status?" in request.url)

    service.api.delete(f"/datasets/{surge['dataset']}").raise_for_status()
    page.locator("#frame-panel button").first.click()
    expect(page.locator("#chart")).to_have_text(f'There is no dataset "{surge["dataset"]}".')


def test_exports_hold_the_alert_and_keep_names_as_text(officer, surge, names):
    page = officer
    page.goto(surge["url"])
    expect(page.locator("table")).to_contain_text(names["L000"])
    with downloaded(page, "Locations as CSV").open(encoding="utf-8-sig") as file:
        rows = {row["location"]: row for row in csv.DictReader(file)}
    assert set(rows) == town.CORNER_IDS
    assert rows["L001"]["name"] == "'" + names["L001"]
    assert sum(float(row["observed"]) for row in rows.values()) == surge["observed"]
    expected = sum(float(row["expected"]) for row in rows.values())
    assert expected == pytest.approx(surge["expected"], rel=0.01)

    page.get_by_role("link", name="See on the map").click()
    expect(page.locator(".place-name").first).to_have_text(names["L000"])
    features = json.loads(downloaded(page, "Map as GeoJSON").read_text())["features"]
    assert {f["properties"]["id"] for f in features if f["properties"]["in_alert"]} == set(rows)
    picture = downloaded(page, "Picture (PNG)").read_bytes()
    assert picture.startswith(b"\x89PNG") and len(picture) > 20_000

    page.visit(f"/report?dataset={surge['dataset']}")
    expect(page.get_by_role("heading", name=surge["summary"])).to_be_visible()
    eventually(lambda: page.locator(".still-map canvas").count())
