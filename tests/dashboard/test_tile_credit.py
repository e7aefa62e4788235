import pytest

from forewarn.errors import InputError
from forewarn_backend.core.settings import settings
from forewarn_dashboard.drawing import base_map
from tests.support import town


@pytest.mark.parametrize(
    ("tiles", "text", "url"),
    [
        ("", "© OpenStreetMap contributors", "https://www.openstreetmap.org/copyright"),
        ("https://me:hush@{s}.maps.example/{z}/{x}/{y}{r}.png", "Map from maps.example", ""),
    ],
)
def test_tiles_are_credited_with_no_setting(configure, tiles, text, url):
    configure(map_tiles=tiles)
    assert base_map(town.GEOGRAPHY)["tileCredit"] == {"text": text, "url": url}


def test_a_tile_url_that_the_map_could_not_fill_in_is_refused(configure):
    configure(map_tiles="https://maps.example/{z}/{x}/{y}.png?key={apikey}")
    with pytest.raises(InputError, match=r"MAP_TILES: nothing fills in \{apikey\}"):
        settings()
