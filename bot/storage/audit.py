"""The log of changes to a server's settings and lists. Decisions on cases have a table of their own."""

import itertools
import time
from collections.abc import Sequence

from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain.audit import Actor, Change
from bot.storage.tables.server_tables import audit

# A sequence in the database would not survive `copy-data`. These start past any that an earlier run gave out.
_numbers = itertools.count(time.time_ns())


async def record_changes(connection: AsyncConnection, guild_id: int, changes: Sequence[Change], actor: Actor) -> None:
    """Add to the log, in the caller's transaction."""
    rows = [
        {
            "guild_id": guild_id,
            "number": next(_numbers),
            "changed_at": actor.at,
            "actor_id": actor.user_id,
            "subject": change.subject,
            "target_id": change.target_id,
            "is_role": change.is_role,
            "old_value": change.old,
            "new_value": change.new,
        }
        for change in reversed(changes)  # the log is read from its end, and then has them in their own order
    ]
    if rows:
        await connection.execute(audit.insert(), rows)
