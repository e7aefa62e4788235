"""Which of the provider's groups may sign in, and as what."""

from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.phrases import counted
from forewarn_backend.access import groups, provider
from forewarn_backend.access.schemas import GroupIn
from forewarn_backend.access.tables import Group
from forewarn_backend.core.settings import settings
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.settings.rights import ROLES, in_words, limit_fields, limits


def card(session: Session, datasets: dict[str, str]) -> Any:
    """None until single sign-on is set up."""
    if not settings().oidc_issuer:
        return None
    rows = [_row(group, datasets) for group in groups.listed(session, actor())]
    said = (
        f"People in these groups at {settings().oidc_issuer} may sign in, and nobody else from "
        f"there. A change here counts at once, and one there within "
        f"{counted(settings().oidc_recheck_minutes, 'minute')}. "
        "The provider must allow the redirect URI "
    )
    adding = forms.form("add-group", *_fields(datasets), forms.button("Add the group", "primary"))
    return parts.card(
        "Single sign-on",
        html.P([said, html.Code(provider.redirect_uri()), "."]),
        parts.table(("Group", "Role", "Sees", ""), rows) if rows else None,
        forms.folded("Add a group", adding, open=not rows),
    )


def _fields(datasets: dict[str, str], group: Group | None = None) -> list[Any]:
    hint = "Exactly as the provider sends it. The audit log lists the groups of anyone refused."
    roles = {role: title for role, (title, _) in ROLES.items()}
    return [
        forms.grid(
            forms.entry("Group", "name", group and group.name, hint, required=True),
            forms.choice("Its members are", "role", roles, group.role if group else "viewer"),
        ),
        *limit_fields(datasets, group),
    ]


def _row(group: Group, datasets: dict[str, str]) -> tuple[Any, ...]:
    fields = *_fields(datasets, group), forms.button("Save the group", "small")
    changing = forms.form("change-group", *fields, id=group.id, version=groups.version(group))
    question = f"Remove {group.name}? Members who are in no other group are signed out at once."
    removing = forms.one_click("delete-group", "Remove", "small danger", question, id=group.id)
    sees = forms.folded(in_words(group), changing)
    return group.name, ROLES[group.role][0], sees, parts.row(removing)


def _wanted(form: Form) -> GroupIn:
    named = {name: form.text(name) for name in ("name", "role")}
    return GroupIn.model_validate(named | limits(form))


@action("add-group", "administer")
def _add_group(session: Session, form: Form) -> Done:
    groups.create(session, actor(), _wanted(form))
    return Done("Its members can now sign in.")


@action("change-group", "administer")
def _change_group(session: Session, form: Form) -> Done:
    groups.change(session, actor(), form.whole("id"), _wanted(form), form.version)
    return Done("Saved.")


@action("delete-group", "administer")
def _delete_group(session: Session, form: Form) -> Done:
    groups.delete(session, actor(), form.whole("id"))
    return Done("Removed.")
