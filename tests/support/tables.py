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


def baselines_per_period(database_url, name="town"):
    """How many sets of baselines the dataset's periods have: {1} if each has one."""
    with psycopg.connect(database_url) as connection:
        return {count for (count,) in connection.execute(_BASELINES, (name,))}
