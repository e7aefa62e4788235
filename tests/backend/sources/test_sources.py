"""Sources, against real servers on loopback."""

import gzip
import os
import ssl
import threading
import time
from datetime import timedelta

import asyncssh
import pytest
import trustme

from forewarn.files import limits
from forewarn_backend.core.database import now
from forewarn_backend.sources import arrivals, fetching, taking
from tests.support import town
from tests.support.calls import HEADER, bearer, stored
from tests.support.file_servers import Site, sftp_server
from tests.support.work import work

SOURCE = "/datasets/town/sources/feed"


def day(number, count=20):
    return f"{HEADER}L000,2024-01-{number:02},{count}\n"


def put(api, **fields):
    return api.put(SOURCE, json={"kind": "url", **fields})


def fetch(api):
    answer = api.post(f"{SOURCE}/fetch").raise_for_status().json()
    return f"{answer['status']}: {answer['message']}"


def written(path, text, seconds_ago=3600):
    path.write_text(text)
    os.utime(path, (time.time() - seconds_ago,) * 2)


@pytest.fixture
def site(api, monkeypatch):
    monkeypatch.setattr(arrivals, "PAUSE_SECONDS", 0.05)
    town.create(api)
    with Site() as started:
        yield started


def test_a_url_is_fetched_on_schedule_and_trouble_is_told_once(api, site, receiver, monkeypatch):
    def later():
        moment = now() + timedelta(minutes=61)
        monkeypatch.setattr(fetching, "now", lambda: moment)
        work(moment)
        return api.get(SOURCE).json()["status"], [event["type"] for event in receiver.events()]

    api.post("/webhooks", json={"url": receiver.url, "events": ["feed.stale"]})
    site.pages["/c"] = day(1)
    put(api, url=site.url + "/c?from={today-30:%d%b%Y}", token="d2p_abc").raise_for_status()
    work()
    work()
    asked = f"/c?from={now() - timedelta(30):%d%b%Y}"
    assert (site.requests, len(stored(api))) == ([(asked, "ApiToken d2p_abc")], 1)
    api.post("/datasets/town/pushes/1/undo").raise_for_status()
    assert (later(), stored(api)) == (("unchanged", []), [])  # so an undo is not overwritten

    site.pages["/c"] = (500, {}, [])
    assert later() == later() == ("failed", ["source.failed"])
    site.pages["/c"] = day(2)
    assert later()[0] == "stored"
    site.pages["/c"] = day(3).replace("count", "deaths")
    assert later() == ("failed", ["source.failed"] * 2)
    assert 'New: "deaths". Gone: "count".' in api.get(SOURCE).json()["message"]

    site.pages["/c"] = day(2, 1)
    assert later()[1][2:] == ["source.waiting"]
    assert stored(api) == ["L000,2024-01-02,count,20,observed"]
    assert api.post(f"{SOURCE}/accept", params={"file": "another"}).status_code == 409
    assert api.post(f"{SOURCE}/accept").json()["corrected"] == 1
    site.pages["/c"] = day(2).replace("2024", "2019")
    assert fetch(api).startswith("waiting: It has dates in 2019")
    api.post(f"{SOURCE}/discard").raise_for_status()
    assert (later()[0], len(stored(api))) == ("unchanged", 1)


def test_a_doubt_about_a_feed_is_asked_once(api, site):
    put(api, url=f"{site.url}/c")
    site.pages["/c"] = day(1) + "Unknown,2024-01-01,9\n"
    assert fetch(api).startswith("waiting: Much of the file is left out")
    api.post(f"{SOURCE}/accept").raise_for_status()
    site.pages["/c"] = day(2) + "Unknown,2024-01-02,14\nUnknown,2024-01-01,1\n"
    assert fetch(api).startswith("stored")


def test_secrets_are_not_shown_logged_or_sent_elsewhere(api, anonymous, site, caplog):
    with Site() as other:
        site.pages["/c"], other.pages["/d"] = (302, {"location": f"{other.url}/d"}, []), day(1)
        url = site.url.replace("//", "//me:SECRET1@") + "/c?api_key=SECRET2"
        shown = put(api, url=url).json()
        assert (shown["url"], shown["secrets"]) == (f"{site.url}/c?api_key=***", ["password"])
        put(api, url=shown["url"], username="me", every_minutes=5).raise_for_status()
        assert fetch(api).startswith("stored")
        assert site.requests == [("/c?api_key=SECRET2", "Basic bWU6U0VDUkVUMQ==")]
        assert other.requests == [("/d", None)]
        assert put(api, url=f"{other.url}/d", username="me").json()["secrets"] == []
    refused = put(api, url=site.url, token="SECRET3\nx", password=["SECRET4"])
    seen = [api.get(path).text for path in (SOURCE, "/audit-log", "/datasets/town/pushes")]
    ours = [r.getMessage() for r in caplog.records if not r.name.startswith("httpx")]
    assert "SECRET" not in "".join([refused.text, *seen, *ours])
    assert anonymous.get(f"/api/v1{SOURCE}", headers=bearer(api, "viewer")).status_code == 403


@pytest.mark.parametrize("password", ["SECRET", "SEC@RET"])
def test_a_password_after_an_email_address_is_taken_out_of_the_url(api, site, password):
    shown = put(api, url=site.url.replace("//", f"//me@health.example:{password}@")).json()
    assert (shown["url"], shown["username"]) == (site.url, "me@health.example")
    assert shown["secrets"] == ["password"]


def test_a_held_file_goes_when_the_address_changes(api, site):
    site.pages["/c"] = day(1).replace("20\n", "many\n")
    put(api, url=site.url + "/c").raise_for_status()
    assert fetch(api).startswith("failed") and api.get(SOURCE).json()["held_file"]
    changed = put(api, url=site.url + "/d").json()
    assert (changed["held_file"], changed["status"], changed["message"]) == (None, "new", "")


def test_fetches_obey_the_guard_and_the_limits(api, site, configure, monkeypatch):
    def drip():
        for _ in range(100):
            time.sleep(0.05)
            yield b"\n"

    configure(webhook_allow="127.0.0.1/32")
    monkeypatch.setattr(limits, "MOST_BODY_BYTES", 5000)
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 5000)
    with Site("127.0.0.2") as barred:
        assert "not a public address" in put(api, url=barred.url).text
        assert "{today}" in put(api, url=site.url + "/{date}").text
        put(api, url=f"{site.url}/c").raise_for_status()
        for page, cause in (
            ((302, {"location": barred.url}, []), "not a public address"),
            ((302, {"location": "/c"}, []), "redirects more than"),
            ((200, {"content-length": 999}, [day(1).encode()]), "broke off"),
            ((200, {}, [b"\n" * 6000]), "more than 5,000 bytes"),
            ((200, {"content-encoding": "gzip"}, [gzip.compress(b"\n" * 6000)]), "unpacked"),
            ("<!DOCTYPE html><p>Sign in", "web page"),
            ((401, {}, []), "Check the token"),
        ):
            site.pages["/c"] = page
            assert cause in fetch(api)
        monkeypatch.setattr(arrivals, "LONGEST_FETCH_SECONDS", 0.5)
        site.pages["/c"] = (200, {}, drip())
        assert "within 0.5 seconds" in fetch(api)
        assert (barred.requests, stored(api)) == ([], [])


def test_https_needs_a_certificate_that_is_trusted(api, site, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    with Site(tls=tls) as secure:
        secure.pages = {"/c": day(1), "/down": (302, {"location": site.url}, [])}
        put(api, url=f"{secure.url}/c")
        assert "CERTIFICATE_VERIFY_FAILED" in fetch(api)
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert fetch(api).startswith("stored")
        put(api, url=f"{secure.url}/down")
        assert "plain http" in fetch(api)


def test_a_folder_gives_each_whole_file_once(api, site, tmp_path, configure):
    (folder := tmp_path / "in").mkdir()
    assert "FOREWARN_SOURCE_FOLDERS" in put(api, kind="folder", url=str(folder)).text
    configure(source_folders=str(folder))
    assert put(api, kind="folder", url=f"{folder}/../*.csv").status_code == 422
    put(api, kind="folder", url=str(folder)).raise_for_status()
    written(folder / "b.csv", day(1, 19), 200)
    written(folder / "a.csv", day(1), 100)
    written(folder / "c.csv.part", day(9))
    written(new := folder / "c.csv", day(2)[:-2], 0)
    work()
    assert api.get(SOURCE).json()["status"] == "not_ready"
    assert fetch(api).startswith("not_ready")  # it stops in the middle of a line
    assert stored(api) == ["L000,2024-01-01,count,20,observed"]

    new.write_text(day(2))
    writer = threading.Timer(0.3, new.write_text, [day(2) + "L000,2024-01-03,20\n"])
    arrivals.PAUSE_SECONDS = 1.5
    writer.start()
    assert fetch(api).startswith("not_ready")
    arrivals.PAUSE_SECONDS = 0
    assert (fetch(api), fetch(api)) == (
        "stored: Revision 3: 2 new counts, 0 corrected.",
        "unchanged: There is no new file.",
    )
    written(tmp_path / "outside.csv", day(4))
    (folder / "link.csv").symlink_to(tmp_path / "outside.csv")
    assert "not in a folder that sources may read" in fetch(api)


def test_sftp_sends_no_password_to_a_server_with_another_key(api, site, tmp_path):
    own, wrong = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    written(tmp_path / "1.csv", day(1))
    with sftp_server(tmp_path, "SECRET", own.export_public_key().decode()) as (port, key, sent):
        login = {"kind": "sftp", "url": f"sftp://me@127.0.0.1:{port}/*.csv"}
        assert "host key" in put(api, **login, password="SECRET").text
        for pin in (wrong.export_public_key().decode(), wrong.get_fingerprint()):
            put(api, **login, password="SECRET", host_key=pin).raise_for_status()
            assert f"has the host key {key.get_fingerprint()}" in fetch(api)
        assert sent == []
        put(api, **login, password="other", host_key=key.get_fingerprint())
        assert "refused the user" in fetch(api)
        put(api, **login, password="SECRET", host_key=key.get_fingerprint())
        assert fetch(api).startswith("stored")

        private, pin = own.export_private_key().decode(), key.export_public_key().decode()
        put(api, **login, private_key=private, host_key=f"[127.0.0.1]:{port} {pin}")
        written(tmp_path / "2.csv", day(2)[:-2], 0)
        assert fetch(api).startswith("not_ready")
        written(tmp_path / "2.csv", day(2))
        assert (fetch(api)[:6], len(stored(api))) == ("stored", 2)
        written(tmp_path / "3.csv", day(3)[:-2])
        assert fetch(api).startswith("waiting: It stops with no line break")


def counts(api):
    return [int(line.split(",")[3]) for line in stored(api) if line.endswith(",observed")]


def served(api, site, text):
    site.pages["/c"] = text
    return fetch(api)


def test_files_wait_their_turn_behind_a_held_one_and_none_is_lost(api, site, monkeypatch):
    put(api, url=f"{site.url}/c").raise_for_status()
    served(api, site, day(1))
    assert served(api, site, day(1, 1) + "L000,2024-01-02,21\n").startswith("waiting")
    surprising = api.get(SOURCE).json()["held_file"]
    for text in (day(3, 23), day(2, 22), day(2, 22)):
        assert served(api, site, text).startswith("waiting: It cuts 1 stored count")
    monkeypatch.setattr(taking, "MOST_HELD", 3)
    assert served(api, site, day(4, 24)).startswith("failed: Too many files are held")
    assert (api.get(SOURCE).json()["files_held"], counts(api)) == (3, [20])
    api.post(f"{SOURCE}/accept", params={"file": surprising}).raise_for_status()
    assert (fetch(api)[:6], counts(api)) == ("stored", [1, 22, 23, 24])

    assert served(api, site, day(2, 2)).startswith("waiting")
    assert "took the place of a held file" in served(api, site, day(2, 25))
    assert served(api, site, day(5, 26).replace("count", "cases")).startswith("failed")
    assert served(api, site, day(6, 27)).startswith("stored")
    assert (fetch(api)[:9], counts(api)) == ("unchanged", [1, 25, 23, 24, 27])
    api.post(f"{SOURCE}/accept").raise_for_status()
    assert (api.get(SOURCE).json()["files_held"], counts(api)[4]) == (0, 26)


def test_a_url_file_that_stops_in_a_line_is_not_stored_unasked(api, site):
    def pieces(*texts):
        """Each request has the next, and only the connection's end says where it stops."""
        later = iter(texts)
        return 200, {}, type("Body", (), {"__iter__": lambda _: iter([next(later).encode()])})()

    put(api, url=f"{site.url}/c").raise_for_status()
    assert served(api, site, day(1)[:-2]).startswith("waiting: It stops with no line break")
    assert served(api, site, day(1)).startswith("stored")
    assert served(api, site, pieces(day(2)[:-2], day(2))).startswith("stored")
    assert (api.get(SOURCE).json()["files_held"], counts(api)) == (0, [20, 20])

    assert served(api, site, day(3)[:-1]).startswith("waiting")
    api.post(f"{SOURCE}/accept").raise_for_status()  # this feed never ends its last line
    assert served(api, site, day(4)[:-1]).startswith("stored")
    assert served(api, site, pieces(day(5, 200)[:-3], day(5, 200)[:-2])).startswith("not_ready")
    served(api, site, day(5) + "L001,2024-01-05")
    assert counts(api) == [20] * 4


@pytest.fixture
def folder(api, site, tmp_path, configure):
    configure(source_folders=str(tmp_path))
    put(api, kind="folder", url=str(tmp_path)).raise_for_status()
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_old_timestamp_does_not_vouch_for_a_file(api, folder, monkeypatch, encoding):
    def write(text):
        (folder / "a.dat").write_text(text, encoding)
        os.utime(folder / "a.dat", (1e9, 1e9))

    write(day(1)[:-2])
    work()
    assert (api.get(SOURCE).json()["status"], stored(api)) == ("waiting", [])
    write(day(1))
    whole = day(1) + "L000,2024-01-02,21\n"
    with monkeypatch.context() as during:
        during.setattr(time, "sleep", lambda seconds: seconds and write(whole))
        assert fetch(api).startswith("not_ready")
    assert (fetch(api)[:6], counts(api)) == ("stored", [20, 21])
    assert api.get(SOURCE).json()["files_held"] == 0


def test_an_old_file_that_is_written_again_undoes_no_correction(api, folder):
    written(folder / "a.csv", day(1), 900)
    written(folder / "b.csv", day(1, 25), 800)
    fetch(api)
    written(folder / "a.csv", day(1), 700)
    assert (fetch(api)[:9], counts(api)) == ("unchanged", [25])
    for name, more in (("copy", ""), ("a", "L000,2024-01-02,9\n"), ("a", "L000,2024-01-02,21\n")):
        written(folder / f"{name}.csv", day(1) + more, 600)
        assert "would undo the later correction of 1 count" in fetch(api)
        api.post(f"{SOURCE}/discard").raise_for_status()
    written(folder / "a.csv", day(1, 26), 500)
    assert (fetch(api)[:6], counts(api)) == ("stored", [26])
