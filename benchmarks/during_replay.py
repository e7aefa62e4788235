"""How long people and new counts wait while 150 days of hours are replayed.

These are wall-clock figures from `forewarn serve`, so nothing else should be running. The time of
a newest period is from its push to its frame, and includes up to a second until the next tick.
"""

import math
import tempfile
import time
from pathlib import Path

import httpx

from benchmarks.measure import report
from tests.support.following import HourlyFeed, Run
from tests.support.servers import Service, eventually

SLOW = True
_DAYS = 150
_MOST_SECONDS = 2


def main():
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service:
        api = service.api
        live = HourlyFeed(api, "live", _DAYS)
        live.replay().finish()
        idle = [_newest_period(live) for _ in range(8)][3:]  # the first load the kernels
        report("newest period, idle, at worst of 5", max(idle), "s")

        def during(what, run):
            started = time.monotonic()
            run.get_under_way(service)
            report(f"newest period, {what}", _newest_period(live), "s", at_most=_MOST_SECONDS)
            run.finish()
            report("  that work itself", time.monotonic() - started, "s")

        during("after a change of settings", live.replay(max_window=11))
        live.correct(140)
        during("after a correction 140 days back", Run(api, live.name))
        during("during a past run", Run(api, live.name, at=live.time(live.pushed - 48)))

        for what, path in (("monitor", "/monitors/main"), ("dataset", "")):
            HourlyFeed(api, f"idle-{what}", _DAYS).replay().finish()
            report(f"deleting a {what}, idle", _delete(api, f"idle-{what}{path}"), "s")
            HourlyFeed(api, f"busy-{what}", _DAYS).replay().get_part_done()
            seconds = _delete(api, f"busy-{what}{path}")
            report(f"deleting a {what} during its replay", seconds, "s", at_most=_MOST_SECONDS)


def _newest_period(feed):
    started = time.monotonic()
    feed.push_next_hour()
    eventually(feed.newest_frame, seconds=300)
    return time.monotonic() - started


def _delete(api, path):
    """Infinite if no answer has come within a minute."""
    started = time.monotonic()
    try:
        api.delete(f"/datasets/{path}", timeout=60).raise_for_status()
    except httpx.ReadTimeout:
        return math.inf
    return time.monotonic() - started
