import gzip
from importlib import import_module
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import text

from forewarn.errors import InputError
from forewarn_backend.core.database import transaction
from forewarn_backend.operations.schema import all_tables, migrate
from tests.support import build, town
from tests.support.servers import KEY
from tests.support.work import work

FIRST = Path(__file__).with_name("first_database.sql.gz")


def test_the_migrations_build_the_tables_that_the_code_declares(database):
    with transaction() as session:
        context = MigrationContext.configure(session.connection())
        assert compare_metadata(context, all_tables()) == []


def test_a_database_from_a_later_release_is_refused(database):
    with transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="later release"):
        migrate()


def test_a_database_saved_at_the_first_schema_is_upgraded_and_carries_on(
    database, api, anonymous, receiver
):
    saved = gzip.decompress(FIRST.read_bytes())
    with psycopg.connect(database) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.execute(saved)
    migrate()
    test_the_migrations_build_the_tables_that_the_code_declares(database)

    assert anonymous.post("/sign-in", data={"name": "officer", "password": KEY}).status_code == 303
    counts = town.counts(surge=[158, 159])
    assert town.push(api, counts, stop=159)["unchanged"] == 159 * 16
    [alert] = town.alerts(api, status="open")
    assert "Seen" in api.get(f"/alerts/{alert['id']}/history").text
    assert api.get("/datasets/town/monitors/main/frames").json()["items"][-1]["heat"]
    api.patch("/webhooks/1", json={"url": receiver.url}).raise_for_status()
    api.post("/webhooks/1/deliveries/1/resend").raise_for_status()
    town.push(api, counts, first=159)
    assert work() == 2  # the new period, and then the replay of its history under the new score
    assert api.get("/datasets/town/monitors/main").json()["replaying"] is False
    assert [still["id"] for still in town.alerts(api, status="open")] == [alert["id"]]
    assert [event["data"]["id"] for event in receiver.events()] == [alert["id"]]


def test_an_earlier_alert_on_one_stream_of_several_is_given_that_stream(api):
    values = [
        *zip(*(c.values[:, 0] for c in (town.quiet_counts(50), town.counts(50, [49]))), strict=True)
    ]
    town.create(api)
    town.push_streams(api, build.panel(values))
    town.watch(api, streams=["b"])
    work()

    def streams():
        [frame] = api.get("/datasets/town/monitors/main/frames?limit=1").json()["items"]
        shown = (*town.alerts(api, status="open"), *frame["alerts"])
        return {name for alert in shown for name in alert.get("streams", ["none"])}

    with transaction() as session:
        for table, column in (("alerts", "state"), ("timelines", "tracking"), ("frames", "alerts")):
            unnamed = f"""replace({column}::text, '"streams"', '"unnamed"')::json"""
            session.execute(text(f"UPDATE {table} SET {column} = {unnamed}"))
    assert streams() == {"a", "none"}
    with (
        transaction() as session,
        Operations.context(MigrationContext.configure(session.connection())),
    ):
        import_module("forewarn_migrations.versions.0006_corrected_alerts")._name_single_streams()
    assert streams() == {"b"}


def test_a_file_that_a_source_held_at_schema_0009_can_still_be_accepted(database, api):
    with psycopg.connect(database) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.execute(gzip.decompress(FIRST.read_bytes()))
    migrate("0009")
    with psycopg.connect(database) as connection:
        connection.execute(
            """INSERT INTO sources (dataset_id, name, kind, url, status, message, every_minutes,
                attempts, secrets, options, done, layouts, accepted, saved_at, due_at, wake_at,
                replace_span, share_done, held, held_data)
            SELECT id, 'feed', 'url', 'http://127.0.0.1/c', 'waiting', '', 60, 0, '{}', '{}', '{}',
                '{}', '{}', now(), now(), now(), false, 0, %s, %s FROM datasets""",
            ['{"name": "feed.csv", "digest": "abc"}', b"time,L000\n2024-01-01,1\n"],
        )
    migrate()
    accepted = api.post("/datasets/town/sources/feed/accept", params={"file": "abc"})
    assert accepted.json()["corrected"] == 1
