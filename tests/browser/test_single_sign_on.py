import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from forewarn_cli.setup import sign_in_link
from tests.support.provider import running_provider
from tests.support.site import serving

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::authlib.deprecate.AuthlibDeprecationWarning"),
]


@pytest.fixture
def site(database, web_app, configure):
    with running_provider() as provider, serving(web_app, configure) as url:
        configure(oidc_name="Health ID", **provider.register(url))
        yield url, provider


def test_a_member_signs_in_through_the_provider_and_gets_the_mapped_role(site, page):
    url, provider = site
    provider.put_user("ana", ["epidemiology"])
    page.route("**/pico.min.css", lambda route: route.fulfill(content_type="text/css", body=""))
    page.tolerated += ["401", "pico.min.css"]  # the provider's own page asks for that
    page.goto(sign_in_link("/settings/people"))
    adding = page.locator("[data-action=add-group]")
    adding.get_by_role("textbox", name="Group").fill("epidemiology")
    adding.get_by_label("Its members are").select_option("Officer")
    adding.get_by_role("button", name="Add the group").click()
    expect(page.get_by_role("cell", name="epidemiology", exact=True)).to_be_visible()
    page.goto("about:blank")
    page.context.clear_cookies()

    page.goto(f"{url}/new")
    assert Axe().run(page).response["violations"] == []
    page.get_by_role("link", name="Continue with Health ID").click()
    page.get_by_placeholder("sub").fill("ana")
    page.get_by_role("button", name="Authorize").click()
    expect(page).to_have_url(f"{url}/new")
    expect(page.locator("#top")).to_contain_text("ana@health.example")
    expect(page.locator("#page form")).to_be_visible()
    page.goto(f"{url}/settings/people")
    expect(page.get_by_text('The role "officer" may not administer.')).to_be_visible()
