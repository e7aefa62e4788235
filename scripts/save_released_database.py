"""Saves the database at schema 0002 that the tests of upgrades start from.

    mkdir /tmp/release && git archive c8ed3ad | tar -x -C /tmp/release
    python -m scripts.save_released_database /tmp/release

That release's own `forewarn serve` writes the database. This script only calls its API.
"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from forewarn_cli.servers.home import Home
from forewarn_cli.servers.programs import packaged_postgres
from tests.backend.operations import schema_0002 as saved
from tests.support import town
from tests.support.receiver import Receiver
from tests.support.servers import Service, eventually

_PACKAGES = ("engine", "backend", "worker", "dashboard", "cli", "migrations")
_LABELS = "type,locations,start,end\nflu,L000;L001;L004,2024-03-01,2024-03-02\n"
_EVENTS = ["alert.opened", "alert.updated", "alert.resolved", "feed.notice"]
_LIVE_PERIODS = {"town": 22, "young": 2, "hourly": 2, "changed": 2, "behind": 1}


def serve(release, home):
    migrations = sorted(path.name for path in release.glob("migrations/*/versions/*.py"))
    if not migrations or not migrations[-1].startswith("0002"):
        sys.exit(f"{release} does not hold a release whose schema is 0002.")
    os.environ["PYTHONPATH"] = os.pathsep.join(str(release / name) for name in _PACKAGES)
    return Service(home)


def wait(api, name):
    """Until every monitor has run the latest counts, and the webhook has been told."""
    for monitor in saved.MONITORS[name]:
        run = api.post(f"/datasets/{name}/monitors/{monitor}/runs").raise_for_status().json()
        _wait_until_done(api, f"/runs/{run['id']}")
    eventually(lambda: all(d["status"] == "delivered" for d in _deliveries(api)))
    return run["id"]


def fill(api, receiver):
    """Leaves nothing to do. Returns the id of a finished run."""
    api.post("/webhooks", json={"url": receiver.url, "events": _EVENTS}).raise_for_status()
    for name, counts in saved.COUNTS.items():
        live_from = len(counts.periods) - 1 - _LIVE_PERIODS[name]
        town.create(api, name, cadence=counts.calendar.cadence, stale_after_minutes=0)
        town.push(api, counts, stop=live_from, name=name)
        for monitor, fields in saved.MONITORS[name].items():
            town.watch(api, name, monitor, **fields)
        wait(api, name)
        if name == "town":
            _learn(api)
        town.push(api, counts, live_from, -1, name=name)
        run_id = wait(api, name)
    _triage(api)
    return run_id


def leave_work_undone(api):
    """The scheduler must be stopped. Returns the id of a run that waits."""
    town.watch(api, "changed", **saved.NEW_SETTINGS)
    saved.push_next_period(api, "behind")
    return api.post("/datasets/behind/monitors/asked/runs").raise_for_status().json()["id"]


def _learn(api):
    models = "/datasets/town/monitors/learned/models"
    job = api.post(models, content=_LABELS, headers=town.CSV).raise_for_status().json()
    _wait_until_done(api, f"/jobs/{job['id']}")
    wait(api, "town")


def _triage(api):
    """An alert that only the replay of history found."""
    [alert] = (a for a in town.alerts(api, monitor="main") if a["opened"] == "2024-03-01")
    triage = {"acknowledged": True, "verdict": "confirmed", "event_type": "flu"}
    api.patch(f"/alerts/{alert['id']}", json=triage).raise_for_status()
    api.post(f"/alerts/{alert['id']}/comments", json={"text": "Seen"}).raise_for_status()


def _wait_until_done(api, path):
    eventually(lambda: api.get(path).json()["status"] in ("done", "failed"), seconds=600)
    assert (found := api.get(path).json())["status"] == "done", found


def _deliveries(api):
    return api.get("/webhooks/1/deliveries", params={"limit": 1000}).json()["items"]


def _dump(home):
    url = Home(home).running()["database_url"]
    command = [packaged_postgres() / "pg_dump", "--no-owner", "--rows-per-insert=100", url]
    lines = subprocess.check_output(command).splitlines(keepends=True)
    # Without psql's own commands, so that any client can load it.
    return b"".join(line for line in lines if line[:1] != b"\\")


def main(release):
    with (
        tempfile.TemporaryDirectory() as folder,
        Receiver() as receiver,
        serve(release, Path(folder)) as service,
    ):
        api, scheduler = service.api, service.child("scheduler")
        answers = {"finished run": api.get(f"/runs/{fill(api, receiver)}").json()}
        scheduler.suspend()
        try:
            eventually(lambda: not api.get(f"{service.url}/readyz").json()["parts"]["scheduler"])
            answers["waiting run"] = leave_work_undone(api)
            test = api.post("/datasets/town/monitors/main/evaluations", json={})
            answers["waiting test"] = test.raise_for_status().json()["id"]
            answers["before"] = {name: saved.answers(api, name) for name in saved.COUNTS}
            dump, told = _dump(service.home), len(receiver.requests)
            api.post(f"/jobs/{answers['waiting test']}/cancel")
        finally:
            scheduler.resume()
        for name in saved.COUNTS:
            wait(api, name)
            saved.push_next_period(api, name)
            wait(api, name)
        answers["after"] = {name: saved.answers(api, name) for name in saved.COUNTS}
        answers["messages"] = [saved.gist(event) for event in receiver.events()[told:]]
    saved.DUMP.write_bytes(gzip.compress(dump, mtime=0))
    saved.ANSWERS.write_bytes(gzip.compress(json.dumps(answers).encode(), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
