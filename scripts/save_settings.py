"""Writes the tables of settings in docs/operations.md and docs/sign-on.md, from the code."""

import re
from pathlib import Path

from forewarn_backend.core.settings import Settings

DOCS = Path(__file__).parent.parent / "docs"
TABLE = re.compile(r"(?m)^(<!-- Written by scripts/save_settings.py -->\n)(\|.*\n)*")
# These are read before the service's settings are, or by a library.
OTHERS = [
    ("FOREWARN_WEB_PROCESSES", 1, "more serve more readers at once"),
    ("FOREWARN_THREADS", None, "for one scan. Without it, as many as there are processors"),
    ("SSL_CERT_FILE", None, "the certificates to trust, in place of the usual authorities"),
]


def shown(default):
    if isinstance(default, bool):
        return "`on`" if default else "`off`"
    return "" if default in (None, "", ()) else f"`{default}`"


def table(rows):
    lines = (f"| `{name}` | {shown(default)} | {meaning} |\n" for name, default, meaning in rows)
    return "| Variable | Default | Meaning |\n|---|---|---|\n" + "".join(lines)


def pages():
    """What each page should hold, by its path."""
    rows = {"operations.md": [], "sign-on.md": []}
    for name, field in Settings.model_fields.items():
        assert field.description, f"The setting {name} has no description"
        page = "sign-on.md" if name.startswith(("oidc_", "passwords")) else "operations.md"
        rows[page].append((f"FOREWARN_{name.upper()}", field.default, field.description))
    rows["operations.md"] += OTHERS
    return {DOCS / page: with_table(DOCS / page, table(own)) for page, own in rows.items()}


def with_table(path, new):
    text, places = TABLE.subn(lambda found: found[1] + new, path.read_text())
    assert places == 1, f"{path} must mark one place for its table"
    return text


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
