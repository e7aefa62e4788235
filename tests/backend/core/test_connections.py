import psycopg
import pytest

from forewarn_backend.core import database as module
from tests.support import town

_END_THE_OTHERS = """
    SELECT count(pg_terminate_backend(pid, 30000)) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
"""


@pytest.mark.parametrize("trusted_seconds", [0, 3600], ids=["idle", "just used"])
def test_connections_that_the_server_has_ended_fail_no_request(
    database, api, monkeypatch, trusted_seconds
):
    monkeypatch.setattr(module, "_TRUSTED_SECONDS", trusted_seconds)
    town.create(api)
    with psycopg.connect(database, autocommit=True) as outside:
        for send in (api.get, lambda path: api.put(path, json={"cadence": "day"})):
            assert outside.execute(_END_THE_OTHERS).fetchone()[0] > 0
            assert send("/datasets/town").status_code == 200


def test_a_change_is_still_all_or_nothing_on_a_connection_that_served_a_read(api):
    api.get("/datasets").raise_for_status()
    # The row is inserted before the country is checked.
    assert api.put("/datasets/new", json={"cadence": "day", "country": "??"}).status_code == 422
    assert api.get("/datasets").json()["items"] == []
