"""A real OpenID provider on loopback, from oidc-provider-mock, which can be made to go wrong."""

import hashlib
import threading
import warnings
from base64 import urlsafe_b64encode
from contextlib import contextmanager
from importlib.metadata import version
from operator import attrgetter
from urllib.parse import parse_qsl, urlsplit

import flask
import pytest
from authlib.oauth2 import OAuth2Request
from joserfc import jwt
from joserfc.jwk import RSAKey
from joserfc.jws import extract_compact
from werkzeug.serving import make_server

with warnings.catch_warnings(record=True):  # it uses parts of Authlib that are on their way out
    import oidc_provider_mock


class Provider:
    def __init__(self):
        self.app = oidc_provider_mock.app(require_client_registration=True, require_nonce=True)
        self.app.before_request(self._before)
        self.app.after_request(self._after)
        self.server = make_server("127.0.0.1", 0, self.app, threaded=True)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self._challenges = {}
        self._spare = RSAKey.generate_key(2048, {"kid": "spare"})  # signs what has been altered
        self.behave()

    def behave(self):
        self.is_down, self.grants = False, []
        self.claims = {}  # put into each ID token. None takes one out
        self.key = None  # signs in place of its own
        self.publishes_key = False
        self.withheld = ()  # of the token endpoint's answer

    def ask(self, method, path, **request):
        return self.app.test_client().open(path, self.url, method=method, **request)

    def register(self, public_url):
        """Forewarn's settings for it."""
        uris = {"redirect_uris": [f"{public_url}/sign-in/callback"]}
        client = self.ask("POST", "/oauth2/clients", json=uris).json
        return {f"oidc_{name}": client[name] for name in ("client_id", "client_secret")} | {
            "oidc_issuer": self.url
        }

    def put_user(self, sub, groups, **claims):
        known = {"email": f"{sub}@health.example", "groups": groups} | claims
        assert self.ask("PUT", f"/users/{sub}", json=known).status_code == 204

    def approve(self, address, sub):
        """Where it sends the browser once `sub` has signed in."""
        answer = self.ask("POST", address.removeprefix(self.url), data={"sub": sub})
        assert answer.location, answer.text
        return answer.location

    def _before(self):
        if self.is_down:
            return "Down for maintenance", 503
        form = flask.request.form
        if grant := form.get("grant_type"):
            self.grants.append(grant)
        if grant == "authorization_code":  # the package itself does not check PKCE
            digest = hashlib.sha256(form.get("code_verifier", "").encode()).digest()
            if self._challenges.get(form["code"]) != urlsafe_b64encode(digest).decode()[:-1]:
                return {"error": "invalid_grant"}, 400
        return None

    def _after(self, response):
        if code := dict(parse_qsl(urlsplit(response.location or "").query)).get("code"):
            self._challenges[code] = flask.request.args.get("code_challenge")
        if flask.request.path == "/jwks" and response.status_code == 200:
            key = self.key if self.publishes_key else self._spare
            response.data = flask.json.dumps({"keys": [*response.json["keys"], key.as_dict(False)]})
        if flask.request.path == "/oauth2/token" and response.status_code == 200:
            tokens = {k: v for k, v in response.json.items() if k not in self.withheld}
            if "id_token" in tokens and (self.claims or self.key):
                tokens["id_token"] = self._signed_again(tokens["id_token"])
            response.data = flask.json.dumps(tokens)
        return response

    def _signed_again(self, token):
        key = self.key or self._spare
        claims = flask.json.loads(extract_compact(token.encode()).payload) | self.claims
        kept = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode({"alg": "RS256", "kid": key.kid}, kept, key)


def _mend_for_new_authlib(patch):
    """The last release for Python 3.11, 0.3, uses names that Authlib 1.10 no longer has."""
    if hasattr(OAuth2Request, "data") or not version("oidc-provider-mock").startswith("0.3."):
        return
    for name in ("data", "redirect_uri"):
        patch.setattr(OAuth2Request, name, property(attrgetter(f"payload.{name}")), raising=False)
    ids = oidc_provider_mock._app.OpenIDCode
    user_info = ids.generate_user_info
    hooks = {
        "resolve_client_private_key": lambda self, _: RSAKey.import_key(
            self.get_jwt_config(None)["key"]
        ),
        "get_client_claims": lambda self, client: {
            "iss": self.get_jwt_config(None)["iss"],
            "aud": [client.get_client_id()],
        },
        "generate_user_info": lambda self, user, scope, *_, **__: user_info(self, user, scope),
    }
    for name, hook in hooks.items():
        patch.setattr(ids, name, hook)


@contextmanager
def running_provider():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider, which has no TLS
        _mend_for_new_authlib(patch)
        provider = Provider()
        threading.Thread(target=provider.server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield provider
        finally:
            provider.server.shutdown()
            provider.server.server_close()
