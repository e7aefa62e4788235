"""Saves the database that the test of upgrades starts from: python -m scripts.save_first_database

It refuses once there is a second migration, since the point of the file is to stay old.
"""

import gzip
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from alembic.script import ScriptDirectory
from fastapi.testclient import TestClient

from forewarn_backend.operations.schema import alembic_config
from forewarn_backend.web.app import create_app
from forewarn_cli.servers.programs import packaged_postgres
from forewarn_cli.setup import prepare_database
from tests.support import town
from tests.support.receiver import Receiver
from tests.support.servers import KEY, environment, separate_servers
from tests.support.work import work

SAVED = Path(__file__).parent.parent / "tests" / "backend" / "operations" / "first_database.sql.gz"


def fill(api, receiver):
    """A corrected count, an open alert with a comment, and a delivery that waits for a retry."""
    api.post("/users", json={"name": "officer", "role": "officer", "password": KEY})
    api.post("/webhooks", json={"url": receiver.url, "events": ["alert.opened"]})
    receiver.answers = [(503, {})]
    town.create(api, stale_after_minutes=0)
    town.push(api, town.counts(), stop=159)
    town.push(api, town.counts(surge=[158]), 158, 159)
    town.watch(api)
    work()
    [alert] = town.alerts(api, status="open")
    api.post(f"/alerts/{alert['id']}/comments", json={"text": "Seen"}).raise_for_status()


if __name__ == "__main__":
    if ScriptDirectory.from_config(alembic_config()).get_current_head() != "0001":
        sys.exit("The schema has moved on from the first. Keep the saved database as it is.")
    with (
        tempfile.TemporaryDirectory() as folder,
        separate_servers(Path(folder)) as (database_url, redis_url),
        Receiver() as receiver,
    ):
        os.environ.update(environment(database_url=database_url, redis_url=redis_url))
        prepare_database()
        headers = {"Authorization": f"Bearer {KEY}"}
        fill(TestClient(create_app(), "http://testserver/api/v1", headers=headers), receiver)
        dump = [packaged_postgres() / "pg_dump", "--no-owner", "--inserts", database_url]
        lines = subprocess.check_output(dump).splitlines(keepends=True)
    # Without psql's own commands, so that any client can load it.
    SAVED.write_bytes(gzip.compress(b"".join(x for x in lines if x[:1] != b"\\"), mtime=0))
