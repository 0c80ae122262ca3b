"""The language in which to apologise for a command that a crash left open."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("open_commands", sa.Column("locale", sa.Text))
