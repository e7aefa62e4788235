"""The pages for signing in and for passwords. They need no script and no other file."""

from html import escape
from pathlib import Path
from urllib.parse import urlencode

from starlette.responses import HTMLResponse

from forewarn_backend.access.passwords import SHORTEST
from forewarn_backend.core.settings import settings

START = "/sign-in/start"
_STYLE = Path(__file__).with_suffix(".css").read_text()
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Forewarn</title>
<link rel="icon" href="data:,">
<style>{style}</style>
<main>
  <p class="brand">
    <svg viewBox="0 0 32 32" fill="none" stroke="currentColor" stroke-width="3"
      stroke-linecap="round" aria-hidden="true">
      <circle cx="16" cy="16" r="3.5" fill="currentColor" stroke="none"/>
      <path d="M16 7.5a8.5 8.5 0 0 1 8.5 8.5M16 24.5A8.5 8.5 0 0 1 7.5 16"/>
      <path d="M16 2a14 14 0 0 1 14 14M16 30A14 14 0 0 1 2 16" opacity=".45"/>
    </svg>Forewarn
  </p>
  <form method="post" action="{action}">
    <h1>{title}</h1>{problem}{fields}
  </form>
  <p class="help">{help}</p>
</main>
</html>
"""


def sign_in_page(
    status: int = 200, problem: str = "", then: str = "/", name: str = ""
) -> HTMLResponse:
    has_provider = bool(settings().oidc_issuer)
    fields = f"""
    <input type="hidden" name="then" value="{escape(then)}">
    <label>Name <input name="name" value="{escape(name)}" autocomplete="username"
      autocapitalize="none" required {"" if name or has_provider else "autofocus"}></label>
    <label>Password <input name="password" type="password" autocomplete="current-password"
      required {"autofocus" if name else ""}></label>
    <button{' class="second"' if has_provider else ""}>Sign in</button>"""
    trouble = "No password, or forgotten it?"
    if not settings().passwords:
        fields, trouble = "", "Cannot sign in?" if has_provider else "Passwords are not used here."
    if has_provider:
        # On the public address, since that is where the provider sends the browser back.
        start = escape(f"{settings().public_url}{START}?{urlencode({'then': then})}")
        link = f'<a class="button" href="{start}">Continue with {escape(settings().oidc_name)}</a>'
        fields = link + (fields and f'<p class="or">or</p>{fields}')
    help_ = (
        f"{trouble} Ask an administrator for a sign-in link. "
        "On the server, <code>forewarn sign-in-link</code> prints one."
    )
    return _page("Sign in", "/sign-in", status, problem, fields, help_)


def password_page(
    name: str, needs_current: bool, status: int = 200, problem: str = ""
) -> HTMLResponse:
    current = """<label>Current password <input name="current" type="password"
      autocomplete="current-password" required></label>"""
    new = f'type="password" autocomplete="new-password" minlength="{SHORTEST}"'
    fields = f"""
    <label>Name <input value="{escape(name)}" autocomplete="username" readonly></label>
    {current if needs_current else ""}
    <label>New password <input name="password" {new} required></label>
    <label>New password again <input name="again" {new} required></label>
    <button>Set password</button>"""
    help_ = (
        f"Use {SHORTEST} characters or more: a few unrelated words do well. "
        'You will be signed out everywhere else. <a href="/">Back to Forewarn</a>'
    )
    return _page("Set password", "/password", status, problem, fields, help_)


def _page(
    title: str, action: str, status: int, problem: str, fields: str, help_: str
) -> HTMLResponse:
    alert = f'<p role="alert">{escape(problem)}</p>' if problem else ""
    page = _PAGE.format(
        title=title, style=_STYLE, action=action, problem=alert, fields=fields, help=help_
    )
    return HTMLResponse(page, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
