"""Talks OpenID Connect to the department's provider: the code flow with PKCE, and renewal."""

import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from forewarn.data.results import Json
from forewarn_backend.access.tokens import new_token
from forewarn_backend.core.errors import NotSignedInError, RefusalError
from forewarn_backend.core.settings import is_loopback, is_safe_for_secrets, settings

CALLBACK = "/sign-in/callback"
# Only those with a private key: not "none", nor one for which a shared secret would do.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_CLOCK_SKEW_SECONDS = 60
_TIMEOUT_SECONDS = 5
_DISCOVERY_KEPT_SECONDS = 60
_NAME_CLAIMS = ("preferred_username", "email", "sub")


class ProviderAwayError(RefusalError):
    """It has said nothing about the user, so asking again may do better."""

    status = 503


@dataclass(frozen=True)
class Attempt:
    """One browser's sign-in, from when it leaves for the provider until it comes back."""

    then: str
    state: str = field(default_factory=new_token)
    nonce: str = field(default_factory=new_token)
    verifier: str = field(default_factory=new_token)


@dataclass(frozen=True)
class Identity:
    subject: str  # the issuer and its id for the user, which outlasts a change of name
    name: str
    groups: list[str]
    refresh_token: str | None = field(repr=False)


def redirect_uri() -> str:
    return settings().public_url + CALLBACK


def address_for(attempt: Attempt) -> str:
    """Where to send the browser."""
    address: str = prepare_grant_uri(
        _endpoint("authorization_endpoint"),
        settings().oidc_client_id,
        "code",
        redirect_uri(),
        list(dict.fromkeys(["openid", *settings().oidc_scopes.split()])),
        attempt.state,
        nonce=attempt.nonce,
        code_challenge=create_s256_code_challenge(attempt.verifier),
        code_challenge_method="S256",
    )
    return address


def redeem(code: str, attempt: Attempt) -> Identity:
    tokens = _tokens(
        "authorization_code", code=code, redirect_uri=redirect_uri(), code_verifier=attempt.verifier
    )
    if "id_token" not in tokens:
        raise NotSignedInError("The provider sent no ID token.")
    return _identity(tokens, attempt.nonce)


def renew(refresh_token: str, subject: str) -> Identity:
    """The same user, as the provider knows them now."""
    if not subject.startswith(f"{settings().oidc_issuer} "):
        raise NotSignedInError("The sign-in was through another provider.")
    tokens = _tokens("refresh_token", refresh_token=refresh_token)
    identity = _identity({"refresh_token": refresh_token} | tokens, nonce=None)
    if identity.subject != subject:
        raise NotSignedInError("The provider answered for another user.")
    return identity


def _identity(tokens: Json, nonce: str | None) -> Identity:
    # A renewal need not bring an ID token, and some providers give groups only at userinfo.
    claims = _verified(tokens, nonce) if "id_token" in tokens else {}
    if settings().oidc_groups_claim in claims.get("_claim_names", ()):
        raise NotSignedInError(
            "You are in more groups than the provider will list. An administrator should have it "
            "send only the groups that are assigned to Forewarn."
        )
    if _groups(claims) is None and "userinfo_endpoint" in _discovered():
        bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
        more = _ask("GET", _endpoint("userinfo_endpoint"), headers=bearer)
        if claims and more.get("sub") != claims["sub"]:
            raise NotSignedInError("The provider answered for another user.")
        claims = more | claims
    if not claims.get("sub"):
        raise NotSignedInError("The provider did not say who you are.")
    name = next(str(claims[claim]) for claim in _NAME_CLAIMS if claims.get(claim))
    subject = f"{settings().oidc_issuer} {claims['sub']}"
    return Identity(subject, name, _groups(claims) or [], tokens.get("refresh_token"))


def _groups(claims: Json) -> list[str] | None:
    """The claim of that very name, or else the one that its dots lead to."""
    name = settings().oidc_groups_claim
    found: Any = claims
    for step in [name] if name in claims else name.split("."):
        found = found.get(step) if isinstance(found, dict) else None
    if found is None:
        return None
    return sorted({str(group) for group in (found if isinstance(found, list) else [found])})


def _verified(tokens: Json, nonce: str | None) -> Json:
    # Fetched for each token, so a new key works at once and a withdrawn one stops at once.
    keys: Any = _ask("GET", _endpoint("jwks_uri"), on_refusal=ProviderAwayError)
    client = settings().oidc_client_id
    wanted: Any = {
        "iss": {"essential": True, "value": _discovered()["issuer"]},
        "aud": {"essential": True, "value": client},
    }
    given = {"nonce": nonce, "client_id": client, "access_token": tokens.get("access_token")}
    try:
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
        CodeIDToken(token.claims, token.header, wanted, given).validate(leeway=_CLOCK_SKEW_SECONDS)
    except (JoseError, AuthlibBaseError, ValueError, KeyError, TypeError) as error:
        cause = str(error).rstrip(": .")
        raise NotSignedInError(f"The provider's ID token is not valid ({cause}).") from None
    return token.claims


def _tokens(grant: str, **fields: str) -> Json:
    secret, method = settings().oidc_client_secret, "none"
    if secret is not None:
        # In the body where that is offered: providers differ on how a Basic header is escaped.
        offered = _discovered().get("token_endpoint_auth_methods_supported", ())
        method = "client_secret_post" if "client_secret_post" in offered else "client_secret_basic"
    client = ClientAuth(settings().oidc_client_id, secret and secret.get_secret_value(), method)
    url, headers, body = client.prepare(
        "POST",
        _endpoint("token_endpoint"),
        {"Content-Type": "application/x-www-form-urlencoded"},
        prepare_token_request(grant, **fields),
    )
    return _ask("POST", url, headers=headers, content=body)


def _endpoint(name: str) -> str:
    if not is_safe_for_secrets(url := str(_discovered().get(name))):
        raise ProviderAwayError(f"The provider gives no https address as its {name}.")
    return url


def _discovered() -> Json:
    issuer = settings().oidc_issuer
    return _discovery_of(issuer, int(time.monotonic() // _DISCOVERY_KEPT_SECONDS))


@lru_cache(maxsize=1)
def _discovery_of(issuer: str, _minute: int) -> Json:
    address = f"{issuer}/.well-known/openid-configuration"
    document = _ask("GET", address, on_refusal=ProviderAwayError)
    if str(document.get("issuer")).rstrip("/") != issuer:
        raise ProviderAwayError(
            f'The provider calls itself "{document.get("issuer")}", '
            f'but FOREWARN_OIDC_ISSUER is "{issuer}".'
        )
    return document


def _ask(
    method: str, url: str, on_refusal: type[RefusalError] = NotSignedInError, **request: Any
) -> Json:
    host = httpx.URL(url).host
    try:
        answer = httpx.request(
            method,
            url,
            timeout=_TIMEOUT_SECONDS,
            verify=url.startswith("https:") and httpx.create_ssl_context(),
            trust_env=not is_loopback(host),  # for a department's proxy
            **request,
        )
    except httpx.HTTPError as error:
        cause = str(error) or type(error).__name__
        raise ProviderAwayError(f"The provider at {host} cannot be reached: {cause}.") from None
    try:
        body = answer.json()
    except ValueError:
        body = None
    if answer.status_code in (400, 401, 403):
        code = body.get("error") if isinstance(body, dict) else None
        raise on_refusal(f"The provider refused ({code or answer.status_code}).")
    if not answer.is_success or not isinstance(body, dict):
        raise ProviderAwayError(
            f"The provider at {host} answered {answer.status_code}, and not as OpenID Connect does."
        )
    return body
