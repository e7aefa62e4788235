import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from forewarn_cli.setup import sign_in_link
from tests.support import town
from tests.support.site import serving

pytestmark = pytest.mark.slow


@pytest.fixture
def site(database, web_app, configure):
    with serving(web_app, configure) as url:
        yield url


def test_a_tile_server_that_counts_from_the_south_is_drawn_and_credited(site, api, page, configure):
    credit = {"map_credit": "© <b>Survey</b>", "map_credit_url": "https://survey.example/terms"}
    configure(map_tiles=site + "/tiles/{z}/{x}/{-y}.png", **credit)
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), "#cfe3c8").save(tile, "png")
    page.route("**/tiles/**", lambda route: route.fulfill(body=tile.getvalue()))
    town.create(api)
    page.goto(sign_in_link("/setup?dataset=town"))
    link = page.get_by_role("link", name="© <b>Survey</b>")
    expect(link).to_have_attribute("href", credit["map_credit_url"])
    drawn = page.locator("img.leaflet-tile-loaded").first.get_attribute("src")
    zoom, _, row = map(int, re.findall(r"\d+", drawn)[-3:])
    assert row < 2**zoom / 2  # the town is south of the equator
