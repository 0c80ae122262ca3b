"""Signatures of layout 2 say that the classifier flagged their picture. Stored cases still know which those are."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_LAYOUT_1 = b"PVMD\x01"
_LAYOUT_2 = b"PVMD\x02"
_FLAGGING_REASONS = ("flagged", "certain", "rated adult")


def upgrade() -> None:
    connection = op.get_bind()
    flagged = _flagged_files(connection)
    _flag(connection, "blocks", "fingerprint", flagged)
    _flag(connection, "descriptions", "data", flagged)


def _flagged_files(connection: sa.Connection) -> set[tuple[int, str]]:
    cases = sa.table("cases", sa.column("guild_id", sa.BigInteger), sa.column("findings", sa.JSON))
    flagged = set()
    for guild_id, findings in connection.execute(sa.select(cases)):
        for finding in findings:
            if finding["reason"] in _FLAGGING_REASONS and finding.get("sha256"):
                flagged.add((guild_id, finding["sha256"]))
    return flagged


def _flag(connection: sa.Connection, table_name: str, column_name: str, flagged: set[tuple[int, str]]) -> None:
    signature = sa.column(column_name, sa.LargeBinary)
    table = sa.table(table_name, sa.column("guild_id", sa.BigInteger), sa.column("sha256", sa.Text), signature)
    for guild_id, sha256 in connection.execute(sa.select(table.c.guild_id, table.c.sha256)).all():
        if (guild_id, sha256) not in flagged:
            continue
        this_row = sa.and_(table.c.guild_id == guild_id, table.c.sha256 == sha256)
        data = connection.execute(sa.select(signature).where(this_row)).scalar_one()
        is_layout_1 = data.startswith(_LAYOUT_1) and len(data) % 2 == 1  # the hashes of 0.1 have an even length
        if is_layout_1:
            new_data = _LAYOUT_2 + data.removeprefix(_LAYOUT_1)
            connection.execute(sa.update(table).where(this_row).values({column_name: new_data}))
