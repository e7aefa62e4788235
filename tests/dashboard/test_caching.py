"""A browser may keep the libraries, and nothing that holds data."""

PLOTLY = "http://testserver/_dash-component-suites/plotly/package_data/plotly.min.js"


def test_plotly_is_sent_once_and_pages_are_never_stored(api):
    assert api.get("http://testserver/").headers["cache-control"] == "no-store"
    first = api.get(PLOTLY)
    again = api.get(PLOTLY, headers={"If-None-Match": first.headers["etag"]})
    assert (first.status_code, again.status_code) == (200, 304)
    assert first.headers["cache-control"] == again.headers["cache-control"] == "no-cache"
