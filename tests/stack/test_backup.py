"""`forewarn backup` and `forewarn restore`, and a data folder from another Postgres."""

import io
import subprocess
import sys
from zipfile import ZipFile

import psycopg
import pytest
from psycopg import sql

from forewarn.errors import InputError
from forewarn_backend.operations import backups
from forewarn_backend.operations.schema import all_tables
from tests.support import town
from tests.support.command import forewarn
from tests.support.servers import environment, eventually
from tests.support.work import work


def contents(url):
    with psycopg.connect(url) as connection:
        query = sql.SQL("SELECT md5(t::text) FROM {} t ORDER BY 1")
        return {
            name: connection.execute(query.format(sql.Identifier(name))).fetchall()
            for name in all_tables().tables
        }


@pytest.fixture
def backup(api, receiver):
    api.post("/webhooks", json={"url": receiver.url})
    town.create(api)
    town.push(api, town.counts(), stop=159)
    town.watch(api)
    town.push(api, town.counts(surge=[158]), 158, 159)
    work()
    file = io.BytesIO()
    backups.write(file)
    return file


def test_a_restored_service_is_the_same_and_carries_on(api, database, backup, receiver):
    saved = contents(database)
    api.delete("/datasets/town")
    with pytest.raises(InputError, match="--replace"):
        backups.restore(backup)
    backups.restore(backup, replace=True)
    assert contents(database) == saved
    assert all(saved[name] for name in ("replaced_cells", "frames", "alerts", "deliveries"))
    town.create(api, "another")
    town.push(api, town.counts(surge=[158, 159]), 159)
    assert work() == 1
    assert [event["type"] for event in receiver.events()].count("alert.opened") == 1


def rewritten(backup, name, change):
    file = io.BytesIO()
    with ZipFile(backup) as old, ZipFile(file, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return file


def test_a_bad_backup_is_refused_and_changes_nothing(database, backup):
    whole, saved = backup.getvalue(), contents(database)
    middle = len(whole) // 2
    manifest = "forewarn-backup.json"
    for file, cause in (
        (io.BytesIO(b"location,time,count"), "not a Forewarn backup"),
        (io.BytesIO(whole[:middle]), "damaged"),
        (io.BytesIO(whole[:middle] + bytes(400) + whole[middle + 400 :]), "damaged"),
        (rewritten(backup, "count_rows", lambda rows: rows[:-9]), "damaged"),
        (rewritten(backup, manifest, lambda text: text[:-9]), "damaged"),
        (
            rewritten(backup, manifest, lambda t: t.replace(b'ion": "', b'ion": "9')),
            "later release",
        ),
    ):
        with pytest.raises(InputError, match=cause):
            backups.restore(file, replace=True)
        assert contents(database) == saved


@pytest.mark.slow
def test_from_a_running_service_to_a_new_home_and_on_to_another_postgres(
    service, database, api, tmp_path
):
    town.create(service.api, "kept")
    town.push(service.api, town.counts(surge=[159]), name="kept")
    town.watch(service.api, "kept")
    alerts = eventually(lambda: town.alerts(service.api, "kept"), seconds=300)
    file, home, env = tmp_path / "backup.zip", tmp_path / "home", environment()

    assert forewarn("backup", file, "--home", service.home, env=env).returncode == 0
    assert file.stat().st_mode & 0o777 == 0o600
    refused = forewarn("restore", file, "--home", service.home, "--replace", env=env)
    assert (refused.returncode, "already running" in refused.stderr) == (2, True)
    assert forewarn("restore", file, "--home", home, env=env).returncode == 0
    command = [sys.executable, "-m", "forewarn_cli"]
    piped = subprocess.check_output([*command, "backup", "-", "--home", home], env=env)
    external = environment(database_url=database)
    subprocess.run([*command, "restore", "-"], input=piped, env=external, check=True)

    export = "/datasets/kept/counts.csv"
    assert api.get(export).text == service.api.get(export).text
    assert [a["id"] for a in town.alerts(api, "kept")] == [a["id"] for a in alerts]


def test_a_backup_that_fails_spares_the_one_before(tmp_path):
    (file := tmp_path / "backup.zip").write_text("earlier")
    done = forewarn("backup", file, "--home", tmp_path / "mistyped", env=environment())
    assert (done.returncode, "no data in" in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_data_folder_from_another_postgres_is_refused_with_the_steps(tmp_path):
    (data := tmp_path / "postgres").mkdir()
    (data / "PG_VERSION").write_text("15\n")
    done = forewarn("serve", "--home", tmp_path, "--port", 0, env=environment())
    assert done.returncode == 2
    assert all(step in done.stderr for step in ("Postgres 15", "forewarn backup", "mv ", "restore"))
    assert [path.name for path in data.iterdir()] == ["PG_VERSION"]
