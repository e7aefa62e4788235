import csv
import io
import itertools
from contextlib import ExitStack

import pytest

from tests.support import town
from tests.support.servers import eventually

_NUMBERS = itertools.count()
# Markup, plotly's markup and a formula, in the corner where the surge is.
NAMES = {
    "L000": '<img src=x onerror="console.error(1)">',
    "L001": '=HYPERLINK("x")',
    "L004": "<b>Bold</b> %{y}",
}


@pytest.fixture(autouse=True)
def afterwards():
    """Runs its callbacks once the page is closed: an open page goes on asking for its data."""
    with ExitStack() as stack:  # autouse, so set up before the page and torn down after it
        yield stack


@pytest.fixture
def surge(service, afterwards):
    """A dataset of its own with awkward names, and its open alert."""
    api, name = service.api, f"clinics-{next(_NUMBERS)}"
    api.put(f"/datasets/{name}", json={"cadence": "day"}).raise_for_status()
    places, text = town.GEOGRAPHY.locations, io.StringIO()
    rows = [(id_, NAMES.get(id_, id_), *xy) for id_, xy in zip(places.ids, places.xy, strict=True)]
    csv.writer(text).writerows([("id", "name", "lon", "lat"), *rows])
    stored = api.put(f"/datasets/{name}/locations", content=text.getvalue(), headers=town.CSV)
    stored.raise_for_status()
    town.push(api, town.counts(surge=[158, 159]), name=name)
    town.watch(api, name)
    afterwards.callback(api.delete, f"/datasets/{name}")
    return eventually(lambda: town.alerts(api, name, status="open"), seconds=300)[0]


@pytest.fixture
def officer(service, page):
    """A page signed in as the administrator, with `visit` to open a path."""
    [admin] = (
        user for user in service.api.get("/users").json()["items"] if user["name"] == "admin"
    )
    page.goto(service.api.post(f"/users/{admin['id']}/sign-in-links").json()["url"])
    page.locator("#page > *").wait_for()
    page.visit = lambda path: page.goto(service.url + path)
    page.on("dialog", lambda question: question.accept())
    return page


@pytest.fixture
def names():
    return NAMES
