"""Bulletins and digests"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.create_table(
        "bulletin_plans",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("settings", postgresql.JSON(), nullable=False),
        sa.Column("logo", sa.LargeBinary(), nullable=True),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name=op.f("bulletin_plans_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset_id", name=op.f("bulletin_plans_pkey")),
    )
    op.create_table(
        "bulletins",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("commentary", sa.Text(), nullable=False),
        sa.Column("areas", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("locations", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("masked_below", sa.BigInteger(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("pdf", sa.LargeBinary(), nullable=False),
        sa.Column("docx", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name=op.f("bulletins_dataset_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("bulletins_pkey")),
    )
    op.create_index(
        op.f("bulletins_dataset_id_id_idx"), "bulletins", ["dataset_id", "id"], unique=False
    )
    op.create_table(
        "held_events",
        sa.Column("id", sa.BigInteger(), nullable=False),
        sa.Column("webhook_id", sa.BigInteger(), nullable=False),
        sa.Column("alert", sa.Uuid(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["webhook_id"],
            ["webhooks.id"],
            name=op.f("held_events_webhook_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("held_events_pkey")),
    )
    op.create_index(op.f("held_events_webhook_id_idx"), "held_events", ["webhook_id"], unique=False)
    op.add_column("webhooks", sa.Column("digest", sa.Text(), server_default="off", nullable=False))
    op.add_column(
        "webhooks", sa.Column("digest_weekday", sa.Text(), server_default="monday", nullable=False)
    )
    op.add_column(
        "webhooks", sa.Column("digest_hour", sa.BigInteger(), server_default="8", nullable=False)
    )
    op.add_column(
        "webhooks", sa.Column("digest_timezone", sa.Text(), server_default="UTC", nullable=False)
    )
    op.add_column("webhooks", sa.Column("digest_from", sa.DateTime(timezone=True), nullable=True))
    op.add_column("webhooks", sa.Column("digest_due_at", sa.DateTime(timezone=True), nullable=True))
