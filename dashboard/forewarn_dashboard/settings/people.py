"""Who and what may use Forewarn."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from sqlalchemy.orm import Session

from forewarn_backend.access import keys, users
from forewarn_backend.access.schemas import KeyIn, UserChange, UserIn
from forewarn_backend.access.tables import ApiKey, User
from forewarn_backend.core.database import now
from forewarn_backend.datasets import service as datasets
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.settings import groups
from forewarn_dashboard.settings.frame import settings_page
from forewarn_dashboard.settings.rights import ROLES, in_words, limit_fields, limits
from forewarn_dashboard.words import ago, clock

_KEY_ROLES = {"feed": ("Feed", "Only pushes counts")} | ROLES


def people(session: Session, query: Mapping[str, str]) -> Any:
    names = {dataset.name: dataset.name for dataset in datasets.listed(session, actor())}
    adding = forms.form(
        "add-user",
        forms.entry("Name or email address", "name", required=True),
        forms.tiles("What may they do?", "role", ROLES, "officer"),
        forms.folded("Limit what they see", *limit_fields(names)),
        forms.button("Add, and get their sign-in link", "primary"),
    )
    rows = (_person(user, names) for user in users.listed(session, actor()))
    known = parts.table(("Name", "Role", "Sees", "Last signed in", ""), rows)
    return settings_page(
        "/settings/people",
        parts.card(None, known),
        groups.card(session, names),
        parts.card("Add a person", adding),
    )


def api_keys(session: Session, query: Mapping[str, str]) -> Any:
    names = {dataset.name: dataset.name for dataset in datasets.listed(session, actor())}
    adding = forms.form(
        "add-key",
        forms.entry("What is it for?", "name", required=True, placeholder="Hospital feed"),
        forms.tiles("What may it do?", "role", _KEY_ROLES, "feed"),
        *limit_fields(names),
        forms.button("Make the key", "primary"),
    )
    rows = map(_key, keys.listed(session, actor()))
    known = parts.table(("Name", "Role", "For", "Made", ""), rows)
    return settings_page("/settings/keys", parts.card(None, known), parts.card("New key", adding))


def _person(user: User, names: dict[str, str]) -> tuple[Any, ...]:
    roles = {role: title for role, (title, _) in ROLES.items()}
    attributes: dict[str, Any] = {"aria-label": f"Role of {user.name}"}
    tools = parts.row(
        forms.one_click("sign-in-link", "Sign-in link", "small", id=user.id),
        forms.one_click(
            "delete-user", "Remove", "small danger", f"Remove {user.name}?", id=user.id
        ),
    )
    last_seen = ago(user.signed_in_at, now()) if user.signed_in_at else "Never"
    if user.single_sign_on:
        role = parts.row(roles[user.role], parts.tag("By their groups"))
        return user.name, role, in_words(user), last_seen, tools
    fields = *limit_fields(names, user), forms.button("Set the limits", "small")
    limiting = forms.form("limit-user", *fields, id=user.id, version=users.version(user))
    return (
        user.name,
        forms.form(
            "change-user",
            parts.row(
                forms.menu("role", roles, user.role, **attributes), forms.button("Save", "small")
            ),
            look="inline",
            id=user.id,
            version=users.version(user),
        ),
        in_words(user) if user.role == "admin" else forms.folded(in_words(user), limiting),
        last_seen,
        tools,
    )


def _key(key: ApiKey) -> tuple[Any, ...]:
    question = f"Revoke {key.name}? Whatever uses it stops working at once."
    revoking = forms.one_click("revoke-key", "Revoke", "small danger", question, id=key.id)
    return (
        key.name,
        _KEY_ROLES[key.role][0],
        in_words(key),
        ago(key.created_at, now()),
        parts.row(parts.tag("Revoked") if key.revoked_at else revoking),
    )


def _link_for(session: Session, id_: int) -> Done:
    link = users.sign_in_link(session, actor(), id_)
    advice = f"Send them this link. It works once, until {clock(link.expires_at, UTC)} UTC."
    return Done(advice, secret=link.url)


@action("add-user", "administer")
def _add_user(session: Session, form: Form) -> Done:
    wanted = UserIn.model_validate(
        {name: form.text(name) for name in ("name", "role")} | limits(form)
    )
    return _link_for(session, users.create(session, actor(), wanted).id)


@action("sign-in-link", "administer")
def _sign_in_link(session: Session, form: Form) -> Done:
    return _link_for(session, form.whole("id"))


@action("change-user", "administer")
def _change_user(session: Session, form: Form) -> Done:
    wanted = UserChange.model_validate({"role": form.text("role")})
    users.change(session, actor(), form.whole("id"), wanted, form.version)
    return Done("Saved.")


@action("limit-user", "administer")
def _limit_user(session: Session, form: Form) -> Done:
    users.change(session, actor(), form.whole("id"), UserChange(**limits(form)), form.version)
    return Done("Saved.")


@action("delete-user", "administer")
def _delete_user(session: Session, form: Form) -> Done:
    users.delete(session, actor(), form.whole("id"))
    return Done("Removed.")


@action("add-key", "administer")
def _add_key(session: Session, form: Form) -> Done:
    wanted = {name: form.text(name) for name in ("name", "role")}
    made = keys.create(session, actor(), KeyIn.model_validate(wanted | limits(form)))
    return Done("Here is the key. It is shown only once.", secret=made.key)


@action("revoke-key", "administer")
def _revoke_key(session: Session, form: Form) -> Done:
    keys.revoke(session, actor(), form.whole("id"))
    return Done("The key is revoked.")
