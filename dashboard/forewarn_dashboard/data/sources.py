"""Setting up a source, and saying yes or no to the file that it holds."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.errors import InputError
from forewarn.files.options import ImportSettings
from forewarn.phrases import counted
from forewarn_backend.access import audit
from forewarn_backend.core.database import now
from forewarn_backend.core.settings import settings
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.sources import fetching, judging, service, taking
from forewarn_backend.sources.schemas import SECRETS, SourceIn, SourceOut
from forewarn_backend.sources.tables import SavedSource
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.data import outlook, preview
from forewarn_dashboard.elements import Native
from forewarn_dashboard.parts import address
from forewarn_dashboard.words import ago, clock

_HELD = "held-file"
_KINDS = {
    "url": ("A web address", "Such as ESSENCE's or DHIS2's API"),
    "sftp": ("An SFTP server", "Where another system leaves files"),
    "folder": ("A folder", "On Forewarn's own server"),
}
_EXAMPLES = {
    "url": "https://example.org/counts.csv?from={today-30}&to={today}",
    "sftp": "sftp://example.org/out/*.csv",
    "folder": "/srv/feeds/visits/*.csv",
}
_EVERY = {1: "Every minute", 15: "Every 15 minutes", 60: "Every hour", 360: "Every 6 hours"}
_EVERY |= {1440: "Every day", 10080: "Every week"}
_STATUSES = {
    "new": ("Not fetched yet", ""),
    "stored": ("Working", "good"),
    "unchanged": ("Working", "good"),
    "not_ready": ("File not ready", ""),
    "previewed": ("File fetched", ""),
    "waiting": ("Waits for a yes", "warning"),
    "failed": ("Failed", "bad"),
}
_DATES = "Dates may be written {today}, {today-30} or {today-30:%d%b%Y}."
_DISCARD = "Discard this file? It is not fetched again unless it changes."


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    if "source" in query:
        return _one(session, service.find(session, actor(), dataset.name, query["source"]))
    if (kind := query.get("new", "")) in _KINDS:
        return [parts.card(f"New source: {_lower(_KINDS[kind][0])}", _form(dataset, kind, None))]
    rows = [
        (
            html.A(each.name, href=_link(dataset.name, source=each.name)),
            each.url,
            _every(each.every_minutes),
            parts.tag(*_STATUSES[each.status]),
            ago(each.fetched_at, now()) if each.fetched_at else "",
        )
        for each in map(service.describe, service.listed(session, actor(), dataset.name))
    ]
    listing = parts.table(("Name", "From", "Schedule", "State", "Last fetched"), rows)
    adding = (
        parts.link_button(f"Add {_lower(title)}", _link(dataset.name, new=kind))
        for kind, (title, _) in _KINDS.items()
    )
    meaning = html.Small("Forewarn fetches counts from these itself, on a schedule.")
    known = listing if rows else parts.nothing("None so far.")
    return [parts.card("Sources", meaning, known, parts.row(*adding))]


def trouble(session: Session, dataset: Dataset) -> list[Any]:
    """A warning for each source that needs a person."""
    warnings = []
    for name, status in service.in_trouble(session, dataset):
        what = "has failed" if status == "failed" else "has a file that waits for a yes"
        text = f"The source {name} {what}."
        link = html.A(text, href=_link(dataset.name, source=name))
        warnings.append(parts.callout(link if actor().may("manage") else text, "warning"))
    return warnings


def _link(dataset: str, **query: str) -> str:
    return address("/data", dataset=dataset, view="sources", **query)


def _lower(title: str) -> str:
    return title[0].lower() + title[1:]


def _every(minutes: int) -> str:
    return _EVERY.get(minutes, f"Every {counted(minutes, 'minute')}")


def _one(session: Session, source: SavedSource) -> list[Any]:
    dataset, facts = source.dataset, service.describe(source)
    own = {"dataset": dataset.name, "source": source.name}
    last = f"Last fetched {ago(facts.fetched_at, now())}. " if facts.fetched_at else ""
    state = [
        parts.tag(*_STATUSES[facts.status]),
        html.Small(f"{last}Next: {clock(facts.due_at, dataset.calendar.zone)}."),
    ]
    tools = [
        forms.one_click("fetch-source", "Fetch now", "" if source.held else "primary", **own),
        forms.one_click("delete-source", "Delete", "", "Delete it? Its counts stay.", **own),
    ]
    # The preview says the same at more length.
    is_about_file = source.held and facts.status in ("previewed", "waiting")
    tone = "bad" if facts.status == "failed" else ""
    message = parts.callout(preview.in_form_words(facts.message), tone)
    told = message if facts.message and not is_about_file else None
    origin = html.Small(f"{_every(facts.every_minutes)}, from {facts.url}")
    cards = [parts.card(f"Source {source.name}", origin, parts.row(*state), told, tools=tools)]
    if source.held:
        own |= {"digest": source.held.digest}
        panel, _ = _panel(session, source, source.settings, source.replace_span)
        held = html.Div(panel, id=_HELD, className="stack")
        discarding = forms.one_click("discard-file", "Discard this file", "", _DISCARD, **own)
        came = f"Fetched {clock(source.held.came_at, dataset.calendar.zone)}."
        if is_about_file and facts.message.endswith(taking.REPLACED):
            came += f" {taking.REPLACED}"
        if others := len(source.files) - 1:
            came += f" Behind it: {counted(others, 'file')}, which will be stored or shown next."
        accepting = forms.form("accept-file", held, **own)
        cards.append(parts.card("Its file", html.Small(came), accepting, tools=[discarding]))
    changing = forms.folded("Change this source", _form(dataset, source.kind, facts))
    return [*cards, parts.card(None, changing)]


def _panel(
    session: Session, source: SavedSource, chosen: ImportSettings, replace_span: bool
) -> tuple[list[Any], str | None]:
    """The held file's preview, and the yes that would store it: None if nothing would."""
    held = taking.held(source, None)
    seen = judging.preview(session, actor(), source, held.file, chosen, replace_span)
    questions = judging.questions(session, source, held, seen)
    if change := judging.changed_columns(session, source, seen):
        questions.insert(0, change)
    same = {name: v for name, v in source.options.items() if v and v == getattr(chosen, name)}
    reused = f"Reusing the options that were chosen for this source. {preview.in_words(same)}."
    panel = preview.panel(
        *(source.dataset, held.file, seen, chosen),
        replace_span=replace_span,
        questions=questions,
        reused=reused if same else None,
    )
    return panel, outlook.seal(questions) if seen.result else None


def _form(dataset: Dataset, kind: str, old: SourceOut | None) -> Any:
    def secret(label: str, name: str, hint: str = "") -> Any:
        kept = "Set. Leave it empty to keep it." if old and name in old.secrets else hint
        return forms.entry(label, name, None, kept, type="password", autoComplete="new-password")

    hint = _DATES if kind == "url" else f"With a *, each new file is read once. {_DATES}"
    if kind == "folder":
        folders = ", ".join(map(str, settings().source_folders)) or "none yet"
        hint += f" The folders that your administrator allows: {folders}."
    if old and old.files_held:
        hint += f" Changing it discards the {counted(old.files_held, 'held file')}."
    place: dict[str, Any] = {"required": True, "placeholder": _EXAMPLES[kind]}
    user = forms.entry("User", "username", old and old.username, required=kind == "sftp")
    signing_in: dict[str, list[Any]] = {
        "url": [
            forms.grid(secret("Token", "token", "If needed."), user, secret("Password", "password"))
        ],
        "sftp": [
            forms.grid(user, secret("Password", "password", "Or the private key's passphrase.")),
            forms.long_entry(
                *("Host key", "host_key", (old and old.host_key) or ""),
                "The server's public key or SHA256 fingerprint, from whoever runs it.",
                required=True,
            ),
            forms.long_entry("Private key", "private_key", "", "If it signs in with one."),
        ],
    }
    minutes = old.every_minutes if old else 60
    naming = forms.entry("Name", "name", required=True, placeholder="Hospital feed")
    return forms.form(
        "put-source",
        Native("input", type="hidden", name="source", value=old.name) if old else naming,
        forms.entry(
            "Path" if kind == "folder" else "Address", "url", old and old.url, hint, **place
        ),
        *signing_in.get(kind, []),
        forms.choice("How often", "every_minutes", _EVERY | {minutes: _every(minutes)}, minutes),
        html.Div(forms.button("Save", "primary")),
        dataset=dataset.name,
        kind=kind,
    )


@action("put-source")
def _put(session: Session, form: Form) -> Done:
    dataset, name = form.text("dataset"), form.text("source") or form.name("name")
    old = next(
        (each for each in service.listed(session, actor(), dataset) if each.name == name), None
    )
    if old and not form.has("source"):
        raise InputError(f'There is already a source "{name}". Choose another name.')
    fields: dict[str, Any] = {
        f: form.text(f) or None for f in ("kind", "url", "username", "host_key")
    }
    fields |= {field: form.exact(field) or None for field in SECRETS}
    fields["every_minutes"] = form.whole("every_minutes")
    fields["replace"] = "span" if old and old.replace_span else None
    service.put(session, actor(), dataset, name, SourceIn.model_validate(fields), at_once=False)
    return Done("Saved. Choose Fetch now to see what it brings.", go=_link(dataset, source=name))


@action("fetch-source")
def _fetch(session: Session, form: Form) -> Done:
    fetching.fetch_now(actor(), form.text("dataset"), form.text("source"), to_preview=True)
    return Done()


@action("accept-file")
def _accept(session: Session, form: Form) -> Done:
    names, digest = (form.text("dataset"), form.text("source")), form.text("digest")
    source = service.find(session, actor(), *names, lock=form.has("store"))
    audit.skip(session)
    taking.held(source, digest)
    chosen = (preview.chosen_settings(form, source.dataset), form.has("replace_span"))
    panel, seal = _panel(session, source, *chosen)
    if not form.has("store") or form.text("agreed") != seal:
        return Done(outlook.UNAGREED if form.has("store") and seal else "", show={_HELD: panel})
    return Done(outlook.stored(taking.accept(session, actor(), *names, digest, chosen)))


@action("discard-file")
def _discard(session: Session, form: Form) -> Done:
    taking.discard(session, actor(), form.text("dataset"), form.text("source"), form.text("digest"))
    return Done("The file is discarded.")


@action("delete-source")
def _delete(session: Session, form: Form) -> Done:
    service.delete(session, actor(), form.text("dataset"), form.text("source"))
    return Done("The source is deleted.", go=_link(form.text("dataset")))
