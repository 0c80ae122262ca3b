"""The record of decisions, and what authors were told."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
