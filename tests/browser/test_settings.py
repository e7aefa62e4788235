import re

import httpx
import psycopg
import pytest
from playwright.sync_api import expect
from standardwebhooks import Webhook

from forewarn_backend.core.database import Lock
from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def shown_once(page):
    secret = page.locator("#secret").inner_text()
    page.get_by_role("button", name="Done").click()
    return secret


def test_a_webhook_is_added_tested_changed_and_deleted(officer, service, receiver):
    page = officer
    page.visit("/settings/notifications")
    page.get_by_label("Signed JSON").check()
    page.get_by_label("Name", exact=True).fill("Case system")
    page.get_by_label("Address", exact=True).fill(receiver.url)
    page.get_by_text("Send only some").click()
    page.get_by_label("Feed late").check()
    page.get_by_role("button", name="Add").click()
    secret = shown_once(page)
    expect(page.get_by_role("row", name="Case system")).to_contain_text("Feed late")

    page.get_by_role("link", name="Case system").click()
    page.get_by_role("button", name="Send a test").click()
    expect(page.locator("table")).to_contain_text("Delivered")
    headers, body = receiver.requests[0]
    assert Webhook(secret).verify(body, headers)["data"]
    page.get_by_role("button", name="Resend").click()
    eventually(lambda: len(receiver.requests) == 2)

    path = f"/webhooks/{page.url.rpartition('=')[2]}"
    page.get_by_label("Name", exact=True).fill("Cases")
    service.api.patch(path, json={"enabled": False}).raise_for_status()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#refused")).to_contain_text("enabled from true to false")
    expect(page.get_by_label("Switched on")).not_to_be_checked()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("h1")).to_have_text("Cases")
    assert service.api.get(path).json()["disabled_at"]
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#toasts")).to_contain_text("deleted")


def test_a_key_works_until_it_is_revoked(officer, service):
    page = officer
    page.visit("/settings/keys")
    page.get_by_label("What is it for?").fill("Wall screen")
    page.get_by_label("Sees maps and alerts").check()
    page.get_by_role("button", name="Make the key").click()
    key = {"Authorization": f"Bearer {shown_once(page)}"}
    assert httpx.get(f"{service.url}/api/v1/alerts", headers=key, trust_env=False).is_success

    page.get_by_role("row", name="Wall screen").get_by_role("button", name="Revoke").click()
    expect(page.get_by_role("row", name="Wall screen")).to_contain_text("Revoked")
    assert (
        httpx.get(f"{service.url}/api/v1/alerts", headers=key, trust_env=False).status_code == 401
    )


def test_a_viewer_sees_an_alert_and_is_offered_no_change(officer, service, surge):
    page = officer
    page.visit("/settings/people")
    page.get_by_label("Name or email address").fill("viewer@example.org")
    page.get_by_label("Sees maps and alerts").check()
    page.get_by_role("button", name="Add, and get").click()
    link = shown_once(page)
    row = page.get_by_role("row", name="viewer@example.org")
    expect(row).to_be_visible()

    [user] = [
        u for u in service.api.get("/users").json()["items"] if u["name"].startswith("viewer@")
    ]
    service.api.patch(f"/users/{user['id']}", json={"role": "officer"}).raise_for_status()
    row.get_by_role("button", name="Save").click()
    expect(page.locator("#refused")).to_contain_text('role from "viewer" to "officer"')
    expect(row.get_by_role("combobox")).to_have_value("officer")
    page.screenshot(path="test-results/people.png")
    row.get_by_role("combobox").select_option("viewer")
    row.get_by_role("button", name="Save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved")

    page.goto(link)
    for path in ("/", f"/alert?id={surge['id']}", "/data", "/settings"):
        page.visit(path)
        expect(page.locator("#page .card").first).to_be_visible()
        expect(page.locator("#top")).to_contain_text("viewer@example.org")
        expect(page.locator("form[data-action]")).to_have_count(0)


def test_a_monitor_is_changed_and_tested(officer, service, surge):
    page, dataset = officer, surge["dataset"]
    page.visit(f"/settings/monitor?dataset={dataset}&monitor=main")
    page.get_by_text("Advanced").click()
    page.get_by_label("Any other settings").fill('{"max_nieghbours": 4}')
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert").get_by_text('Did you mean "max_neighbours"?')).to_be_visible()
    page.get_by_label("Any other settings").fill('{"seed": 4}')
    page.get_by_label("Most locations in a cluster").fill("4")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved")
    fields = service.api.get(f"/datasets/{dataset}/monitors/main").json()["fields"]
    assert (fields["max_neighbours"], fields["seed"]) == (4, 4)

    page.get_by_role("button", name="Test this monitor").click()
    expect(page.locator(".figures")).to_contain_text("Of outbreaks found", timeout=300_000)
    budgets = page.locator("table", has_text="Budget").locator("tbody tr")
    menu = page.get_by_label("How often can you look into an alert?")
    expect(budgets.nth(2)).to_contain_text("In use")
    tried = budgets.locator("td:first-child").all_inner_texts()
    assert len(tried) == 5
    assert set(tried) < set(menu.locator("option").all_inner_texts())

    budgets.last.get_by_role("button", name="Choose").click()
    expect(budgets.last).to_contain_text("In use")
    expect(menu).to_have_value("120")
    assert set(tried) < set(menu.locator("option").all_inner_texts())
    expect(page.get_by_text("The settings have changed since")).to_have_count(0)
    now = service.api.get(f"/datasets/{dataset}/monitors/main").json()["fields"]
    assert now == fields | {"alert_every_days": 120}
    expect(page.locator(".graph .scatterlayer .point")).to_have_count(6)
    page.screenshot(path="test-results/budgets.png", full_page=True)

    page.visit(f"/settings/audit?about=datasets/{dataset}/monitors")
    expect(page.locator("tbody tr").first).to_contain_text(
        f'Changed the monitor "main" of "{dataset}"alert every days: 30 → 120'
    )


def test_what_an_outbreak_affected_is_adjusted_and_learned_from(officer, service, surge, names):
    page, api, dataset = officer, service.api, surge["dataset"]
    api.patch(f"/alerts/{surge['id']}", json={"verdict": "confirmed", "event_type": "<i>Flu</i>"})
    town.watch(api, dataset, "bayes", method="gfss", max_window=2)
    page.visit(f"/settings/monitor?dataset={dataset}&monitor=bayes")
    page.get_by_text("<i>Flu</i>: 3 locations, Fri 7 Jun 2024 to Sat 8 Jun 2024").click()
    page.get_by_label(names["L004"]).uncheck()
    page.get_by_label("From", exact=True).fill("2024-06-05")
    page.get_by_role("button", name="Keep these").click()
    expect(page.get_by_text("2 locations, Wed 5 Jun 2024 to Sat 8 Jun 2024 (adj")).to_be_visible()
    expect(page.get_by_label("From", exact=True)).to_have_value("2024-06-05")
    page.get_by_role("button", name="Learn from confirmed alerts").click()
    # Tripled on two of the four days.
    expect(page.get_by_text(re.compile(r"<i>Flu</i>: count (1.9|2.0|2.1) times"))).to_be_visible()

    label = {"locations": ["L000", "L005"], "start": "2024-06-01", "end": "2024-06-08"}
    spans = {"spans": {"L005": ["2024-06-01", "2024-06-04"]}}
    api.put(f"/alerts/{surge['id']}/label", json=label | spans).raise_for_status()
    page.reload()
    page.get_by_text("<i>Flu</i>: 2 locations").click()
    page.get_by_label("From", exact=True).fill("2024-06-03")
    page.get_by_role("button", name="Keep these").click()
    expect(page.get_by_label("L005: Mon 3 Jun 2024 to Tue 4 Jun 2024")).to_be_checked()
    page.screenshot(path="test-results/learning.png", full_page=True)
    page.get_by_role("button", name="Let the counts decide").click()
    expect(page.get_by_label(names["L004"])).to_be_checked()
    expect(page.get_by_label("From", exact=True)).to_have_value("2024-06-07")


def test_the_map_and_the_list_say_while_earlier_settings_are_in_force(officer, service, surge):
    page, dataset, words = officer, surge["dataset"], "The earlier settings are in force"
    hold = """SELECT pg_advisory_lock(%s::int, monitors.id::int) FROM monitors
        JOIN datasets ON datasets.id = dataset_id WHERE datasets.name = %s"""
    with psycopg.connect(service.database_url, autocommit=True) as connection:
        connection.execute(hold, (int(Lock.HISTORY), dataset))  # so that the replay waits
        town.watch(service.api, dataset, alert_every_days=20)
        page.visit("/settings")
        expect(page.locator(".card", has_text=dataset)).to_contain_text(words)
        page.visit(f"/map?dataset={dataset}&monitor=main")
        expect(page.locator("#map-note")).to_contain_text(words)
        expect(page.locator("#frame-panel")).to_contain_text("Alerts at this time")
    expect(page.locator("#map-note")).to_be_hidden()
