"""An officer sets up a feed that fetches itself, with no terminal."""

import psycopg
import pytest
from playwright.sync_api import expect

from tests.support import build, town
from tests.support.file_servers import Site
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def test_a_url_sources_next_file_raises_an_alert_which_an_undo_withdraws(
    officer, service, afterwards
):
    page, api, site = officer, service.api, afterwards.enter_context(Site())
    town.create(api, "fetched")
    afterwards.callback(api.delete, "/datasets/fetched")
    counts = town.counts(60, surge=[58, 59])
    site.pages["/counts.csv"] = build.wide_csv(counts.between(counts.first, counts.last - 2))

    page.visit("/data?dataset=fetched&view=sources")
    page.get_by_role("link", name="Add a web address").click()
    page.get_by_label("Name", exact=True).fill("Hospital feed")
    page.get_by_label("Address").fill(site.url + "/counts.csv?to={today}")
    page.get_by_label("Token").fill("SECRET-token")
    page.screenshot(path="test-results/source-form.png", full_page=True)
    page.get_by_role("button", name="Save").click()
    page.get_by_role("button", name="Fetch now").click()
    expect(page.locator("#held-file")).to_contain_text("58 rows")
    assert (api.get("/datasets/fetched").json()["revision"], len(site.requests)) == (0, 1)
    assert "SECRET" not in page.content()
    expect(page.locator("#held-file .graph svg").first).to_be_visible()
    page.screenshot(path="test-results/source-preview.png", full_page=True)
    page.get_by_role("button", name="Store these counts").click()
    expect(page.get_by_text("Revision 1: 928 new counts")).to_be_visible()
    town.watch(api, "fetched")
    eventually(lambda: town.reached(api, "fetched"), seconds=300)

    site.pages["/counts.csv"] = build.wide_csv(counts)
    with psycopg.connect(service.database_url) as connection:  # an hour passes
        connection.execute("UPDATE sources SET due_at = due_at - interval '1 hour'")
    page.visit("/?dataset=fetched")
    expect(page.locator(".headline")).to_contain_text("1 new alert", timeout=300_000)

    [alert] = town.alerts(api, "fetched", status="open")
    page.visit("/data?dataset=fetched&view=revisions")
    page.get_by_role("button", name="Undo").first.click()
    expect(page.get_by_text("Undone by 3")).to_be_visible()
    path = f"/alerts/{alert['id']}"
    assert eventually(lambda: api.get(path).json()["ended_because"]) == "corrected"
