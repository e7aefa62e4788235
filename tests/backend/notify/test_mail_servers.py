"""Mail servers as they really answer."""

import ssl

import httpx
import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from forewarn_backend.core.database import now, transaction
from forewarn_backend.notify import delivering, mail, outbox
from tests.backend.notify.deliveries import log, seconds_until_retry
from tests.support.mail import MAIL, Inbox, mail_server

pytestmark = pytest.mark.filterwarnings("ignore:.*login_data:DeprecationWarning")

AUTHORITY = trustme.CA()
TRUSTING, SERVING = ssl.create_default_context(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
AUTHORITY.configure_trust(TRUSTING)
AUTHORITY.issue_cert("mail.example").configure_cert(SERVING)


def send(inbox, login="", host="mail.example"):
    url = httpx.URL(f"smtp://{login}{host}:{inbox.port}")
    return mail.send(url, "127.0.0.1", "f@a.example", MAIL["recipients"], "Hello", TRUSTING, 60)


def test_a_retry_goes_only_to_those_who_were_put_off(api):
    recipients = [f"{name}@a.example" for name in "abc"]
    alert = dict.fromkeys(("dataset", "monitor", "summary", "rarity", "url"), "text")
    with mail_server() as inbox:
        inbox.refusals = {"b@a.example": "452 Too many", "c@a.example": "550 Unknown"}
        channel = MAIL | {"url": f"smtp://127.0.0.1:{inbox.port}", "recipients": recipients}
        api.post("/webhooks", json=channel).raise_for_status()
        with transaction() as session:
            outbox.announce(session, "alert.opened", alert, now())
        for _ in range(2):
            delivering.deliver_due(1)
            assert seconds_until_retry() > 0
        inbox.refusals = {}
        delivering.deliver_due(1)
    assert [envelope.rcpt_tos for envelope in inbox.mail] == [["a@a.example"], ["b@a.example"]]
    [delivery] = log(api)
    assert delivery["status"] == "failed"
    assert delivery["last_error"].endswith("c@a.example (code 550). The others were sent it.")


@pytest.mark.parametrize(("code", "final"), [(554, True), (550, True), (451, False)])
def test_only_a_temporary_refusal_is_tried_again(monkeypatch, code, final):
    async def refuse(*_):
        return f"{code} No"

    monkeypatch.setattr(Inbox, "handle_DATA", refuse)
    with mail_server() as inbox:
        of_the_text = send(inbox)
        inbox.refusals = dict.fromkeys(MAIL["recipients"], f"{code} No")
        for outcome in (of_the_text, send(inbox)):
            assert (str(code) in outcome.error, outcome.final) == (True, final)


@pytest.mark.parametrize("without", ["LOGIN", "PLAIN"])
def test_a_password_may_hold_any_letter_and_a_wrong_one_is_final(without):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) == (b"me", "päss".encode()), handled=False)

    options = {"tls_context": SERVING, "auth_exclude_mechanism": [without]}
    with mail_server(authenticator=check, auth_required=True, **options) as inbox:
        for wrong in (send(inbox, "me:pöss@"), send(inbox, "me:pass@")):
            assert ("code 535" in wrong.error, wrong.final) == (True, True)
        assert send(inbox, "me:päss@").error is None
    assert len(inbox.mail) == 1


def test_the_port_for_tls_means_tls_whatever_the_scheme(monkeypatch):
    with mail_server(ssl_context=SERVING) as inbox:
        monkeypatch.setattr(mail, "_TLS_PORT", inbox.port)
        assert send(inbox).error is None
        assert "certificate" in send(inbox, host="other.example").error


def test_offered_encryption_is_taken_and_a_relay_that_bungles_it_still_gets_mail():
    with mail_server(tls_context=SERVING, require_starttls=True) as inbox:
        assert send(inbox, host="not-on-its-certificate.example").error is None
    with mail_server(tls_context=ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)) as inbox:
        assert send(inbox).error is None
    assert len(inbox.mail) == 1
