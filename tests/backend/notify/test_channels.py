"""Slack, Teams and email, against servers on loopback."""

import json
import ssl
import subprocess
from email import message_from_bytes, policy
from ipaddress import ip_network

import pytest
from aiosmtpd.smtp import AuthResult

from forewarn_backend.core.database import now, transaction
from forewarn_backend.notify import outbox, transport, wording
from forewarn_backend.notify.tables import Delivery, Webhook
from tests.support.mail import MAIL, mail_server
from tests.support.work import work

pytestmark = pytest.mark.filterwarnings("ignore:.*login_data:DeprecationWarning")

NAME = "Café <!channel> <at>all</at> [x](http://a.example) *b* {{DATE(1)}}\r\nBcc: c@a.example"
ALERT = {
    "dataset": "town",
    "monitor": "main",
    "summary": f"{NAME}: 82% quieter",
    "rarity": "seen about once in 400 days",
    "url": "http://127.0.0.1/map?a=1&b=2",
}


def notify(api, **webhook):
    api.post("/webhooks", json=webhook).raise_for_status()
    with transaction() as session:
        outbox.announce(session, "alert.opened", ALERT, now())
    work()
    return api.get("/webhooks/1/deliveries").json()["items"][0]


def test_slack_gets_plain_text_and_a_link(api, receiver):
    assert notify(api, channel="slack", url=f"{receiver.url}/hush")["status"] == "delivered"
    [attachment] = json.loads(receiver.requests[0][1])["attachments"]
    title, text, link = (block["text"] for block in attachment["blocks"])
    assert title["text"] == "New alert: town / main"
    assert text["type"] == "plain_text"
    assert text["text"].startswith("Café &lt;!channel&gt; &lt;at&gt;")
    assert link["text"] == "<http://127.0.0.1/map?a=1&amp;b=2|Open in Forewarn>"
    assert "hush" not in api.get("/webhooks").text + api.get("/audit-log").text


def test_teams_gets_text_runs_and_mentions_nobody(api, receiver):
    assert notify(api, channel="teams", url=receiver.url)["status"] == "delivered"
    card = json.loads(receiver.requests[0][1])["attachments"][0]["content"]
    runs = [run for block in card["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"}
    assert "[x](http://a.example) *b* { {DATE" in runs[1]["text"]
    assert "entities" not in card["msteams"]
    assert card["actions"][0]["url"] == ALERT["url"]


def test_email_is_plain_text_to_the_recipients_alone(api):
    with mail_server() as inbox:
        assert notify(api, url=f"smtp://127.0.0.1:{inbox.port}", **MAIL)["status"] == "delivered"
    [envelope] = inbox.mail
    email = message_from_bytes(envelope.content, policy=policy.default)
    assert envelope.rcpt_tos == MAIL["recipients"]
    assert (email["subject"], email["bcc"]) == ("[Forewarn] New alert: town / main", None)
    assert email.get_content_type() == "text/plain"
    assert " ".join(NAME.split()) in email.get_content()
    assert ALERT["url"] in email.get_content()


@pytest.mark.parametrize(("answer", "status"), [("550 No", "failed"), ("450 Later", "waiting")])
def test_a_refused_recipient_is_named_and_tried_again_only_if_that_may_help(api, answer, status):
    with mail_server() as inbox:
        inbox.refusals["b@a.example"] = answer
        delivery = notify(api, url=f"smtp://127.0.0.1:{inbox.port}", **MAIL)
    assert (delivery["status"], "b@a.example" in delivery["last_error"]) == (status, True)
    assert inbox.mail[0].rcpt_tos == ["a@a.example"]


def test_a_password_is_never_sent_unencrypted(api):
    logins = []
    with mail_server(authenticator=lambda *a: logins.append(a), auth_require_tls=False) as inbox:
        delivery = notify(api, url=f"smtp://me:hush@127.0.0.1:{inbox.port}", **MAIL)
    assert ("STARTTLS" in delivery["last_error"], logins, inbox.mail) == (True, [], [])
    assert "hush" not in api.get("/webhooks").text


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """For mail.example."""
    path = tmp_path_factory.mktemp("tls") / "mail.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mail.example -addext"
    names = ["subjectAltName=DNS:mail.example", "-keyout", path.with_suffix(".key"), "-out", path]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    return path


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_mail_goes_to_the_checked_address_and_tls_checks_the_name(certificate, monkeypatch, scheme):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
    monkeypatch.setattr(transport, "_tls", lambda: ssl.create_default_context(cafile=certificate))
    options = {"tls_context": tls} if scheme == "smtp" else {"ssl_context": tls}

    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me@a", b"p:w"), handled=False)

    def send(host="mail.example", password="p%3Aw", allowed=("127.0.0.0/8",)):
        webhook = Webhook(url=f"{scheme}://me%40a:{password}@{host}:{inbox.port}", **MAIL)
        delivery = Delivery(body=json.dumps({"type": "alert.opened", "data": ALERT}))
        networks = [ip_network(network) for network in allowed]
        return transport.send(webhook, delivery, now(), networks, lambda _: ["127.0.0.1"]).error

    with mail_server(authenticator=authenticate, auth_require_tls=False, **options) as inbox:
        assert "FOREWARN_WEBHOOK_ALLOW" in send(allowed=())
        assert "certificate" in send(host="other.example")
        assert "refused the password" in send(password="wrong")
        assert inbox.mail == []
        assert send() is None
        assert len(inbox.mail) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"url": "http://127.0.0.1/"},
        {"recipients": []},
        {"recipients": ["a@a.example\r\nBcc: c@a.example"]},
        {"sender": None},
        {"channel": "slack", "url": "http://127.0.0.1/"},
    ],
)
def test_an_email_channel_that_could_not_work_is_refused(api, change):
    assert (
        api.post("/webhooks", json=MAIL | {"url": "smtp://127.0.0.1"} | change).status_code == 422
    )


def test_an_extreme_alert_says_so_in_every_channels_title():
    message = wording.Message.of({"type": "alert.opened", "data": ALERT | {"level": "extreme"}})
    email = wording.for_email(message, MAIL["sender"], MAIL["recipients"])
    subject = message_from_bytes(email.encode(), policy=policy.default)["Subject"]
    assert subject == "[Forewarn] New EXTREME alert: town / main"
    for payload in (wording.for_slack(message), wording.for_teams(message)):
        assert "New EXTREME alert: town / main" in json.dumps(payload)


def test_a_filter_on_levels_lets_through_what_has_no_level(api, receiver):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    api.patch("/webhooks/1", json={"levels": ["extreme"]}).raise_for_status()
    with transaction() as session:
        outbox.announce(session, "alert.opened", ALERT | {"level": "ordinary"}, now())
        outbox.announce(session, "feed.stale", {"dataset": "town"}, now())
    work()
    assert [event["type"] for event in receiver.events()] == ["feed.stale"]
