"""Notes on dates, and saved views of the Trends page"""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "date_notes",
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("id", "dataset_id")),
        sa.Column("day", sa.Date(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("text", "by")),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="date_notes_pkey"),
        _of_dataset("date_notes"),
    )
    op.create_table(
        "saved_views",
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "query")),
        sa.PrimaryKeyConstraint("dataset_id", "name", name="saved_views_pkey"),
        _of_dataset("saved_views"),
    )


def _of_dataset(table: str) -> sa.ForeignKeyConstraint:
    name = f"{table}_dataset_id_fkey"
    return sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], name=name, ondelete="CASCADE")
