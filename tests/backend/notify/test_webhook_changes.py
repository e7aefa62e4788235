"""Changing a webhook while messages wait or are on their way."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import now, transaction
from forewarn_backend.notify import outbox, service
from forewarn_backend.notify.schemas import WebhookChange
from tests.backend.notify.deliveries import announce, log, seconds_until_retry
from tests.support.receiver import Receiver
from tests.support.servers import BLOCKED_BY_ME, eventually
from tests.support.work import work

REST, GONE = (429, {"retry-after": "900"}), (410, {})


@pytest.fixture(autouse=True)
def _webhook(api, receiver):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()


def held_up_by(session, future):
    """Wait until `future` is blocked by the session's locks, or has ended."""
    eventually(lambda: future.done() or session.scalar(text(BLOCKED_BY_ME)))


def on_its_way(pool, receiver, *answers):
    """Send an event, whose answer is held back until `receiver.may_answer` is set."""
    announce("alert.opened")
    receiver.answers = list(answers)
    receiver.may_answer.clear()
    sending = pool.submit(work)
    eventually(lambda: receiver.requests)
    return sending


def types(receiver):
    return [event["type"] for event in receiver.events()]


def test_a_new_url_ends_the_rest_that_the_old_one_asked_for(api, receiver):
    receiver.answers = [REST]
    announce("alert.opened")
    work()
    announce("alert.updated")
    with Receiver() as new:
        api.patch("/webhooks/1", json={"url": new.url}).raise_for_status()
        announce("alert.resolved")
        work()
    assert types(new) == ["alert.opened", "alert.updated", "alert.resolved"]


def test_the_same_url_again_does_not_end_a_rest(api, receiver):
    whole = receiver.url.replace("//", "//me:hush@")
    shown = api.patch("/webhooks/1", json={"url": whole}).json()["url"]
    receiver.answers = [REST]
    announce("alert.opened")
    work()
    before = log(api)
    for url in (whole, shown):
        api.patch("/webhooks/1", json={"url": url}).raise_for_status()
    assert log(api) == before
    announce("alert.resolved")
    work()
    assert len(receiver.requests) == 1


@pytest.mark.parametrize("answer", [REST, GONE])
def test_a_late_answer_from_the_old_url_does_not_bind_the_new_one(api, receiver, answer):
    with Receiver() as new, ThreadPoolExecutor() as pool:
        sending = on_its_way(pool, receiver, answer)
        api.patch("/webhooks/1", json={"url": new.url}).raise_for_status()
        receiver.may_answer.set()
        sending.result()
        announce("alert.resolved")
        work()
    assert types(new) == ["alert.opened", "alert.resolved"]


@pytest.mark.parametrize("answer", [REST, GONE])
def test_nor_does_one_that_comes_before_the_change_is_committed(receiver, answer):
    with Receiver() as new, ThreadPoolExecutor() as pool:
        sending = on_its_way(pool, receiver, answer)
        with transaction() as session:
            service.change(session, SYSTEM, 1, WebhookChange(url=new.url))
            receiver.may_answer.set()
            held_up_by(session, sending)
        sending.result()
        announce("alert.resolved")
        work()
    assert types(new) == ["alert.opened", "alert.resolved"]


def test_what_the_old_url_takes_late_is_not_sent_again(api, receiver):
    with Receiver() as new, ThreadPoolExecutor() as pool:
        sending = on_its_way(pool, receiver)
        api.patch("/webhooks/1", json={"url": new.url}).raise_for_status()
        receiver.may_answer.set()
        sending.result()
        work()
    assert (types(new), log(api)[0]["status"]) == ([], "delivered")


def test_an_event_queued_during_the_change_does_not_keep_the_old_rest(api, receiver):
    receiver.answers = [REST]
    announce("alert.opened")
    work()
    with Receiver() as new, ThreadPoolExecutor() as pool:
        with transaction() as session:
            outbox.announce(session, "alert.resolved", {}, now())
            changing = pool.submit(api.patch, "/webhooks/1", json={"url": new.url})
            held_up_by(session, changing)
        changing.result().raise_for_status()
        work()
    assert types(new) == ["alert.opened", "alert.resolved"]


def test_a_new_url_gets_all_the_retries(api, receiver):
    receiver.answers = [(503, {})] * 12
    announce("alert.opened")
    for _ in range(12):
        work()
        seconds_until_retry()
    with Receiver() as new:
        new.answers = [(503, {})]
        api.patch("/webhooks/1", json={"url": new.url}).raise_for_status()
        work()
    [delivery] = log(api)
    assert (delivery["status"], delivery["attempts"]) == ("waiting", 1)


def test_switching_off_as_the_receiver_says_gone_does_not_deadlock(api, receiver, monkeypatch):
    disable = outbox.disable
    with ThreadPoolExecutor() as pool:
        sending = on_its_way(pool, receiver, GONE)

        def disable_slowly(session, *arguments):
            monkeypatch.setattr(outbox, "disable", disable)
            session.execute(text("UPDATE webhooks SET disabled_at = now()"))  # as it begins
            receiver.may_answer.set()
            held_up_by(session, sending)
            disable(session, *arguments)

        monkeypatch.setattr(outbox, "disable", disable_slowly)
        api.patch("/webhooks/1", json={"enabled": False}).raise_for_status()
        sending.result()
    assert log(api)[0]["status"] == "failed"
