"""Every method, score and forecast, by the name that a monitor gives it.

A new one is a module and a line here. Modules load on first use, so a command pays only for
what it runs.
"""

from pkgutil import resolve_name
from typing import Any

from forewarn.errors import InputError

_PARTS = {
    "method": {
        "planar": "forewarn.methods.planar:planar_scan",
        "circular": "forewarn.methods.circular:circular_scan",
        "network": "forewarn.methods.network:network_scan",
        "gfss": "forewarn.methods.gfss.method:Gfss",
        "ears": "forewarn.methods.ears:Ears",
        "farrington": "forewarn.methods.farrington:Farrington",
    },
    "score": {
        "expectation": "forewarn.scan.scores.expectation:Expectation",
        "overdispersed": "forewarn.scan.scores.overdispersed.score:Overdispersed",
        "population": "forewarn.scan.scores.population:Population",
        "permutation": "forewarn.scan.scores.permutation:Permutation",
    },
    "forecast": {
        "auto": "forewarn.forecast.auto:Auto",
        "seasonal": "forewarn.forecast.seasonal:Seasonal",
        "holt-winters": "forewarn.forecast.holt_winters:HoltWinters",
        "gp": "forewarn.forecast.gp:GaussianProcess",
    },
}


def find(field: str, name: str) -> Any:
    known = _PARTS[field]
    if name not in known:
        raise InputError(f'The {field} "{name}" is not available. Use one of: {", ".join(known)}.')
    return resolve_name(known[name])
