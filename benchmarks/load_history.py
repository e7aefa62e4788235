"""Gives the load benchmark's monitors their history without replaying all of it.

Only the last day is really run. Earlier frames are copies of that day's, which makes the ratings
meaningless, but leaves a live run as much to read and to do as it would have.
"""

import math
from concurrent.futures import ProcessPoolExecutor

from sqlalchemy import text

from forewarn.alerting.rater import Rater
from forewarn.pipeline.store import Store
from forewarn_backend.core.database import now, transaction
from forewarn_backend.runs import advancing, due, execution, starting

_COPY_FRAMES = """
    INSERT INTO scans (monitor_id, key, period, revision, heat)
    SELECT monitor_id, key, period - 24 * day, revision, heat
    FROM scans, generate_series(1, 89) AS day;
    INSERT INTO frames (timeline_id, period, monitor_id, scan_key, score, result, notices, alerts)
    SELECT timeline_id, period - 24 * day, monitor_id, scan_key, score, result, '[]', '[]'
    FROM frames, generate_series(1, 89) AS day
"""


def _last_day(desk, _):
    first = desk.monitor.dataset.last_period - 23
    return advancing._Start(first, first)


def _run_last_day(run_id):
    advancing._start = _last_day
    Rater.history_from = lambda _, period: period - 23
    Store.null_scores = lambda *_: []
    execution.execute(run_id)


if __name__ == "__main__":
    starting._LONG_REPLAY_SECONDS = math.inf
    with transaction() as session:
        due.queue_due_runs(session, now())
        runs = [run_id for run_id, _ in due.runs_to_wake(session, now())]
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(_run_last_day, runs))
    with transaction() as session:
        session.execute(text(_COPY_FRAMES))
        session.execute(text("ANALYZE"))
