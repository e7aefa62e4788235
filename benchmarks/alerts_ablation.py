"""What the default monitor loses without each of its parts.

Parts are judged on the events of the eight daily and weekly series, with any streams added, and on
rises injected into the two hourly ones. A part for a case that those lack is judged on that case.
"""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks import alerts_cases, alerts_events, forecast_accuracy, measure
from forewarn.alerting import extremes, rating, tracking
from forewarn.forecast import auto, cleaning, level, seasons, weekly_changes
from forewarn.forecast.baselines import Forecaster
from forewarn.pipeline import scanner
from forewarn.scan.scores.overdispersed import noise, score

SLOW = True
CADENCES = ("hour", "day", "week")


def _quick_level(counts, exposure, cadence, *, as_baseline):
    """A dip is still held up."""
    likely, held = (level.level_of(counts, exposure, cadence, as_baseline=b) for b in (False, True))
    return np.maximum(likely, held) if as_baseline else likely


def _poisson(learned, counts, baselines):
    return 0 * baselines.expected.values


def _unscreened(check, counts, baselines):
    return counts.between(baselines.expected.first, counts.last), (), None


def _with_spikes(series, slots, usual):
    cleaned = series.copy()
    dead = [cleaning._blank_false_zeros(cleaned[n], slots, usual[n]) for n in range(len(series))]
    return cleaned, np.array(dead)


# For each part: the monitor's fields, and the names to replace, that take it away.
WITHOUT = {
    "nothing": ({}, []),
    "the extreme level": ({"extreme": False}, []),
    "an extreme's recent median": ({}, [(extremes, "TIMES_LATELY", 0)]),
    "an extreme's share of the map": ({}, [(extremes, "LEAST_SHARE_OF_MAP", 0)]),
    "the map's level and the map-wide check, in the score": ({"change": "absolute"}, []),
    "the screen": ({}, [(scanner.FeedCheck, "screen", _unscreened)]),
    "the locations' noise beyond chance": ({}, [(noise, "local_deviations", _poisson)]),
    "the cautious bound": ({}, [(score, "CAUTION", 0.0)]),
    "correlation": ({}, [(noise, "CORRELATION", 0.0)]),
    "the least departure": ({}, [(score, "HANDFUL", 0)]),
    "size in the score": ({}, [(score, "MOST_FOR_SIZE", 1.0)]),
    "the lesser weight of a fall": ({}, [(score, "FALL_WEIGHT", dict.fromkeys(CADENCES, 1))]),
    "forgetting a wave": ({}, [(rating, "BUDGETS_A_WAVE_COUNTS", np.inf)]),
    "the limits of memory": ({}, [(rating, "MEMORY_DAYS", (0, np.inf))]),
    "the tail's prior": ({}, [(rating, "PRIOR_SPREAD", 1e-9)]),
    "feedback": ({}, [(tracking, "FEEDBACK", 1 + 1e-9)]),
}
WITHOUT_IN_THE_FORECAST = {
    "baselines that are slow to rise": (
        {},
        [(auto, "level_of", _quick_level), (seasons, "level_of", _quick_level)],
    ),
    "holding up a dip": ({}, [(level, "fall_of_the_map", lambda *_: 0)]),
    "seasons": ({}, [(seasons, "YEARS", 0)]),
    "cleaning": ({"cleaning": "none"}, [(auto, "without_the_long_dead", lambda made, *_: made)]),
    "the latest rate": ({}, [(level, "LATEST_DAYS", level.RECENT_DAYS)]),
    "the map's spread": ({}, [(weekly_changes, "POOLED_ERRORS", 1e-9)]),
}
WITHOUT_BY_HOUR = {
    "ranking by size": ({}, [(score, "RANKS_BY_SIZE", dict.fromkeys(CADENCES, 0.0))]),
    "a spread for hours": ({}, [(weekly_changes, "HOURLY_CHANGES", weekly_changes.DAILY_CHANGES)]),
    "the window discount": ({}, [(score, "WINDOW_DISCOUNT", dict.fromkeys(CADENCES, 0))]),
    "blanking spikes": ({}, [(cleaning, "blank_faults", _with_spikes)]),
    "caution on special days": ({}, [(noise, "SPECIAL_DAY_DEVIATION", np.zeros(4))]),
}
PARTS = WITHOUT | WITHOUT_IN_THE_FORECAST | WITHOUT_BY_HOUR
# Without all of these at once, the model has 30 constants.
LEAN = (
    *("cleaning", "the screen", "seasons", "the latest rate", "the map's spread", "correlation"),
    *("size in the score", "the window discount", "the lesser weight of a fall", "feedback"),
    *("an extreme's recent median", "an extreme's share of the map", "forgetting a wave"),
    *("the limits of memory", "the tail's prior", "caution on special days"),
)
PARTS["all but 30 constants"] = (
    {name: value for part in LEAN for name, value in PARTS[part][0].items()},
    [replaced for part in LEAN for replaced in PARTS[part][1]],
)
BY_HOUR = (
    *("the cautious bound", "correlation", "size in the score", "ranking by size"),
    *("the lesser weight of a fall", "the window discount", "blanking spikes"),
    "all but 30 constants",
)


@contextmanager
def without(part):
    """Gives the monitor's fields."""
    fields, names = PARTS[part]
    with ExitStack() as stack:
        for each in names:
            stack.enter_context(patch.object(*each))
        yield fields


def forecasting_once():
    """Forecasts take much of a replay, and most parts leave them as they are."""
    issue, issued = Forecaster.issue, {}

    def remembered(forecaster, counts, first, last):
        if (key := (counts.locations, first, last)) not in issued:
            issued[key] = issue(forecaster, counts, first, last)
        return issued[key]

    return patch.object(Forecaster, "issue", remembered)


def on_events(parts):
    names = [name for name, trial in alerts_events.trials().items() if trial["cadence"] != "hour"]
    for part in parts:
        with without(part) as fields:
            results = [
                alerts_events.replayed(name, combine_streams=True, **fields) for name in names
            ]
        rates = [result.ordinary for result in results]
        print(
            f"  without {part}: named {sum(result.named for result in results)}; ordinary alerts "
            f"{min(rates):.2f} to {max(rates):.2f} of the budget, all at most "
            f"{max(result.ordinary + result.extreme for result in results):.2f}; "
            f"{np.mean([result.notifications for result in results]):.1f} notifications an alert; "
            f"longest silence {max(result.longest_silence for result in results):.1f} budgets",
            flush=True,
        )


def on_hours(parts):
    """The same rises for each part, so that the interval is of their differences."""
    for series in alerts_cases.HOURLY:
        whole = alerts_cases.hours_to_find(series, {})
        resampled = np.random.default_rng(0).integers(len(whole), size=(2000, len(whole)))
        print(f"  {series}, without nothing: {whole.mean():.2f} hours to find")
        for part in parts:
            with without(part) as fields:
                later = 100 * (alerts_cases.hours_to_find(series, fields) - whole) / whole.mean()
            low, high = np.quantile(later[resampled].mean(axis=1), [0.025, 0.975])
            interval = f"[{low:.0f}, {high:.0f}]"
            print(f"  {series}, without {part}: {later.mean():.0f}% later {interval}", flush=True)


def on_case(case, *parts):
    """Only the whole model is held to a case's targets."""
    print("  without nothing:")
    case()
    for part in parts:
        print(f"  without {part}:", flush=True)
        with without(part), patch.object(measure, "missed", []):
            case()


def main():
    with forecasting_once():
        on_events(WITHOUT)
    on_events([*WITHOUT_IN_THE_FORECAST, "all but 30 constants"])
    on_hours(BY_HOUR)
    on_case(alerts_cases.new_monitors, "the map's spread")
    on_case(alerts_cases.dips, "holding up a dip")
    on_case(alerts_cases.holidays, "caution on special days")
    on_case(alerts_cases.aucklands_events, "the window discount", "blanking spikes")
    on_case(forecast_accuracy.main, "the map's spread", "a spread for hours")
