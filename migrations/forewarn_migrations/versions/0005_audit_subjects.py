"""What each entry of the audit log is about, and its values before and after"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("audit_log", sa.Column("about", sa.Text()))
    op.add_column("audit_log", sa.Column("changes", postgresql.JSON()))
