"""The counts that each alert's figures rest on, and the stream that they are of"""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column(
        "alerts", sa.Column("revision", sa.BigInteger(), server_default="0", nullable=False)
    )
    op.add_column("alerts", sa.Column("corrected_from", sa.Text()))
    op.create_index(
        "alerts_corrected_idx",
        "alerts",
        ["id"],
        postgresql_where=sa.text("corrected_from IS NOT NULL"),
    )
    # Earlier corrections are let be, since an upgrade sends nothing.
    op.execute("""
        UPDATE alerts SET revision = timelines.revision FROM timelines
        WHERE timelines.monitor_id = alerts.monitor_id AND timelines.is_live
    """)
    _name_single_streams()


def _name_single_streams() -> None:
    """The clusters of a monitor that watched one stream of several did not say which."""
    for id_, monitor, watched, tracking, streams in _run("""
        SELECT t.id, t.monitor_id, t.settings -> 'streams', t.tracking, d.streams FROM timelines t
        JOIN monitors m ON m.id = t.monitor_id JOIN datasets d ON d.id = m.dataset_id
        WHERE t.is_live
    """).all():
        if not (watched and len(watched) == 1 < len(streams)):
            continue
        for state in tracking["open"].values():
            _name(state, watched)
        _save("timelines", "tracking", tracking, id=id_)
        alerts = _run("SELECT id, state FROM alerts WHERE monitor_id = :id", id=monitor)
        for alert, state in alerts.all():
            _name(state, watched)
            _save("alerts", "state", state, id=alert)
        some = "timeline_id = :id AND json_array_length(alerts) > 0"
        for period, shown in _run(f"SELECT period, alerts FROM frames WHERE {some}", id=id_).all():
            named = [{"streams": watched} | alert for alert in shown]
            _save("frames", "alerts", named, timeline_id=id_, period=period)


def _run(statement: str, **values: object) -> Any:
    return op.get_bind().execute(sa.text(statement), values)


def _save(table: str, column: str, value: object, **key: int) -> None:
    where = " AND ".join(f"{name} = :{name}" for name in key)
    statement = f"UPDATE {table} SET {column} = CAST(:value AS json) WHERE {where}"
    _run(statement, value=json.dumps(value), **key)


def _name(state: dict[str, Any], streams: list[str]) -> None:
    for cluster in (state["peak"], state["latest"], *state["notified"]):
        cluster["details"].setdefault("streams", streams)
