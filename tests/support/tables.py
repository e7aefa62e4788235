"""Looks into the service's tables, for what its API does not show."""

import psycopg

_SCANS = """
    SELECT key, period, scans.xmin::text FROM scans
    JOIN monitors ON monitors.id = monitor_id JOIN datasets ON datasets.id = monitors.dataset_id
    WHERE datasets.name = %s AND monitors.name = %s
"""
_BASELINES = """
    SELECT key, count(*) FROM baselines JOIN datasets ON datasets.id = dataset_id
    WHERE datasets.name = %s GROUP BY key
"""


def scans_written(database_url, name="town", monitor="main"):
    """Each stored scan's key and period, and the transaction that last wrote it."""
    with psycopg.connect(database_url) as connection:
        return set(connection.execute(_SCANS, (name, monitor)))


def baselines_stored(database_url, name="town"):
    """The number of periods that have baselines, by key."""
    with psycopg.connect(database_url) as connection:
        return dict(connection.execute(_BASELINES, (name,)).fetchall())
