"""What the default monitor loses without each of its parts.

Parts for days and weeks are judged on the eight real series of those cadences, with any streams
added. Parts for hours are judged on Auckland with injected rises, since the one hourly series has
two events.
"""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks import alerts_detection, alerts_events
from forewarn.alerting import rating, tracking
from forewarn.evaluate.splitting import Settings
from forewarn.forecast import auto, level, seasons, weekly_changes
from forewarn.forecast.baselines import Forecaster
from forewarn.pipeline import scanner
from forewarn.scan.scores.overdispersed import noise, score

SLOW = True
CADENCES = ("hour", "day", "week")


def _quick_level(counts, exposure, cadence, *, as_baseline):
    return level.level_of(counts, exposure, cadence, as_baseline=False)


def _poisson(learned, counts, baselines):
    return 0 * baselines.expected.values


def _unscreened(check, counts, baselines):
    return counts.between(baselines.expected.first, counts.last), (), None


# For each part: the monitor's fields, and the names to replace, that take it away.
WITHOUT = {
    "nothing": ({}, []),
    "the extreme level": ({"extreme": False}, []),
    "the map's level and the map-wide check": ({"change": "absolute"}, []),
    "the screen": ({}, [(scanner.FeedCheck, "screen", _unscreened)]),
    "noise beyond chance": ({}, [(noise, "local_deviations", _poisson)]),
    "the cautious bound": ({}, [(score, "CAUTION", 0.0)]),
    "correlation": ({}, [(noise, "CORRELATION", 0.0)]),
    "the least departure": ({}, [(score, "HANDFUL", 0)]),
    "size in the score": ({}, [(score, "MOST_FOR_SIZE", 1.0)]),
    "the lesser weight of a fall": ({}, [(score, "FALL_WEIGHT", dict.fromkeys(CADENCES, 1))]),
    "forgetting a wave": ({}, [(rating, "BUDGETS_A_WAVE_COUNTS", np.inf)]),
    "feedback": ({}, [(tracking, "FEEDBACK", 1 + 1e-9)]),
}
WITHOUT_IN_THE_FORECAST = {
    "baselines that are slow to rise": (
        {},
        [(auto, "level_of", _quick_level), (seasons, "level_of", _quick_level)],
    ),
    "holding up a dip": ({}, [(level, "EVENT_DEVIATIONS", np.inf)]),
    "seasons": ({}, [(seasons, "YEARS", 0)]),
    "cleaning": ({"cleaning": "none"}, []),
    "the latest rate": ({}, [(level, "LATEST_DAYS", level.RECENT_DAYS)]),
    "the map's spread": ({}, [(weekly_changes, "POOLED_ERRORS", 1e-9)]),
}
# Leaner models, each without all of these parts at once.
LEANER = {
    "correlation, size and the latest rate": (
        "correlation",
        "size in the score",
        "the latest rate",
    ),
    "the nine least parts": (
        *("correlation", "size in the score", "the latest rate", "the map's spread", "seasons"),
        *("holding up a dip", "forgetting a wave", "feedback", "the lesser weight of a fall"),
    ),
}
WITHOUT_BY_HOUR = {
    "nothing": [],
    **{
        part: WITHOUT[part][1]
        for part in ("the cautious bound", "correlation", "size in the score")
    },
    "ranking by size": [(score, "RANKS_BY_SIZE", dict.fromkeys(CADENCES, 0.0))],
    "doubting a fall at one sensor": [(score, "FALL_WEIGHT", dict.fromkeys(CADENCES, 1))],
    "a spread for hours": [(weekly_changes, "HOURLY_CHANGES", weekly_changes.DAILY_CHANGES)],
    "the latest rate": WITHOUT_IN_THE_FORECAST["the latest rate"][1],
    "the discount of long windows": [(score, "WINDOW_DISCOUNT", dict.fromkeys(CADENCES, 0))],
}


@contextmanager
def replacing(names):
    with ExitStack() as stack:
        for each in names:
            stack.enter_context(patch.object(*each))
        yield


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
    for part, (fields, replaced) in parts.items():
        with replacing(replaced):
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


def on_auckland(parts):
    settings = Settings(outbreaks=120, size=4.5, seed=3, busier_only=True)
    for part, replaced in parts.items():
        with replacing(replaced):
            outcome = alerts_detection.trial("Auckland", {}, settings).at(30)
        alerts_detection.delays(f"by hour, without {part}", outcome)


def main():
    with forecasting_once():
        on_events(WITHOUT)
    on_events(WITHOUT_IN_THE_FORECAST)
    every = WITHOUT | WITHOUT_IN_THE_FORECAST
    on_events({name: ({}, [r for p in own for r in every[p][1]]) for name, own in LEANER.items()})
    on_auckland(WITHOUT_BY_HOUR)
