"""Cases with ids, areas and the limits to them, datasets with no map, and streams' settings"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    number, names, json = sa.BigInteger(), postgresql.ARRAY(sa.Text()), postgresql.JSON()
    op.create_table(
        "cases",
        sa.Column("dataset_id", number, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("revision", number, nullable=False),
        *(sa.Column(name, number) for name in ("period", "stream", "position")),
        sa.PrimaryKeyConstraint("dataset_id", "id", "revision", name="cases_pkey"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["datasets.id"], name="cases_dataset_id_fkey", ondelete="CASCADE"
        ),
    )
    op.create_index("cases_dataset_id_period_idx", "cases", ["dataset_id", "period"])
    for table, name, kind, first in (
        ("datasets", "placing", sa.Text(), "on a map"),
        ("datasets", "stream_settings", json, "{}"),
        ("replaced_maps", "placing", sa.Text(), "on a map"),
        ("locations", "areas", json, "[]"),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=first))
        op.alter_column(table, name, server_default=None)
    for table, name in (("users", "datasets"), ("users", "areas"), ("api_keys", "areas")):
        op.add_column(table, sa.Column(name, names))
    for name in ("streams", "areas"):
        op.add_column("webhooks", sa.Column(name, names, nullable=False, server_default="{}"))
    combines: sa.Column[bool] = sa.Column(
        "combines_streams", sa.Boolean(), nullable=False, server_default=sa.false()
    )
    op.add_column("monitors", combines)
    op.execute("UPDATE monitors SET combines_streams = true")
