"""Forewarn's statistics: arrays or DataFrames in, frozen results out.

The names in `__all__` are the public interface. Modules load on first use.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, cast

_PUBLIC = {
    "Calendar": "data.periods",
    "Geography": "data.geography",
    "InputError": "errors",
    "Locations": "data.geography",
    "Monitor": "monitor",
    "Panel": "data.panel",
    "ReadOptions": "files.options",
    "Rewiring": "stability.perturb",
    "StudySettings": "studies.settings",
    "bootstrap": "stability.perturb",
    "read_counts": "files.counts",
    "read_locations": "files.places",
    "read_streets": "files.places",
    "run_forecast": "api",
    "run_nowcast": "api",
    "run_nowcast_backtest": "api",
    "run_replay": "api",
    "run_scan": "api",
    "run_series": "api",
    "run_study": "api",
    "run_thresholds": "api",
}
__all__ = list(_PUBLIC)

# Where the public functions, and the classes that they take and give, were when released.
# Programs and pickles name these modules.
_MOVED = {"forewarn.analyses": "forewarn.api"} | {
    f"forewarn.{name}": f"forewarn.data.{name}"
    for name in ("adjacency", "censuses", "geography", "panel", "periods", "results", "revisions")
}


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'forewarn' has no attribute {name!r}")
    return resolve_name(f"forewarn.{_PUBLIC[name]}:{name}")


class _MovedModules:
    """An import hook that answers a released module's name with the module as it now is."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, cast(Any, self)) if name in _MOVED else None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = import_module(_MOVED[placeholder.__name__])


sys.meta_path.append(cast(Any, _MovedModules()))
