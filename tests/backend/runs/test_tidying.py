from sqlalchemy import delete, func, select, text

from forewarn_backend.core.database import transaction
from forewarn_backend.monitors import timelines
from forewarn_backend.monitors.tables import Frame, SavedMonitor, SavedScan
from tests.support import town
from tests.support.work import work

# Every frame's scan under its own key, and under one that no frame shows.
EARLIER_PERIODS = """
    INSERT INTO frames (timeline_id, period, monitor_id, scan_key, result, notices, alerts)
    SELECT id, -n, monitor_id, 'shown', '{{}}', '[]', '[]'
    FROM timelines, generate_series(1, 20000) AS n WHERE monitor_id = {id};
    INSERT INTO scans (monitor_id, key, period, revision)
    SELECT monitor_id, key, period, 1
    FROM frames, unnest(ARRAY['shown', 'unused']) AS key WHERE monitor_id = {id} AND period < 0
"""


def test_years_of_scans_are_tidied_quickly_before_postgres_has_counted_them(api):
    town.create(api)
    town.push(api, town.counts(days=30))
    town.watch(api)
    town.watch(api, monitor="other")
    work()
    with transaction() as session:
        counted, fresh = session.scalars(select(SavedMonitor).order_by(SavedMonitor.id))
        for table in (Frame, SavedScan):
            session.execute(delete(table).filter_by(monitor_id=fresh.id))
        session.execute(text(EARLIER_PERIODS.format(id=counted.id)))
        session.execute(text("ANALYZE frames, scans"))
        session.execute(text(EARLIER_PERIODS.format(id=fresh.id)))
        session.execute(text("SET LOCAL statement_timeout = '10s'"))
        timelines.drop_unused_scans(session, fresh)
        kept = select(SavedScan.key, func.count()).filter_by(monitor_id=fresh.id)
        assert session.execute(kept.group_by(SavedScan.key)).all() == [("shown", 20_000)]
