"""What is known of a picture beside its signature."""

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    pass
