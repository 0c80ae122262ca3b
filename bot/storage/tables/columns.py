"""The schema that all tables belong to, and the columns that many of them have."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Integer,
    MetaData,
    false,
)

metadata = MetaData()


def id_column(name: str, *, key: bool = False, optional: bool = False) -> Column[int]:
    """A column for one of Discord's IDs."""
    return Column(name, BigInteger, primary_key=key, autoincrement=False, nullable=optional)


def flag_column(name: str) -> Column[bool]:
    """A column that is false unless it is set."""
    return Column(name, Boolean, nullable=False, server_default=false())


def case_key_columns() -> tuple[Column[int], Column[int]]:
    """The primary key of a case: its message, and its number among that message's cases."""
    number = Column("number", Integer, primary_key=True, autoincrement=False, server_default="0")
    return id_column("message_id", key=True), number
