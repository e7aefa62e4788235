"""An estimate, the limits that it is held to, and the search for settings that fit."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from forewarn.errors import InputError

HIGHEST_LIMIT = 1_000_000
_ROOM_OVER_USUAL = 1.25


@dataclass(frozen=True)
class Estimate:
    memory_bytes: float
    seconds: float  # in all
    period_seconds: float = 0  # for each new period of a monitor

    def __str__(self) -> str:
        memory = f"{self.memory_bytes / 1e9:,.1f} GB of memory"
        if not self.period_seconds:
            return f"about {duration(self.seconds)} and {memory}"
        each, history = duration(self.period_seconds), duration(self.seconds)
        return f"about {each} for each period, {history} for its history, and {memory}"


@dataclass(frozen=True)
class Limits:
    """Each is set by the variable of its name, such as FOREWARN_MOST_MEMORY_GB."""

    most_memory_gb: float = 3
    most_period_minutes: float = 10
    most_hours: float = 6

    @classmethod
    def from_environment(cls) -> "Limits":
        given = {}
        for field in fields(cls):
            if text := os.environ.get(variable := f"FOREWARN_{field.name.upper()}"):
                try:
                    given[field.name] = float(text)
                except ValueError:
                    given[field.name] = math.nan
                if not 0 < given[field.name] <= HIGHEST_LIMIT:
                    wanted = f"a number over 0, and at most {HIGHEST_LIMIT}"
                    raise InputError(f'{variable} is "{text}", but it should be {wanted}.')
        return cls(**given)

    def shares(self, estimate: Estimate) -> dict[str, float]:
        """How much of each limit it takes. Over 1 does not fit."""
        return {
            "most_memory_gb": estimate.memory_bytes / (self.most_memory_gb * 1e9),
            "most_period_minutes": estimate.period_seconds / (self.most_period_minutes * 60),
            "most_hours": estimate.seconds / (self.most_hours * 3600),
        }

    def share(self, estimate: Estimate) -> float:
        return max(self.shares(estimate).values())

    def allowing(self, usual: Estimate) -> "Limits":
        """With each that is at its default raised, if need be, to a little over `usual`.

        That is the cost of the default settings: the data's doing, which no setting could lower.
        """
        raised = {
            name: math.ceil(default * share * _ROOM_OVER_USUAL)
            for name, share in self.shares(usual).items()
            if getattr(self, name) == (default := getattr(Limits, name))
            and share * _ROOM_OVER_USUAL > 1
        }
        return replace(self, **raised)


class Knob(NamedTuple):
    """A whole-number setting that costs more the higher it is."""

    now: int
    least: int  # that is worth suggesting
    written: Callable[[int], str] = str


Costing = Callable[[Mapping[str, int]], Estimate]  # with these settings changed


def check(
    subject: str, cost: Costing, knobs: Mapping[str, Knob], limits: Limits, tolerance: float = 1
) -> Estimate:
    """The estimate. At over `tolerance` times a limit, a refusal that names settings which fit."""
    if limits.share(estimate := cost({})) <= tolerance:
        return estimate
    shares = limits.shares(estimate)
    worst = max(shares, key=shares.__getitem__)
    needs, most = {
        "most_memory_gb": (f"{estimate.memory_bytes / 1e9:,.1f} GB of memory", "GB"),
        "most_period_minutes": (f"{duration(estimate.period_seconds)} for each period", "minutes"),
        "most_hours": (f"{duration(estimate.seconds)} in all", "hours"),
    }[worst]
    remedy = "Take fewer streams or locations."
    alone = [_fitting(cost, {name: knob}, limits) for name, knob in knobs.items()]
    fitting = {name: value for one in alone for name, value in one.items()}
    joiner = " or " if fitting else " and "
    if fitting := fitting or _fitting(cost, knobs, limits):
        each = (f"{name} to {knobs[name].written(value)}" for name, value in fitting.items())
        remedy = f"To fit, set {joiner.join(each)}."
    raise InputError(
        f"{subject} would need about {needs}, and the limit is {getattr(limits, worst):g} {most}. "
        f"{remedy} An administrator can raise FOREWARN_{worst.upper()}."
    )


def _fitting(cost: Costing, knobs: Mapping[str, Knob], limits: Limits) -> dict[str, int]:
    """Lowers whichever helps most until they fit, then raises each as far as it can go again."""

    def share(changes: Mapping[str, int]) -> float:
        return limits.share(cost(changes))

    def excess(changes: Mapping[str, int]) -> tuple[float, float]:
        shares = limits.shares(cost(changes)).values()
        return sum(math.log(max(one, 1)) for one in shares), sum(shares)

    changes: dict[str, int] = {}
    left = {name: knob.least for name, knob in knobs.items() if knob.now > knob.least}
    while share(changes) > 1:
        if not left:
            return {}
        best = min(left, key=lambda name: excess(changes | {name: left[name]}))
        changes[best] = left.pop(best)
    for name in reversed(list(changes)):
        fits, too_high = changes[name], knobs[name].now + 1
        while too_high - fits > 1:
            middle = (fits + too_high) // 2
            fits, too_high = (
                (middle, too_high) if share(changes | {name: middle}) <= 1 else (fits, middle)
            )
        round_to = 10 ** max(len(str(fits)) - 2, 0)
        changes[name] = max(fits - fits % round_to, changes[name])
        if fits == knobs[name].now:
            del changes[name]
    return changes


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 2 else f"{max(seconds, 0.1):.1f} seconds"
