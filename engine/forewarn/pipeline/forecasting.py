"""The forecast stage of a plan. It needs no map."""

from collections.abc import Sequence

from forewarn.data.periods import Calendar, MonthlyCalendar
from forewarn.errors import InputError
from forewarn.forecast.baselines import Forecaster
from forewarn.forecast.training import Excluded
from forewarn.methods.per_location import OwnForecaster
from forewarn.monitor.plan import Plan


def forecaster_of(plan: Plan, excluded: Sequence[Excluded] = ()) -> Forecaster | OwnForecaster:
    """Refuses a plan that could not run on any map."""
    monitor, calendar = plan.monitor, plan.calendar
    plan.method.check(monitor, calendar)
    if plan.baselines == "own":
        return OwnForecaster(plan.method.load()(monitor, None, calendar))
    if plan.baselines == "forecast":
        check_forecastable(calendar)
    return Forecaster(monitor, calendar, excluded)


def check_forecastable(calendar: Calendar) -> None:
    if isinstance(calendar, MonthlyCalendar):
        raise InputError(
            f"Counts by {calendar.unit} cannot be forecast. Scan them with the score "
            '"permutation" or "population".'
        )
