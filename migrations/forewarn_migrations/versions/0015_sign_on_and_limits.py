"""Single sign-on, the recipients who already have an email, and limits on monitors"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "groups",
        sa.Column("id", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "role")),
        *(sa.Column(name, ARRAY(sa.Text())) for name in ("datasets", "areas")),
        sa.PrimaryKeyConstraint("id", name="groups_pkey"),
        sa.UniqueConstraint("name", name="groups_name_key"),
    )
    op.add_column("users", sa.Column("subject", sa.Text()))
    op.add_column("users", sa.Column("groups", ARRAY(sa.Text())))
    op.create_unique_constraint("users_subject_key", "users", ["subject"])
    for name in ("vouched_at", "renew_at"):
        op.add_column("user_sessions", sa.Column(name, sa.DateTime(timezone=True)))
    op.add_column("user_sessions", sa.Column("renewal", sa.Text()))
    op.add_column(
        "deliveries",
        sa.Column("mailboxes", sa.JSON(), nullable=False, server_default="{}"),
    )
    op.add_column(
        "monitors",
        sa.Column("held_to_limits", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
