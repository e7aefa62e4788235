"""Populations over time, notices that are sent, and receivers that ask for a rest"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "populations",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("days", postgresql.JSON(astext_type=sa.Text()), nullable=False),
        sa.Column("people", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name=op.f("populations_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", name=op.f("populations_pkey")),
    )
    op.add_column("notices", sa.Column("news", sa.Text(), nullable=True))
    op.create_index("notices_due_idx", "notices", ["id"], postgresql_where=sa.text("news = 'due'"))
    op.add_column("webhooks", sa.Column("resting_until", sa.DateTime(timezone=True), nullable=True))
