"""The periods and places that an officer says an outbreak affected"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "adjusted_labels",
        sa.Column("alert_id", sa.BigInteger(), nullable=False),
        sa.Column("spans", postgresql.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"], ["alerts.id"], name="adjusted_labels_alert_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("alert_id", name="adjusted_labels_pkey"),
    )
