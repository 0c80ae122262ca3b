"""Scans that are tried again, and how far each channel has been read."""

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    pass
