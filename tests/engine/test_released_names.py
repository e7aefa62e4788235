"""Programs and pickles that name modules as they were released keep working."""

import pickle
import subprocess
import sys
from dataclasses import fields
from importlib import import_module

import pytest

import forewarn

# A name that each module had.
RELEASED = {
    "analyses": "Replay",
    "adjacency": "adjacency",
    "censuses": "Censuses",
    "geography": "Locations",
    "panel": "Panel",
    "periods": "Calendar",
    "results": "Run",
    "revisions": "Revisions",
}


def pickled(module, name, state):
    """As pickle saves an instance, but naming any module."""
    return f"c{module}\n{name}\n)".encode() + b"\x81" + pickle.dumps(state, 0)[:-1] + b"b."


@pytest.mark.parametrize(("module", "name"), RELEASED.items())
def test_a_released_module_is_the_module_as_it_now_is(module, name):
    old = import_module(f"forewarn.{module}")
    assert old is import_module(forewarn._MOVED[f"forewarn.{module}"])
    assert callable(getattr(old, name))


def test_every_moved_module_imports():
    for old, new in forewarn._MOVED.items():
        assert import_module(old).__name__ == new


def test_a_name_that_was_never_released_does_not():
    with pytest.raises(ModuleNotFoundError):
        import_module("forewarn.panels")


def test_a_pickle_loads_in_a_program_that_has_not_imported_forewarn():
    data = pickled("forewarn.periods", "Calendar", {"cadence": "day"})
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).label(19783))"
    assert subprocess.check_output([sys.executable, "-c", program], input=data).split() == [
        b"2024-03-01"
    ]


@pytest.mark.parametrize(
    ("module", "name", "state"),
    [
        ("results", "Run", {"period": 3, "details": {}}),
        ("analyses", "Replay", {"alerts": (), "share_under_alert": 0.0, "notes": ()}),
    ],
)
def test_a_pickled_result_takes_defaults_for_fields_added_since(module, name, state):
    result = pickle.loads(pickled(f"forewarn.{module}", name, state))
    assert all(hasattr(result, field.name) for field in fields(result))
    with pytest.raises(ValueError, match="has no map"):
        result.to_frame()
