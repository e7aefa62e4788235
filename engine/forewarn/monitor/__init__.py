"""A monitor: the choice of forecast, scan and alert budget. One shape serves files and the API."""

from collections.abc import Mapping
from typing import Any, cast

from pydantic import PrivateAttr

from forewarn.data.periods import Cadence, Unit
from forewarn.monitor.classic import ClassicFields
from forewarn.monitor.gfss import GfssFields
from forewarn.monitor.network import NetworkFields
from forewarn.monitor.training import TrainingFields
from forewarn.monitor.watching import WatchingFields

_DEFAULT_WINDOW = {"hour": 12, "day": 7, "week": 4}
# In days. One alert in 30 days would be one in every period.
LONG_BUDGETS = {"month": 730, "year": 7300}


class Monitor(GfssFields, ClassicFields, NetworkFields, TrainingFields, WatchingFields):
    """Every setting, with defaults filled in. Build one with `Monitor.of`."""

    _cadence: Cadence = PrivateAttr("day")

    @property
    def cadence(self) -> Cadence:
        """That of the counts for which its defaults were chosen."""
        # Pydantic's way to a private attribute is slow, and every scan asks many times.
        return cast(Cadence, (self.__pydantic_private__ or {})["_cadence"])

    @classmethod
    def of(cls, fields: Mapping[str, Any], cadence: Unit) -> "Monitor":
        """Check a user's fields and fill in the defaults. A null field takes its default."""
        given = {name: value for name, value in fields.items() if value is not None}
        if cadence == "month" or cadence == "year":
            given, cadence = {"alert_every_days": LONG_BUDGETS[cadence], **given}, "week"
        monitor = cls.checked({"max_window": _DEFAULT_WINDOW[cadence], **given}, "The monitor")
        monitor._cadence = cadence
        return monitor

    def for_given_baselines(self) -> "Monitor":
        """A user's own baselines get the textbook score, unless another is asked for by name."""
        if "score" in self.model_fields_set:
            combines = self.watches_each and self.combine_streams is None
            return self.model_copy(update={"combine_streams": True}) if combines else self
        change = "absolute" if self.change == "both" else self.change
        return self.model_copy(update={"score": "expectation", "change": change})
