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
