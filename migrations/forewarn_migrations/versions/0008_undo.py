"""What undoing a push needs, the categories of DHIS2's totals, and options by a file's layout"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0008"
down_revision = "0007"

Columns = Mapping[str, Any]  # types by name


def upgrade() -> None:
    op.add_column("datasets", sa.Column("all_streams", postgresql.ARRAY(sa.Text())))
    op.execute("UPDATE datasets SET all_streams = streams")
    op.alter_column("datasets", "all_streams", nullable=False)

    op.alter_column("pushes", "first_period", nullable=True)
    op.alter_column("pushes", "last_period", nullable=True)
    op.add_column(
        "pushes", sa.Column("removed", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.add_column("pushes", sa.Column("kind", sa.Text(), nullable=False, server_default="counts"))
    op.alter_column("pushes", "removed", server_default=None)
    op.alter_column("pushes", "kind", server_default=None)
    op.add_column("pushes", sa.Column("about", sa.Text()))
    op.add_column("pushes", sa.Column("undoes", sa.BigInteger()))

    number, text, data, json = sa.BigInteger(), sa.Text(), sa.LargeBinary(), postgresql.JSON()
    _create(
        "mentions",
        {"revision": number},
        {"first_period": number, "last_period": number}
        | {"streams": data, "positions": data, "bits": data},
    )
    _create("replaced_maps", {"revision": number}, {"geographic": sa.Boolean(), "locations": json})
    _create(
        "categories",
        {"period": number, "stream": number, "location": text, "total": number},
        {"split": json},
    )
    _create(
        "layouts",
        {"key": text},
        {"file": text, "options": json, "chosen_at": sa.DateTime(timezone=True)},
    )


def _create(table: str, key: Columns, others: Columns) -> None:
    """A table whose rows belong to a dataset."""
    op.create_table(
        table,
        sa.Column("dataset_id", sa.BigInteger(), nullable=False),
        *(sa.Column(name, kind, nullable=False) for name, kind in {**key, **others}.items()),
        sa.PrimaryKeyConstraint("dataset_id", *key, name=f"{table}_pkey"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name=f"{table}_dataset_id_fkey", ondelete="CASCADE"
        ),
    )
