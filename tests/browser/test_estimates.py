import pytest
from playwright.sync_api import expect

from forewarn_cli.setup import sign_in_link
from tests.support import town
from tests.support.site import serving

pytestmark = pytest.mark.slow


@pytest.fixture
def site(database, web_app, configure):
    with serving(web_app, configure) as url:
        yield url


def test_a_form_shows_the_cost_of_what_is_typed(site, api, page):
    town.create(api, timezone="Asia/Calcutta")
    town.push(api, town.counts(days=30))
    assert api.get("/datasets/town").json()["guessed_country"] == "IN"
    page.goto(sign_in_link("/studies?new=trends"))
    before = page.locator(".estimate").inner_text()
    page.get_by_label("Days to compare").fill("10")
    page.keyboard.press("Tab")
    expect(page.locator(".estimate")).not_to_have_text(before)
    expect(page.locator(".estimate")).to_contain_text("Estimate: about")

    page.goto(f"{site}/settings/monitor?dataset=town")
    expect(page.locator(".estimate")).to_contain_text("for each period")
    page.get_by_text("Squares of a grid").click()
    page.get_by_text("Advanced").click()
    page.get_by_label("Any other settings").fill('{"grid": 48, "replicates": 999999}')
    page.keyboard.press("Tab")
    expect(page.locator(".estimate")).to_contain_text("To fit, set")
