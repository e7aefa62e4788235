"""Categories by revision, what else an undo must know, and a line of held files for each source"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    _for_undo()
    _for_sources()


def _for_undo() -> None:
    number, key = sa.BigInteger(), ("dataset_id", "period", "stream", "revision")
    op.create_table(
        "splits",
        *(sa.Column(name, number, nullable=False) for name in key),
        *(sa.Column(name, postgresql.JSON(), nullable=False) for name in ("given", "resulting")),
        sa.Column("is_whole", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint(*key, name="splits_pkey"),
        _belonging("splits", "dataset_id", "datasets"),
    )
    op.create_table(
        "doubted_alerts",
        *(sa.Column(name, number, nullable=False) for name in ("alert_id", "revision")),
        sa.PrimaryKeyConstraint("alert_id", name="doubted_alerts_pkey"),
        _belonging("doubted_alerts", "alert_id", "alerts"),
    )
    op.add_column("pushes", sa.Column("week_starts_on", number))
    op.execute(
        """UPDATE pushes SET week_starts_on = d.week_starts_on
        FROM datasets d WHERE d.id = dataset_id"""
    )
    op.add_column("replaced_maps", sa.Column("last_alert", number))
    # As near as can be told: an alert that was last written before a map came is older than it.
    op.execute(
        """UPDATE replaced_maps m SET last_alert = (
            SELECT coalesce(max(id), 0) FROM alerts a
            WHERE a.dataset_id = m.dataset_id AND a.revision < m.revision)"""
    )
    op.alter_column("replaced_maps", "last_alert", nullable=False)


def _for_sources() -> None:
    op.create_table(
        "held_files",
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("id", "source_id")),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "digest", "state")),
        *(sa.Column(name, sa.Text()) for name in ("media_type", "stamp")),
        sa.Column("came_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="held_files_pkey"),
        _belonging("held_files", "source_id", "sources"),
    )
    op.execute(
        """INSERT INTO held_files (source_id, name, digest, state, media_type, stamp, came_at, data)
        SELECT id, held->>'name', held->>'digest', 'new', held->>'media_type', held->>'stamp',
            coalesce(fetched_at, saved_at), held_data
        FROM sources WHERE held_data IS NOT NULL"""
    )
    op.execute("UPDATE sources SET digest = held->>'digest' WHERE held_data IS NOT NULL")
    op.drop_column("sources", "held")
    op.drop_column("sources", "held_data")
    for name, kind, first in (("read", postgresql.JSON(), "{}"), ("is_unended", sa.Boolean(), "f")):
        op.add_column("sources", sa.Column(name, kind, nullable=False, server_default=first))
        op.alter_column("sources", name, server_default=None)


def _belonging(table: str, column: str, owners: str) -> sa.ForeignKeyConstraint:
    name = f"{table}_{column}_fkey"
    return sa.ForeignKeyConstraint([column], [f"{owners}.id"], name=name, ondelete="CASCADE")
