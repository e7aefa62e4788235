"""The report dates of pushed rows"""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    key = ("dataset_id", "period", "stream", "revision")
    op.create_table(
        "dated_counts",
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in (*key, "newest")),
        sa.Column("is_line_list", sa.Boolean(), nullable=False),
        sa.Column("changes", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint(*key, name="dated_counts_pkey"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="dated_counts_dataset_id_fkey", ondelete="CASCADE"
        ),
    )
