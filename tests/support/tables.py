"""Looks into the service's tables, for what its API does not show."""

import psycopg

_SCANS = """
    SELECT key, period, scans.xmin::text FROM scans
    JOIN monitors ON monitors.id = monitor_id JOIN datasets ON datasets.id = monitors.dataset_id
    WHERE datasets.name = %s AND monitors.name = %s
"""
_BASELINES = """
    SELECT count(*) FROM baselines JOIN datasets ON datasets.id = dataset_id
    WHERE datasets.name = %s GROUP BY period
"""


def scans_written(database_url, name="town", monitor="main"):
    """Each stored scan's key and period, and the transaction that last wrote it."""
    with psycopg.connect(database_url) as connection:
        return set(connection.execute(_SCANS, (name, monitor)))


def frames_written(database_url):
    """The transaction that last wrote each period's frame, where there is one monitor."""
    with psycopg.connect(database_url) as connection:
        return dict(connection.execute("SELECT period, xmin::text FROM frames").fetchall())


def baselines_per_period(database_url, name="town"):
    """How many sets of baselines the dataset's periods have: {1} if each has one."""
    with psycopg.connect(database_url) as connection:
        return {count for (count,) in connection.execute(_BASELINES, (name,))}


def results(database_url, dataset):
    """All that the dataset's one monitor has found, without the ids, which are drawn at random."""
    monitor = """(SELECT m.id FROM monitors m JOIN datasets d ON d.id = m.dataset_id
        WHERE d.name = %s)"""
    queries = {
        "frames": f"""SELECT f.period, md5(result::text), md5(marks), md5(heat) FROM frames f
            JOIN scans s ON (s.monitor_id, key, s.period) = (f.monitor_id, scan_key, f.period)
            WHERE f.monitor_id = {monitor} ORDER BY 1""",
        "alerts": f"SELECT state::text FROM alerts WHERE monitor_id = {monitor} ORDER BY 1",
    }
    with psycopg.connect(database_url) as connection:
        found = {name: connection.execute(q, [dataset]).fetchall() for name, q in queries.items()}
    assert found["frames"], "it has not run"
    return found
