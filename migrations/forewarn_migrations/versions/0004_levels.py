"""Levels of alerts, channels that take only some, and what a rating remembers of each frame"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column(
        "alert_triage",
        sa.Column("escalated", sa.Boolean(), server_default=sa.text("false"), nullable=False),
    )
    op.add_column(
        "alerts", sa.Column("level", sa.Text(), server_default="ordinary", nullable=False)
    )
    op.add_column(
        "webhooks",
        sa.Column("levels", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False),
    )
    op.add_column("frames", sa.Column("marks", sa.LargeBinary()))
    _fail_unfinished_tests()


def _fail_unfinished_tests() -> None:
    """Their parts were planned for the earlier rating, and hold scores on the earlier scale."""
    op.execute("""
        WITH failed AS (
            UPDATE jobs SET status = 'failed', finished_at = now(),
                error = 'Forewarn was upgraded during the test. Start it again.'
            WHERE kind = 'evaluation' AND finished_at IS NULL RETURNING id
        )
        DELETE FROM job_parts WHERE job_id IN (SELECT id FROM failed)
    """)
