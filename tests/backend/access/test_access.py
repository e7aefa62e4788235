from datetime import timedelta

import pytest
from sqlalchemy import text

from forewarn_backend.access import keys, passwords, sessions, users
from forewarn_backend.core.database import now, transaction
from forewarn_backend.web.bodies import MOST_JSON_BYTES
from tests.support import town
from tests.support.calls import bearer
from tests.support.servers import KEY

PASSWORD = "correct horse battery"


@pytest.fixture
def officer(api):
    made = api.post("/users", json={"name": "Zoë", "role": "officer", "password": PASSWORD})
    return made.raise_for_status().json()


def sign_in(client, name="Zoë", password=PASSWORD, **more):
    return client.post("/sign-in", data={"name": name, "password": password, **more})


def is_signed_in(client):
    return client.get("/api/v1/datasets").status_code == 200


def actions(api):
    return [(e["actor"], e["action"]) for e in api.get("/audit-log").json()["items"]][::-1]


def link(age=timedelta(), opens_on="/"):
    with transaction() as session:
        return users.admin_sign_in_path(session, now() - age, opens_on)


def test_a_link_signs_in_once(anonymous):
    path = link(opens_on="/map")
    answer = anonymous.get(path)
    assert (answer.status_code, answer.headers["location"]) == (303, "/map")
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert anonymous.get("/api/v1/datasets").status_code == 200
    assert anonymous.get(path).status_code == 401


def test_an_old_link_is_refused(anonymous):
    assert anonymous.get(link(age=sessions.LINK_LASTS)).status_code == 401


def test_signing_out_ends_the_session_on_the_server(anonymous):
    anonymous.get(link())
    cookie = anonymous.cookies["forewarn_session"]
    anonymous.post("/sign-out")
    answer = anonymous.get("/api/v1/datasets", headers={"Cookie": f"forewarn_session={cookie}"})
    assert answer.status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://testserver"}, 200),
    ],
)
def test_another_site_cannot_act_with_a_users_cookie(api, anonymous, headers, status):
    anonymous.get(link())
    answer = anonymous.put("/api/v1/datasets/a", json={"cadence": "day"}, headers=headers)
    assert answer.status_code == status
    assert ("Was refused" in api.get("/audit-log").text) == (status == 403)


def test_only_hashes_of_secrets_are_stored(anonymous):
    anonymous.get(link())
    secrets = [KEY, anonymous.cookies["forewarn_session"], link().split("=")[1]]
    with transaction() as session:
        rows = [
            session.scalars(text(f"SELECT t::text FROM {table} t")).one()
            for table in ("api_keys", "user_sessions", "sign_in_links")
        ]
    assert not any(secret in row for secret in secrets for row in rows)


def test_a_new_admin_key_replaces_the_old_one(api):
    with transaction() as session:
        keys.ensure_admin_key(session, "another-key")
    assert api.get("/datasets").status_code == 401
    assert api.get("/datasets", headers={"Authorization": "Bearer another-key"}).status_code == 200


def test_a_revoked_admin_key_stays_revoked_after_a_restart(api):
    [key] = api.get("/keys").json()["items"]
    api.delete(f"/keys/{key['id']}").raise_for_status()
    with transaction() as session:
        keys.ensure_admin_key(session, KEY)
    assert api.get("/datasets").status_code == 401


def test_a_feeds_key_pushes_to_its_own_dataset_until_revoked(api):
    town.create(api)
    town.create(api, "other")
    feed, row = (
        bearer(api, "feed", ["town"]),
        [{"location": "L000", "time": "2024-01-01", "count": 1}],
    )

    def push(name):
        return api.post(f"/datasets/{name}/counts", json=row, headers=feed).status_code

    assert (push("town"), push("other")) == (200, 403)
    listed = api.get("/keys")
    assert feed["Authorization"].split()[1] not in listed.text
    api.delete(f"/keys/{listed.json()['items'][-1]['id']}")
    assert push("town") == 401


def test_an_admin_key_cannot_be_limited_to_datasets(api):
    answer = api.post("/keys", json={"name": "a", "role": "admin", "datasets": ["town"]})
    assert answer.status_code == 422


def test_a_password_signs_in_whatever_the_case_of_the_name(anonymous, officer):
    assert sign_in(anonymous, password="wrong").status_code == 401
    assert not is_signed_in(anonymous)
    assert sign_in(anonymous, " ZOE\u0308 ").status_code == 303
    assert is_signed_in(anonymous)
    with transaction() as session:
        assert session.scalar(text("SELECT password_hash FROM users")).startswith("$argon2id$")


@pytest.mark.parametrize("name", ["admin", "nobody", "\0", '"><script>'])
def test_a_name_with_no_password_cannot_sign_in(anonymous, name):
    link()
    answer = sign_in(anonymous, name, "")
    assert (answer.status_code, "<script>" in answer.text) == (401, False)


def test_signing_in_returns_only_to_our_own_pages(anonymous, officer):
    shared = anonymous.get("/map?dataset=a&at=b", headers={"Accept": "text/html"})
    assert 'value="/map?dataset=a&amp;at=b"' in shared.text
    assert sign_in(anonymous, then="/map?at=b").headers["location"] == "/map?at=b"
    for elsewhere in ("//a.example", "/\\a.example", "/\t/a.example", "https://a.example"):
        assert sign_in(anonymous, then=elsewhere).headers["location"] == "/"


def test_another_site_cannot_sign_someone_in(anonymous, officer):
    anonymous.headers["Sec-Fetch-Site"] = "cross-site"
    assert sign_in(anonymous).status_code == 403


def test_guessing_is_throttled_for_a_while_and_a_link_still_works(anonymous, api, officer):
    for _ in range(passwords.MOST_FAILURES_FOR_A_NAME):
        assert sign_in(anonymous, password="wrong").status_code == 401
    answer = sign_in(anonymous)
    assert (answer.status_code, 800 < int(answer.headers["retry-after"]) <= 900) == (429, True)
    url = api.post(f"/users/{officer['id']}/sign-in-links").json()["url"]
    assert anonymous.get(url).status_code == 303
    with transaction() as session:
        later = now() + passwords.FAILURES_COUNT_FOR
        assert passwords.check(session, "Zoë", PASSWORD, "", later).id == officer["id"]


def test_guessing_at_many_names_from_one_address_is_throttled(anonymous, monkeypatch):
    monkeypatch.setattr(passwords, "MOST_FAILURES_FROM_AN_ADDRESS", 2)
    assert [sign_in(anonymous, name).status_code for name in "abc"] == [401, 401, 429]


def test_a_new_password_needs_the_old_one_and_ends_other_sessions(anonymous, officer):
    elsewhere = sign_in(anonymous).cookies["forewarn_session"]
    sign_in(anonymous)
    new = {"password": "another long password", "again": "another long password"}
    for wrong in ({"current": "wrong"}, {"again": "x"}, {"password": "short", "again": "short"}):
        form = new | {"current": PASSWORD} | wrong
        assert anonymous.post("/password", data=form).status_code == 422
    assert anonymous.post("/password", data=new | {"current": PASSWORD}).status_code == 303
    assert is_signed_in(anonymous)
    answer = anonymous.get("/password", headers={"Cookie": f"forewarn_session={elsewhere}"})
    assert answer.status_code == 401
    assert sign_in(anonymous, password=new["password"]).status_code == 303


def test_a_link_lets_a_forgotten_password_be_replaced(anonymous, api, officer):
    path = api.post(f"/users/{officer['id']}/sign-in-links").json()["url"].split("/", 3)[3]
    anonymous.get(f"/{path}")
    form = {"password": "another long password", "again": "another long password"}
    assert anonymous.post("/password", data=form).status_code == 303


def test_a_change_of_role_or_a_removal_holds_at_once(anonymous, api, officer):
    def create():
        return anonymous.put("/api/v1/datasets/a", json={"cadence": "day"}).status_code

    sign_in(anonymous)
    assert create() == 200
    api.patch(f"/users/{officer['id']}", json={"role": "viewer"}).raise_for_status()
    assert create() == 403
    api.delete(f"/users/{officer['id']}").raise_for_status()
    assert create() == 401


def test_the_first_administrator_stays_and_names_are_not_shared(api, officer):
    for name in ("Admin", "ZOË"):
        assert api.post("/users", json={"name": name, "role": "viewer"}).status_code == 409
    link()
    admin = f"/users/{api.get('/users').json()['items'][-1]['id']}"
    assert api.delete(admin).status_code == 409
    assert api.patch(admin, json={"role": "viewer"}).status_code == 409


def test_the_audit_log_has_changes_and_refusals_but_no_reads_or_failures(anonymous, api, officer):
    sign_in(anonymous, PASSWORD, "typed into the wrong box")
    sign_in(anonymous)
    anonymous.put("/api/v1/datasets/a", json={"cadence": "day"})
    anonymous.put("/api/v1/datasets/b", json={"cadence": "day", "timezone": "Nowhere"})
    anonymous.get("/api/v1/datasets/a")
    anonymous.delete("/api/v1/datasets/a")
    assert actions(api) == [
        ("FOREWARN_ADMIN_KEY", 'Added the officer "Zoë"'),
        ("Someone", "Gave a wrong password for an unknown name"),
        ("Zoë", "Signed in with a password"),
        ("Zoë", 'Made the dataset "a"'),
        ("Zoë", "Was refused: DELETE /api/v1/datasets/a"),
    ]


def test_a_runaway_key_is_slowed_and_nobody_else_is(api, configure):
    runaway, other = bearer(api, "viewer", ["runaway"]), bearer(api, "viewer", ["other"])
    configure(requests_per_minute="2")
    answers = [api.get("/datasets", headers=runaway) for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 30
    assert api.get("/datasets", headers=other).status_code == 200
    assert {api.get("/datasets").status_code for _ in range(5)} == {200}


def test_behind_https_the_cookie_and_the_browser_are_held_to_it(anonymous, configure):
    configure(public_url="https://forewarn.example", map_tiles="https://{s}.tiles.example/{z}.png")
    headers = anonymous.get(link()).headers
    assert "Secure" in headers["set-cookie"]
    assert "max-age" in headers["strict-transport-security"]
    policy = dict(part.split(" ", 1) for part in headers["content-security-policy"].split("; "))
    assert policy["img-src"].endswith(" https://*.tiles.example")
    assert policy["frame-ancestors"] == "'none'"
    assert "unsafe" not in policy["script-src"]


def test_a_huge_json_body_is_refused(api):
    answer = api.post("/users", json={"name": "a" * MOST_JSON_BYTES})
    assert (answer.status_code, answer.json()["detail"]) == (413, "The request is over 20 MB.")


@pytest.mark.parametrize("path", ["/runs/0", "/alerts/nope", "/webhooks/nope"])
def test_an_id_of_the_wrong_form_is_not_found(api, path):
    assert api.get(path).status_code == 404
