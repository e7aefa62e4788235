"""Calls to the service that many tests make, most of them about the town."""

from sqlalchemy import update

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.alerts.tables import Triage
from forewarn_backend.core.database import transaction
from tests.support import town
from tests.support.work import work

HEADER = "location,time,count\n"


def bearer(api, role, datasets=None):
    made = api.post("/keys", json={"name": role, "role": role, "datasets": datasets})
    return {"Authorization": f"Bearer {made.raise_for_status().json()['key']}"}


def post(api, body, content_type="text/csv", **query):
    headers = {"Content-Type": content_type}
    return api.post("/datasets/town/counts", content=body, headers=headers, params=query)


def stored(api, **query):
    answer = api.get("/datasets/town/counts.csv", params=query).raise_for_status()
    return answer.text.splitlines()[1:]


def start(api, counts, stop=None, **fields):
    """Make the town, push its counts, and run a monitor over them."""
    town.create(api)
    town.push(api, counts, stop=stop)
    town.watch(api, **fields)
    work()


def latest_run(api, monitor="main"):
    id_ = api.post(f"/datasets/town/monitors/{monitor}/runs", json={}).json()["id"]
    work()
    return api.get(f"/runs/{id_}").json()


def called(function, *arguments, actor=SYSTEM, **options):
    with transaction() as session:
        return function(session, actor, "town", *arguments, **options)


def end_snoozes(at):
    """As if they had been set to run out then."""
    with transaction() as session:
        snoozed = update(Triage).where(Triage.snoozed_until.is_not(None))
        session.execute(snoozed.values(snoozed_until=at))
