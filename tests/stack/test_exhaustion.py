"""A real service that runs out of memory, and then out of a small disk of its own."""

import itertools
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psycopg
import pytest

from tests.support import build, ruinous, town
from tests.support.servers import Service, eventually

pytestmark = [pytest.mark.slow, pytest.mark.further]
COUNTS = town.counts(surge=[158, 159])


@pytest.fixture(scope="module")
def cramped(tmp_path_factory):
    """Its home is 300 MB of tmpfs, which only its own processes see, and which ends with them."""
    can = shutil.which("unshare") and not subprocess.run(["unshare", "--mount", "true"]).returncode
    if not can:
        pytest.skip("a file system of its own needs root on Linux")
    home, python = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("bin") / "python"
    mount = f"mount -t tmpfs -o size=300m none {shlex.quote(str(home))}"
    inside = shlex.quote(f'{mount} && exec {shlex.quote(sys.executable)} "$@"')
    python.write_text(f'#!/bin/sh\nexec unshare --mount sh -c {inside} sh "$@"\n')
    python.chmod(0o700)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "executable", str(python))
        for name, value in ruinous.FEW_THREADS.items():
            patch.setenv(name, value)
        service = Service(home, worker_memory_gb="1", most_memory_gb="100")
    with service:
        service.filler = Path(f"/proc/{service.process.pid}/root{home}/filler")
        yield service


def leave_free(service, megabytes):
    with suppress(OSError), service.filler.open("ab", buffering=0) as filler:
        while (room := os.fstatvfs(filler.fileno())).f_bavail * room.f_frsize > megabytes * 1e6:
            filler.write(bytes(2**18))


def test_a_run_past_the_cap_fails_with_its_cause_and_others_carry_on(cramped):
    api = cramped.api
    api.put("/datasets/wide", json={"cadence": "day"}).raise_for_status()
    places = build.locations_csv(ruinous.MAP)
    api.put("/datasets/wide/locations", content=places, headers=town.CSV).raise_for_status()
    town.push(api, ruinous.counts(), name="wide")
    town.watch(api, "wide", max_window=10_000)
    id_ = api.post("/datasets/wide/monitors/main/runs", json={}).json()["id"]
    eventually(lambda: api.get(f"/runs/{id_}").json()["status"] == "failed", 300)
    assert "more memory than a worker may use" in api.get(f"/runs/{id_}").json()["error"]
    town.watch(api, "wide", method="ears")
    eventually(lambda: town.reached(api, "wide"), 300)
    api.delete("/datasets/wide").raise_for_status()


def test_a_full_disk_loses_nothing_and_work_resumes(cramped):
    api, days = cramped.api, itertools.count(150)

    def ready():
        return httpx.get(f"{cramped.url}/readyz", trust_env=False, timeout=60)

    def push_day(day):
        body = build.wide_csv(COUNTS.between(COUNTS.periods[day], COUNTS.periods[day]))
        return api.post("/datasets/town/counts", content=body, headers=town.CSV)

    running = json.loads(cramped.filler.with_name("running.json").read_text())
    ruinous.cap(running["children"]["web"][0], seconds=300)  # it is polled for minutes
    town.create(api)
    town.push(api, COUNTS, stop=150)
    town.watch(api)
    eventually(lambda: town.reached(api), 300)
    leave_free(cramped, 45)
    assert "MB free" in ready().json()["warnings"][0]
    assert push_day(next(days)).status_code == 200
    acknowledged = api.get("/datasets/town/counts.csv").text

    leave_free(cramped, 8)
    assert (push_day(151).status_code, ready().json()["parts"]["disk"]) == (507, False)

    # Past the reserve too, until Postgres cannot write and stops.
    def postgres_has_stopped():
        leave_free(cramped, 0)
        note = {"cadence": "day", "description": os.urandom(900).hex()}
        with suppress(httpx.TransportError):
            api.put(f"/datasets/more-{next(days)}", json=note)
        with suppress(psycopg.OperationalError), psycopg.connect(url, autocommit=True) as database:
            database.execute("SELECT pg_switch_wal()")
        return not ready().json()["parts"]["database"]

    url = running["database_url"]
    eventually(postgres_has_stopped)
    refused = push_day(151)
    assert (refused.status_code in (503, 507), "disk" in refused.json()["detail"]) == (True, True)

    cramped.filler.unlink()
    eventually(lambda: ready().status_code == 200)
    assert api.get("/datasets/town/counts.csv").text == acknowledged
    town.push(api, COUNTS, first=151)
    assert eventually(lambda: town.alerts(api, status="open"), 300)
