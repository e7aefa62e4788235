import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from html import unescape

import pytest
from joserfc.jwk import RSAKey
from sqlalchemy import select

from forewarn.errors import InputError
from forewarn_backend.access import gate, renewal
from forewarn_backend.access.members import rights_of
from forewarn_backend.access.tables import Group, UserSession
from forewarn_backend.core.database import now, transaction
from forewarn_backend.core.settings import settings
from forewarn_cli.setup import sign_in_link
from tests.support.provider import running_provider

PASSWORD = "correct horse battery"
pytestmark = pytest.mark.filterwarnings("ignore::authlib.deprecate.AuthlibDeprecationWarning")


@pytest.fixture(scope="module")
def started():
    with running_provider() as provider:
        yield provider


@pytest.fixture
def provider(started, api, configure):
    started.behave()
    configure(public_url="http://testserver", **started.register("http://testserver"))
    for name, role in (("epi", "officer"), ("board", "viewer")):
        api.post("/groups", json={"name": name, "role": role}).raise_for_status()
    started.put_user("ana", ["epi", "canteen"])
    return started


@pytest.fixture
def wait(monkeypatch):
    """Moves the gate's clock on."""

    def until(minutes):
        monkeypatch.setattr(gate, "now", lambda: now() + timedelta(minutes=minutes))

    return until


def way_back(browser, provider, sub="ana", then="/"):
    leaving = browser.get("/sign-in/start", params={"then": then})
    return provider.approve(leaving.headers["location"], sub)


def sign_in(browser, provider, sub="ana", then="/"):
    return browser.get(way_back(browser, provider, sub, then))


def refusal(answer):
    assert gate.COOKIE not in answer.cookies
    return answer.status_code, unescape(re.search(r'role="alert">(.*?)</p>', answer.text)[1])


def may(browser):
    """The status of a read, and of a change."""
    change = browser.put("/api/v1/datasets/town", json={"cadence": "day"})
    return browser.get("/api/v1/datasets").status_code, change.status_code


def members(api):
    return {u["name"]: u for u in api.get("/users").json()["items"] if u["single_sign_on"]}


def test_a_member_gets_the_groups_role_and_the_page_they_asked_for(anonymous, api, provider):
    assert sign_in(anonymous, provider, then="/map?a=1").headers["location"] == "/map?a=1"
    assert may(anonymous) == (200, 200)
    assert anonymous.get("/api/v1/users").status_code == 403
    assert sign_in(anonymous, provider, then="//other.example").headers["location"] == "/"
    [user] = members(api).values()
    assert (user["name"], user["role"]) == ("ana@health.example", "officer")
    # Nothing but their groups gives them a right, or a way in.
    assert api.patch(f"/users/{user['id']}", json={"role": "admin"}).status_code == 409
    assert anonymous.get("/password").status_code == 403
    with transaction() as session:
        sealed = session.scalars(select(UserSession.renewal)).all()
    assert [token.count(".") for token in sealed] == [4, 4]  # encrypted, as a JWE


def test_a_wrong_token_state_or_code_signs_nobody_in(anonymous, api, provider):
    for claims, named in (
        ({"iss": "https://other.example"}, "iss"),
        ({"aud": "another-client"}, "aud"),
        ({"nonce": "another"}, "nonce"),
        ({"nonce": None}, "nonce"),
        ({"exp": int(time.time()) - 120}, "expired"),
        ({"groups": None, "_claim_names": {"groups": "src1"}}, "more groups"),
    ):
        provider.claims = claims
        status, said = refusal(sign_in(anonymous, provider))
        assert (status, named in said) == (401, True), said
    provider.claims, provider.withheld = {}, ["id_token"]
    assert "no ID token" in refusal(sign_in(anonymous, provider))[1]
    provider.behave()

    back, other = way_back(anonymous, provider), way_back(anonymous, provider)
    for wrong in (re.sub("state=", "state=x", back), re.sub("state=", "x=", back)):
        assert "not started in this browser" in refusal(anonymous.get(wrong))[1]
    assert "not started in this browser" in refusal(api.get(back))[1]
    assert provider.grants == []
    # PKCE: a code is of no use to an attempt other than its own.
    swapped = re.sub(r"code=\w+", re.search(r"code=\w+", back)[0], other)
    assert "invalid_grant" in refusal(anonymous.get(swapped))[1]
    denied = way_back(anonymous, provider).replace("code=", "error=access_denied&x=")
    assert "access_denied" in refusal(anonymous.get(denied))[1]
    assert (members(api), may(anonymous)) == ({}, (401, 401))

    provider.claims = {"locale": "en"}  # signed again like the rest, but with nothing wrong
    assert anonymous.get(back).status_code == 303
    assert refusal(anonymous.get(back))[0] == 401


def test_a_new_key_is_trusted_once_the_provider_publishes_it(anonymous, provider):
    assert sign_in(anonymous, provider).status_code == 303
    provider.key = RSAKey.generate_key(2048, {"kid": "spare"})  # under a published key's id
    assert "bad_signature" in refusal(sign_in(anonymous, provider))[1]
    provider.key = RSAKey.import_key(provider.key.as_dict(private=True) | {"kid": "next"})
    assert refusal(sign_in(anonymous, provider))[0] == 401
    provider.publishes_key = True
    assert sign_in(anonymous, provider).status_code == 303


def test_no_mapped_group_or_a_taken_name_gets_nothing(anonymous, api, provider, configure):
    provider.put_user("bo", ["canteen"])
    assert refusal(sign_in(anonymous, provider, "bo"))[0] == 403
    [entry] = api.get("/audit-log", params={"limit": 1}).json()["items"]
    assert entry["changes"]["groups"]["after"] == ["canteen"]
    api.post("/users", json={"name": "Chief", "role": "admin"}).raise_for_status()
    for name in ("chief", "ADMIN"):
        provider.put_user("bo", ["board"], preferred_username=name)
        assert "another user with the name" in refusal(sign_in(anonymous, provider, "bo"))[1]
    assert (members(api), may(anonymous)) == ({}, (401, 401))

    # A claim inside another, which only userinfo gives.
    configure(oidc_groups_claim="realm_access.roles")
    provider.put_user("bo", ["epi"], realm_access={"roles": ["board"]})
    provider.claims = {"realm_access": None}
    sign_in(anonymous, provider, "bo")
    assert may(anonymous) == (200, 403)


def test_a_change_at_the_provider_counts_within_the_stated_time(anonymous, api, provider, wait):
    sign_in(anonymous, provider)
    provider.put_user("ana", ["board"])
    assert may(anonymous) == (200, 200)
    wait(15)
    assert may(anonymous) == (200, 403)
    assert provider.grants.count("refresh_token") == 1

    with ThreadPoolExecutor(4) as tabs:
        later = [now() + timedelta(minutes=30)] * 4
        list(tabs.map(renewal.renew_if_due, [anonymous.cookies[gate.COOKIE]] * 4, later))
    assert provider.grants.count("refresh_token") == 2

    provider.put_user("ana", [])
    wait(45)
    assert (may(anonymous), members(api)) == ((401, 401), {})


def test_a_session_ends_when_the_provider_will_not_renew_it(anonymous, provider, wait):
    sign_in(anonymous, provider)
    provider.ask("POST", "/users/ana/revoke-tokens")
    wait(8)
    assert may(anonymous) == (401, 401)
    provider.withheld = ["refresh_token"]
    sign_in(anonymous, provider)
    wait(14)
    assert may(anonymous) == (200, 200)
    wait(15)
    assert may(anonymous) == (401, 401)


def test_a_change_to_a_group_counts_at_once(anonymous, api, provider):
    sign_in(anonymous, provider)
    limited = {"name": "epi", "role": "officer", "datasets": ["other"]}
    assert api.put("/groups/1", json=limited).json() == limited | {"id": 1, "areas": None}
    assert may(anonymous) == (200, 403)
    assert api.post("/groups", json=limited).status_code == 409
    assert api.put("/groups/1", json=limited | {"role": "admin"}).status_code == 422
    assert api.delete("/groups/1").status_code == 204
    assert may(anonymous) == (401, 401)
    assert [group["name"] for group in api.get("/groups").json()["items"]] == ["board"]


def test_with_no_passwords_and_the_provider_down_a_link_still_works(
    anonymous, api, provider, configure, wait
):
    local = {"name": "local", "password": PASSWORD}
    api.post("/users", json=local | {"role": "viewer"}).raise_for_status()
    anonymous.post("/sign-in", data=local)
    assert may(anonymous) == (200, 403)
    configure(passwords="off")
    assert may(anonymous) == (401, 401)
    assert refusal(anonymous.post("/sign-in", data=local))[0] == 403
    assert 'type="password"' not in anonymous.get("/sign-in").text
    assert api.patch("/users/1", json={"password": PASSWORD}).status_code == 422

    sign_in(anonymous, provider)
    back, provider.is_down = way_back(anonymous, provider), True
    assert refusal(anonymous.get(back))[0] == 503
    wait(10)
    assert may(anonymous) == (200, 200)
    wait(15)
    assert may(anonymous) == (401, 401)
    provider.is_down = False
    wait(16)
    assert may(anonymous) == (200, 200)

    configure(oidc_issuer=f"{provider.url}/gone")
    assert refusal(anonymous.get("/sign-in/start"))[0] == 503
    assert anonymous.get(sign_in_link()).status_code == 303
    assert anonymous.get("/api/v1/users").status_code == 200


@pytest.mark.parametrize(
    ("groups", "rights"),
    [
        ([("viewer", None, None), ("officer", "a", "N")], ("officer", "a", "N")),
        ([("viewer", "a", "N"), ("viewer", "a", "S")], ("viewer", "a", "NS")),
        ([("viewer", "a", None), ("viewer", "b", None)], ("viewer", "ab", None)),
        ([("viewer", "a", "N"), ("viewer", None, None)], ("viewer", None, None)),
        ([("viewer", "a", "N"), ("viewer", "b", "S")], ("viewer", "a", "N")),
        ([("viewer", "a", None), ("viewer", None, "S")], ("viewer", "a", None)),
    ],
)
def test_groups_together_open_nothing_that_none_of_them_opens(groups, rights):
    def named(role, datasets, areas):
        return {"role": role, "datasets": datasets and [*datasets], "areas": areas and [*areas]}

    assert rights_of([Group(id=n, **named(*g)) for n, g in enumerate(groups)]) == named(*rights)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"oidc_issuer": "http://id.example", "oidc_client_id": "a"}, "ISSUER: give an https"),
        ({"oidc_issuer": "https://id.example"}, "CLIENT_ID: single sign-on needs both"),
    ],
)
def test_settings_that_could_not_work_are_refused(configure, given, said):
    configure(**given)
    with pytest.raises(InputError, match=said):
        settings()
