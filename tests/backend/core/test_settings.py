import re
from pathlib import Path

import pytest

from forewarn.errors import InputError
from forewarn_backend.core.settings import Settings, settings
from scripts import save_settings

ROOT = Path(__file__).parents[3]


def test_the_docs_tables_are_current():
    stale = [path.name for path, text in save_settings.pages().items() if path.read_text() != text]
    assert not stale, "Run python scripts/save_settings.py"


def test_every_variable_that_the_code_names_is_in_a_table():
    files = (file for top in ROOT.glob("*/forewarn*") for file in top.rglob("*.py"))
    named = {name for file in files for name in re.findall(r"FOREWARN_[A-Z_]+", file.read_text())}
    listed = re.findall(r"(?m)^\| `(FOREWARN_\w+)`", "".join(save_settings.pages().values()))
    assert "FOREWARN_THREADS" in named
    assert named <= set(listed)


def test_compose_passes_on_every_setting():
    passed = re.findall(r"(?m)^ +FOREWARN_(\w+):", (ROOT / "docker-compose.yml").read_text())
    assert set(Settings.model_fields) <= {name.lower() for name in passed}


@pytest.mark.parametrize("name", ["most_memory_gb", "most_hours", "worker_memory_gb"])
@pytest.mark.parametrize("text", ["0", "3GB", "nan", "inf"])
def test_a_bad_limit_is_refused_by_its_name(configure, name, text):
    configure(**{name: text})
    with pytest.raises(InputError, match=f"FOREWARN_{name.upper()}"):
        settings()
