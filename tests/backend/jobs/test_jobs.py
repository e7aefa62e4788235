"""The life of a job, with a kind of work that the test supplies."""

import multiprocessing
import os
import signal
from datetime import timedelta
from uuid import UUID

import pytest
from sqlalchemy import text

from forewarn.errors import InputError
from forewarn_backend.access.actor import SYSTEM, Actor
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.errors import ForbiddenError, NotFoundError
from forewarn_backend.datasets import service as datasets
from forewarn_backend.jobs import service
from forewarn_backend.jobs.execution import execute
from forewarn_backend.jobs.kinds import Kind
from forewarn_backend.work.attempts import MOST_ATTEMPTS
from tests.support import town
from tests.support.work import ready_parts, work

SPLIT = ([{"add": 1}, {"add": 2}, {"add": 4}], [{}])


def adding(assignment):
    total = assignment.spec.get("add", sum(result["total"] for result in assignment.earlier))
    return {"summary": f"It comes to {total}.", "total": total}


def after(minutes):
    return now() + timedelta(minutes=minutes)


@pytest.fixture
def start(api, monkeypatch):
    town.create(api)

    def started(function, *stages):
        monkeypatch.setattr(Kind, "work", lambda _, assignment: function(assignment))
        with transaction() as session:
            job = service.new(SYSTEM, "evaluation", datasets.find(session, SYSTEM, "town"), {})
            return f"/jobs/{service.start(session, job, *(stages or [[{}]])).public_id}"

    return started


def test_parts_run_in_any_order_and_the_last_stage_waits_for_them(api, start):
    job = start(adding, *SPLIT)
    parts = [part for part, _ in ready_parts()]
    assert len(parts) == 3
    for part in (parts[2], parts[0], parts[2]):
        execute(part)
    assert api.get(job).json().items() >= {"status": "running", "share_done": 0.5}.items()
    assert ready_parts() == []  # the third is still on its way to a worker
    work(after(1))  # or its message was lost
    done = api.get(job).json()
    assert (done["status"], done["share_done"], done["summary"]) == ("done", 1, "It comes to 7.")
    assert ready_parts(after(5)) == []


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_killed_worker_loses_only_its_own_part(api, start):
    parent, done_here = os.getpid(), []

    def dying_in_a_child(assignment):
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        done_here.append(assignment.spec.get("add"))
        return adding(assignment)

    job = start(dying_in_a_child, *SPLIT)
    first, second, third = (part for part, _ in ready_parts())
    execute(first)
    worker = multiprocessing.get_context("fork").Process(target=execute, args=(second,))
    worker.start()
    worker.join()
    assert worker.exitcode == -signal.SIGKILL
    execute(third)
    for minutes in range(1, 1000):  # until Postgres has noticed, and freed the dead worker's lock
        work(after(minutes))
        if (result := api.get(job).json()["result"]) is not None:
            break
    assert (result["total"], done_here) == (7, [1, 4, 2, None])


def test_a_part_in_hand_is_neither_woken_nor_taken_again(api, start):
    seen = []

    def slow(assignment):
        assignment.progress(0.25)
        execute(part)
        seen.append((ready_parts(after(60)), api.get(job).json()["share_done"]))
        return adding(assignment)

    job = start(slow)
    [(part, _)] = ready_parts()
    execute(part)
    assert seen == [([], 0.25)]


@pytest.mark.parametrize("reports", [True, False])
def test_cancelling_stops_the_work_and_keeps_none_of_it(api, start, reports):
    went_on = []

    def cancelled_midway(assignment):
        assignment.effects.append(
            lambda s: s.execute(text("UPDATE datasets SET description = 'x'"))
        )
        api.post(f"{job}/cancel").raise_for_status()
        if reports:
            assignment.progress(0.5)
        went_on.append(True)
        return adding(assignment)

    job = start(cancelled_midway, *SPLIT)
    work()
    assert went_on == ([] if reports else [True])
    assert api.get(job).json().items() >= {"status": "cancelled", "result": None}.items()
    assert api.get("/datasets/town").json()["description"] == ""


def test_cancelling_a_finished_job_changes_nothing(api, start):
    job = start(adding)
    work()
    assert api.post(f"{job}/cancel").json()["status"] == "done"


@pytest.mark.parametrize("what", ["job", "dataset"])
def test_deleting_it_or_its_dataset_does_not_wait_for_a_running_job(api, start, what):
    answers = []

    def deleted_midway(assignment):
        answers.append(api.delete(job if what == "job" else "/datasets/town").status_code)
        return adding(assignment)

    job = start(deleted_midway)
    work()
    assert (answers, api.get(job).status_code) == ([204], 404)


def test_a_refusal_fails_at_once_and_a_crash_after_a_few_attempts(api, start):
    def refusing(assignment):
        raise InputError("Too few counts.")

    job = start(refusing, *SPLIT)
    work()
    assert api.get(job).json().items() >= {"status": "failed", "error": "Too few counts."}.items()
    attempts = []
    job = start(lambda _: attempts.append(1) or 1 / 0)
    for _ in range(MOST_ATTEMPTS + 2):
        for part, _ in ready_parts(after(len(attempts) + 1)):
            execute(part)
    assert len(attempts) == MOST_ATTEMPTS
    assert "Given up after 3 attempts: ZeroDivisionError" in api.get(job).json()["error"]


def test_a_job_reads_the_counts_as_they_were_when_it_was_asked_for(api, start):
    counts = town.counts(days=5)
    town.push(api, counts)

    def first_count(assignment):
        return {"summary": "", "count": assignment.counts(0, counts.last).values[0, 0, 0]}

    job = start(first_count)
    correction = [{"location": "L000", "time": "2024-01-01", "count": 999}]
    api.post("/datasets/town/counts", json=correction).raise_for_status()
    work()
    assert api.get(job).json()["result"]["count"] == counts.values[0, 0, 0]


def test_a_job_follows_its_datasets_roles(start):
    id_ = UUID(start(adding).removeprefix("/jobs/"))
    with transaction() as session:
        assert service.get(session, Actor("v", "viewer"), id_).status == "queued"
        for change in (service.cancel, service.remove):
            with pytest.raises(ForbiddenError):
                change(session, Actor("v", "viewer"), id_)
        with pytest.raises(NotFoundError):
            service.get(session, Actor("o", "officer", frozenset({"elsewhere"})), id_)
