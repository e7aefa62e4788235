"""Sources, from which counts are fetched on a schedule"""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    number, text, moment = sa.BigInteger(), sa.Text(), sa.DateTime(timezone=True)
    required: tuple[tuple[Any, str], ...] = (
        (number, "id dataset_id every_minutes attempts"),
        (text, "name kind url status message"),
        (postgresql.JSON(), "secrets options held"),
        (postgresql.ARRAY(text), "done layouts accepted"),
        (moment, "saved_at due_at wake_at"),
        (sa.Boolean(), "replace_span"),
        (sa.Double(), "share_done"),
    )
    optional = (
        (text, "username host_key told digest growing error"),
        (moment, "fetched_at"),
        (sa.LargeBinary(), "held_data"),
    )
    op.create_table(
        "sources",
        *(sa.Column(n, kind, nullable=False) for kind, names in required for n in names.split()),
        *(sa.Column(n, kind) for kind, names in optional for n in names.split()),
        sa.PrimaryKeyConstraint("id", name="sources_pkey"),
        sa.UniqueConstraint("dataset_id", "name", name="sources_dataset_id_name_key"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="sources_dataset_id_fkey", ondelete="CASCADE"
        ),
    )
