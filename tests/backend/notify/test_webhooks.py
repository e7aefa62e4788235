import socket
import threading
from contextlib import suppress
from datetime import timedelta
from ipaddress import ip_network
from uuid import uuid4

import httpx
import pytest
from sqlalchemy import update
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from forewarn.errors import InputError
from forewarn_backend.core.database import now, transaction
from forewarn_backend.notify import guard, outbox, transport
from forewarn_backend.notify.tables import Delivery, Webhook
from tests.backend.notify.deliveries import announce, log, seconds_until_retry
from tests.support.work import work

URL = httpx.URL("https://hooks.example/in")
PUBLIC = "93.184.216.34"


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.0.9", "100.64.0.1"),
        *("0.0.0.0", "224.0.0.1", "255.255.255.255", "192.0.0.8", "198.18.0.1"),
        *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "ff02::1", "::10.0.0.1"),
        *("::ffff:10.0.0.1", "64:ff9b::a00:1", "64:ff9b:1::1", "2002:a00:1::", "2001::1"),
    ],
)
def test_a_name_with_any_private_address_is_refused(address):
    with pytest.raises(InputError, match="FOREWARN_WEBHOOK_ALLOW"):
        guard.permitted_addresses(URL, [], lambda _: [PUBLIC, address])


def test_public_and_allowed_addresses_pass():
    addresses = [PUBLIC, "2606:2800:220:1::1", "10.1.2.3", "::ffff:10.1.2.4"]
    allowed = [ip_network("10.1.0.0/16")]
    assert guard.permitted_addresses(URL, allowed, lambda _: addresses) == addresses


def test_the_address_that_was_checked_is_the_one_dialled():
    answers, seen = iter([[PUBLIC], ["10.0.0.1"]]), []
    mock = httpx.MockTransport(lambda request: seen.append(request) or httpx.Response(204))
    webhook = Webhook(url=str(URL), channel="webhook", secret="whsec_c2VjcmV0")
    delivery = Delivery(message_id=uuid4(), body="{}")
    outcomes = [
        transport.send(webhook, delivery, now(), [], lambda _: next(answers), mock)
        for _ in range(2)
    ]
    [request] = seen
    assert (request.url.host, request.headers["host"]) == (PUBLIC, "hooks.example")
    assert request.extensions["sni_hostname"] == "hooks.example"
    assert (outcomes[0].error, "10.0.0.1" in outcomes[1].error) == (None, True)


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/", "hook", "http://", "http://127.0.0.1:99999"])
def test_a_url_that_is_not_http_is_refused(api, url):
    assert api.post("/webhooks", json={"url": url}).status_code == 422


def test_loopback_is_refused_unless_allowed(api, configure, receiver):
    configure(webhook_allow="")
    assert api.post("/webhooks", json={"url": receiver.url}).status_code == 422


def test_nothing_is_sent_to_loopback_once_it_is_no_longer_allowed(api, configure, receiver):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    configure(webhook_allow="")
    api.post("/webhooks/1/test").raise_for_status()
    work()
    assert receiver.requests == []
    [delivery] = log(api)
    assert delivery["status"] == "failed"
    assert "FOREWARN_WEBHOOK_ALLOW" in delivery["last_error"]


@pytest.fixture
def secret(api, receiver):
    """Of a webhook that has one event waiting."""
    made = api.post("/webhooks", json={"url": receiver.url}).json()
    with transaction() as session:
        outbox.announce(session, "alert.opened", {"summary": "Café"}, now())
    return made["secret"]


def test_the_secret_is_shown_once(api, secret):
    assert secret.startswith("whsec_")
    assert secret not in api.get("/webhooks").text


def test_a_failed_delivery_is_sent_again_with_the_same_id(secret, receiver):
    receiver.answers = [(500, {}), (302, {"location": receiver.url})]
    for attempts in (1, 2, 3, 3):
        work()
        assert len(receiver.requests) == attempts
        seconds_until_retry()
    assert len({headers["webhook-id"] for headers, _ in receiver.requests}) == 1
    for headers, body in receiver.requests:
        assert Verifier(secret).verify(body, headers)["data"] == {"summary": "Café"}


def test_retries_back_off_for_more_than_a_day_and_then_stop(secret, receiver):
    receiver.answers, waits = [(503, {})] * 50, []
    work()
    while wait := seconds_until_retry():
        waits.append(wait)
        work()
    assert waits == sorted(waits)
    assert timedelta(seconds=sum(waits)) > timedelta(days=1)
    assert len(receiver.requests) == len(waits) + 1 < 50


def test_retry_after_is_honoured(secret, receiver):
    receiver.answers = [(429, {"retry-after": "900"})]
    work()
    assert 800 < seconds_until_retry() <= 900


def test_gone_disables_the_webhook(api, secret, receiver):
    receiver.answers = [(410, {})]
    work()
    announce("alert.resolved")
    work()
    assert len(receiver.requests) == 1
    assert api.get("/webhooks").json()["items"][0]["disabled_at"]

    api.patch("/webhooks/1", json={"enabled": True}).raise_for_status()
    api.post("/webhooks/1/deliveries/1/resend").raise_for_status()
    work()
    assert [delivery["status"] for delivery in log(api)] == ["delivered", "failed"]
    assert len({headers["webhook-id"] for headers, _ in receiver.requests}) == 1


def test_retry_after_holds_back_what_waits_behind_it(secret, receiver):
    announce("alert.resolved")
    receiver.answers = [(429, {"retry-after": "900"})]
    work()
    announce("alert.updated")
    work()
    assert len(receiver.requests) == 1


def test_the_old_secret_signs_too_for_a_day_after_a_rotation(api, secret, receiver):
    new = api.post("/webhooks/1/rotate-secret").json()["secret"]
    work()
    with transaction() as session:
        session.execute(update(Webhook).values(old_secret_until=now()))
    api.post("/webhooks/1/test")
    work()
    during, after = (request[::-1] for request in receiver.requests)
    assert new != secret
    assert Verifier(secret).verify(*during) == Verifier(new).verify(*during)
    assert Verifier(new).verify(*after)["type"] == "webhook.test"
    with pytest.raises(WebhookVerificationError):
        Verifier(secret).verify(*after)


@pytest.mark.parametrize(
    ("filters", "sent"),
    [
        ({}, [0, 1, 2]),
        ({"datasets": ["a"]}, [0, 2]),
        ({"events": ["alert.resolved", "feed.stale"]}, [1, 2]),
        ({"directions": ["quieter"]}, [1, 2]),
        ({"datasets": ["b"], "directions": ["busier"]}, []),
    ],
)
def test_filters_choose_the_events(api, receiver, filters, sent):
    api.post("/webhooks", json={"url": receiver.url, **filters}).raise_for_status()
    events = [
        ("alert.opened", {"dataset": "a", "direction": "busier"}),
        ("alert.resolved", {"dataset": "b", "direction": "quieter"}),
        ("feed.stale", {"dataset": "a"}),
    ]
    with transaction() as session:
        for event in events:
            outbox.announce(session, *event, now())
    work()
    assert [(e["type"], e["data"]) for e in receiver.events()] == [events[i] for i in sent]


def test_a_test_message_is_tried_once_and_the_log_says_how_it_went(api, receiver):
    api.post("/webhooks", json={"url": receiver.url, "events": ["feed.stale"]})
    receiver.answers = [(404, {})]
    assert api.post("/webhooks/1/test").json()["status"] == "waiting"
    work()
    [delivery] = log(api)
    assert (delivery["status"], delivery["last_error"]) == ("failed", "The receiver answered 404.")


def test_a_webhook_that_is_switched_off_gets_nothing(api, secret, receiver):
    api.patch("/webhooks/1", json={"enabled": False}).raise_for_status()
    assert api.post("/webhooks/1/test").status_code == 409
    work()
    assert (receiver.requests, log(api)[0]["status"]) == ([], "failed")


def test_a_changed_url_passes_the_guard_too(api, secret, receiver, configure):
    configure(webhook_allow="")
    assert api.patch("/webhooks/1", json={"url": f"{receiver.url}2"}).status_code == 422
    assert api.get("/webhooks/1").json()["url"] == receiver.url


def test_a_password_in_the_url_is_sent_but_never_shown(api, receiver):
    shown = api.post("/webhooks", json={"url": receiver.url.replace("//", "//me:hush@")}).json()
    assert "hush" not in str(shown)
    api.patch("/webhooks/1", json={"url": shown["url"], "name": "Renamed"}).raise_for_status()
    api.post("/webhooks/1/test")
    work()
    headers = {name.lower(): value for name, value in receiver.requests[0][0].items()}
    assert headers["authorization"] == "Basic bWU6aHVzaA=="


@pytest.mark.parametrize("channel", ["webhook", "email"])
def test_a_receiver_that_drips_its_answer_is_cut_off(api, monkeypatch, channel):
    def drip():
        with suppress(OSError), server.accept()[0] as connection:
            while not finished.wait(0.02):
                connection.send(b"H")

    monkeypatch.setattr(transport, "LONGEST_ATTEMPT_SECONDS", 0.3)
    finished = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=drip, daemon=True).start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        mail = {"url": f"smtp://{address}", "sender": "a@a.example", "recipients": ["b@a.example"]}
        wanted = mail if channel == "email" else {"url": f"http://{address}"}
        api.post("/webhooks", json={"channel": channel, **wanted}).raise_for_status()
        api.post("/webhooks/1/test")
        work()
        finished.set()
    assert log(api)[0]["status"] == "failed"
    assert "worker's log" not in log(api)[0]["last_error"]
