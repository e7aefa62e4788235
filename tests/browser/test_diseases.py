"""The demo's region, as an officer who is limited to one county, and one who sets its rules."""

import csv

import pytest
from playwright.sync_api import expect

from forewarn_cli.demo import region
from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow
PATH = "/datasets/region"


@pytest.fixture(scope="module")
def alerts(service):
    api = service.api
    api.put(PATH, json={"cadence": "day", "stale_after_minutes": 0}).raise_for_status()
    api.put(f"{PATH}/locations", content=region.locations_file().data).raise_for_status()
    for file, settings in region.counts_files():
        named = {"column": [f"{role}={name}" for role, name in settings.columns.items()]}
        api.post(f"{PATH}/counts", content=file.data, params=named).raise_for_status()
    api.put(f"{PATH}/monitors/main", json=region.MONITOR).raise_for_status()
    yield eventually(lambda: town.alerts(api, "region", status="open"), seconds=300)
    api.delete(PATH)


def test_a_county_officer_goes_from_an_alert_to_its_ages_and_case_ids(officer, service, alerts):
    page = officer
    assert sorted(a["streams"][0] for a in alerts) == [
        "ili",
        "legionellosis",
        "measles",
        "pertussis",
    ]
    page.visit("/settings/people")
    page.get_by_label("Name or email address").fill("east@example.org")
    page.get_by_text("Limit what they see").click()
    page.get_by_label("Only these areas").last.fill("East county")
    page.get_by_role("button", name="Add, and get their sign-in link").click()
    expect(page.locator("table")).to_contain_text("East county")
    [user] = (u for u in service.api.get("/users").json()["items"] if u["areas"])
    page.goto(service.api.post(f"/users/{user['id']}/sign-in-links").json()["url"])

    expect(page.locator(".headline")).to_contain_text("1 new alert")
    expect(page.locator(".headline")).to_contain_text("East county only")
    page.get_by_role("link", name="in pertussis in ages 0-4").click()
    infants = page.locator(".card", has_text="Make-up").locator("tr", has_text="0-4")
    [alert] = (alert for alert in alerts if alert["streams"] == ["pertussis"])
    expect(infants.locator("td").nth(1)).to_have_text(f"{alert['observed']:.0f}")
    with page.expect_download() as started:
        page.get_by_role("link", name="Case ids").click()
    with started.value.path().open(encoding="utf-8-sig") as file:
        cases = list(csv.DictReader(file))
    assert len({case["case_id"] for case in cases}) == alert["observed"]
    assert {(case["location"], case["stratum"]) for case in cases} == {("H8", "0-4"), ("H9", "0-4")}
    page.visit("/map?dataset=region&monitor=main")
    expect(page.locator("#page")).to_contain_text('limited to "East county"')


def test_rules_are_edited_in_a_table_and_outlast_the_monitors_form(officer, service, alerts):
    page = officer
    page.visit("/settings/monitor?dataset=region&monitor=main")
    rules = page.locator(".card", has_text="Apply the rules")
    rules.get_by_label("Stream").nth(0).fill("")
    rules.get_by_label("Stream").nth(2).fill("mumps")
    rules.get_by_label("Cases").nth(2).fill("2")
    rules.get_by_role("button", name="Apply the rules").click()
    expect(rules).to_contain_text("There are no counts of mumps yet")
    page.get_by_text("Advanced").click()
    page.get_by_label("Most locations in a cluster").fill("3")
    page.get_by_role("button", name="Save", exact=True).click()
    eventually(
        lambda: "max_neighbours" in service.api.get(f"{PATH}/monitors/main").json()["fields"]
    )
    saved = service.api.get(f"{PATH}/monitors/main").json()["fields"]["rules"]
    assert [(rule["stream"], rule["cases"]) for rule in saved] == [
        ("legionellosis", 3),
        ("mumps", 2),
    ]
