"""An officer makes a positivity monitor and an elliptic one, and sees their alerts."""

import pytest
import shapely
from playwright.sync_api import expect

from tests.support import build, positivity, town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def test_both_monitors_are_made_in_the_form_and_alert(officer, service, afterwards):
    page, api, name = officer, service.api, "swabs"
    api.put(f"/datasets/{name}", json={"cadence": "day"}).raise_for_status()
    afterwards.callback(api.delete, f"/datasets/{name}")
    places = build.locations_csv(positivity.GEOGRAPHY)
    api.put(f"/datasets/{name}/locations", content=places, headers=town.CSV).raise_for_status()
    page.visit(f"/settings/monitor?dataset={name}")
    expect(page.locator("option[value=permutation]")).to_have_count(1)
    expect(page.locator("option[value=bernoulli]")).to_have_count(0)
    api.post(
        f"/datasets/{name}/counts", params={"column": "denominator=tests"},
        content=positivity.as_csv(positivity.counts(days=50, drive=True)), headers=town.CSV,
    ).raise_for_status()  # fmt: skip

    town.create(api, "plain")
    afterwards.callback(api.delete, "/datasets/plain")
    town.push(api, town.counts(days=3), name="plain")
    refused = api.put("/datasets/plain/monitors/main", json={"score": "bernoulli"})
    assert "needs a denominator" in refused.text

    menus = {"positivity": ("score", "bernoulli"), "road": ("shape", "ellipse")}
    for monitor, (menu, choice) in menus.items():
        page.visit(f"/settings/monitor?dataset={name}")
        page.get_by_label("Name", exact=True).fill(monitor)
        page.get_by_text("Advanced").click()
        page.locator(f"select[name={menu}]").select_option(choice)
        page.get_by_label("Counts still being reported").select_option("off")
        page.get_by_role("button", name="Start watching").click()
        expect(page.locator("#toasts")).to_contain_text("Saved")
        fields = api.get(f"/datasets/{name}/monitors/{monitor}").json()["fields"]
        assert (fields[menu], fields["nowcast"]) == (choice, "off")

    def on_the_road(monitor):
        alerts = town.alerts(api, name, monitor=monitor, status="open")
        return [alert for alert in alerts if "L028" in alert["locations"]]

    for monitor in menus:
        alert = eventually(lambda monitor=monitor: on_the_road(monitor), seconds=120)[0]
        assert ("higher than expected" in alert["summary"]) == (monitor == "positivity")
        page.goto(alert["url"])
        expect(page.locator(".bullets")).to_contain_text(
            "going by their denominators" if monitor == "positivity" else "a forecast"
        )
        expect(page.locator("table", has_text="Baseline").locator("td").nth(3)).not_to_be_empty()
        with page.expect_response("**/span*") as answer:
            page.visit(f"/map?dataset={name}&monitor={monitor}")
        expect(page.locator("#frame-panel .alert").first).to_contain_text("L0")
        page.screenshot(path=f"test-results/{monitor}-map.png")

    span = answer.value.json()
    [mark] = [mark for mark in span["frames"][-1]["alerts"] if mark["id"] == alert["id"]]
    outline = shapely.geometry.shape(span["outlines"][mark["outline"]])
    inside = shapely.intersects_xy(outline.buffer(1e-6), *positivity.GEOGRAPHY.locations.xy.T)
    assert inside.nonzero()[0].tolist() == positivity.ROAD
    assert outline.area == pytest.approx(outline.convex_hull.area, rel=1e-3)
