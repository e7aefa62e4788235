"""A colleague on the same page, a correction, a sign-in that ends, and a server that goes."""

import re
from datetime import timedelta

import psycopg
import pytest
from playwright.sync_api import expect

from forewarn_backend.core.database import now
from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow

IN_TIME = 30_000


def test_an_open_page_follows_a_colleague_and_a_correction_and_undoes_neither(
    officer, service, surge
):
    page, path = officer, f"/alerts/{surge['id']}"
    page.goto(surge["url"])
    page.get_by_label("Assigned to").select_option("admin")
    for _ in range(2):
        with page.expect_response("**/do/assign"):
            page.get_by_role("button", name="Assign").click()
        expect(page.locator(".tag", has_text="Assigned to admin")).to_be_visible()
        expect(page.get_by_label("Assigned to")).to_have_value("admin")
    assert service.api.get(path).json()["assignee"] == "admin"

    page.get_by_label("Add a comment").fill("Half a thought")
    page.get_by_text("Close with a verdict").click()
    page.get_by_text("False alarm").click()
    service.api.patch(path, json={"acknowledged": True}).raise_for_status()
    expect(page.locator(".history")).to_contain_text("Acknowledged")
    expect(page.get_by_label("False alarm")).to_be_checked()
    # The colleague's verdict arrives just ahead of hers.
    confirmed = {"verdict": "confirmed", "event_type": "Norovirus"}
    page.route(
        "**/do/close", lambda route: (service.api.patch(path, json=confirmed), route.continue_())
    )
    page.get_by_role("button", name="Close the alert").click()
    expect(page.locator("#refused")).to_contain_text("Closed as confirmed: Norovirus")
    expect(page.locator(".tag", has_text="Confirmed: Norovirus")).to_be_visible()
    assert service.api.get(path).json()["verdict"] == "confirmed"

    expect(page.get_by_text("Found again on")).to_be_visible(timeout=180_000)
    town.push(service.api, town.counts(), 158, name=surge["dataset"])
    expect(page.locator("h1")).to_contain_text("withdrawn after a correction")
    total = f"{service.api.get(path).json()['observed']:.0f}"
    expect(page.locator("h1")).to_contain_text(f"({total} against")
    expect(page.locator("tfoot td").nth(1)).to_have_text(total)
    expect(page.get_by_text("Found again on")).to_have_count(0)
    expect(page.get_by_label("Add a comment")).to_have_value("Half a thought")


def test_a_stale_monitor_form_does_not_put_a_colleagues_budget_back(officer, service, surge):
    page, name = officer, surge["dataset"]
    page.visit(f"/settings/monitor?dataset={name}&monitor=main")
    page.get_by_label("Which changes matter?").select_option("busier")
    town.watch(service.api, name, alert_every_days=90)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#refused")).to_contain_text("alert_every_days from 30 to 90")
    expect(page.get_by_label("How often can you")).to_have_value("90")
    expect(page.get_by_label("Which changes matter?")).to_have_value("busier")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#toasts")).to_contain_text("Saved")
    fields = service.api.get(f"/datasets/{name}/monitors/main").json()["fields"]
    assert (fields["alert_every_days"], fields["direction"]) == (90, "busier")


def test_an_ended_sign_in_is_told_and_a_button_keeps_what_was_typed(officer, service, surge):
    page, password = officer, "a few unrelated words"
    page.tolerated += ["401", "body stream already read"]  # the second is Dash's, on a 401
    user = {"name": "late", "role": "officer", "password": password}
    service.api.post("/users", json=user).raise_for_status()

    def sign_in():
        page.get_by_label("Name").fill("late")
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Sign in").click()

    page.context.clear_cookies()
    page.goto(surge["url"])
    sign_in()
    page.get_by_label("Add a comment").fill("Rang all three clinics")
    with psycopg.connect(service.database_url) as connection:
        late = "(SELECT id FROM users WHERE name = 'late')"
        connection.execute(f"UPDATE user_sessions SET expires_at = now() WHERE user_id = {late}")
    expect(page.locator("#out-of-date")).to_contain_text("sign-in has ended", timeout=IN_TIME)
    page.get_by_role("button", name="Comment").click()
    expect(page).to_have_url(re.compile("/sign-in"))
    sign_in()
    expect(page.get_by_label("Add a comment")).to_have_value("Rang all three clinics")
    page.get_by_role("button", name="Comment").click()
    expect(page.locator(".history")).to_contain_text("Rang all three clinics")


def test_all_clear_is_taken_down_while_the_server_is_away(officer, service, afterwards):
    page, api = officer, service.api
    town.create(api, "settled", grace_minutes=0)
    afterwards.callback(api.delete, "/datasets/settled")
    town.push(api, town.counts(50, start=str(now().date() - timedelta(50))), name="settled")
    town.watch(api, "settled", alert_every_days=3650)
    eventually(lambda: town.reached(api, "settled"), seconds=300)
    page.visit("/?dataset=settled")
    expect(page.get_by_text("All clear")).to_be_visible()
    web = service.child("web")
    web.suspend()  # it takes connections and never answers, which is the harder way to go
    try:
        expect(page.locator("#out-of-date")).to_contain_text("cannot be reached", timeout=IN_TIME)
        expect(page.get_by_text("All clear")).to_be_hidden()
    finally:
        web.resume()
    expect(page.get_by_text("All clear")).to_be_visible()
    expect(page.locator("#out-of-date")).to_have_count(0)
