"""Each server's scan settings. A server's events reach one process only, so that process may keep them in memory."""

import asyncio
import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import Row, Table, delete, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain.audit import Actor, changes_between
from bot.domain.servers import Action, Preview, Rule, RuleSensitivity, Sensitivity, Server, Spam
from bot.storage.audit import record_changes
from bot.storage.database import Database
from bot.storage.tables.server_tables import exemptions, rules, servers

_MAX_IDS_PER_STATEMENT = 500


class Servers:
    """The settings of this process's servers: read from memory, and written through to the database."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._servers: dict[int, Server] = {}
        self._writing = asyncio.Lock()

    def __iter__(self) -> Iterator[Server]:
        return iter(list(self._servers.values()))

    def get(self, guild_id: int) -> Server:
        """A server's settings. One that was never set up has the defaults, and no log channel."""
        return self._servers.get(guild_id) or Server(guild_id)

    async def latest(self, guild_id: int) -> Server:
        """Like `get`, once the changes that are under way have been written."""
        async with self._writing:
            return self.get(guild_id)

    def forget(self, guild_id: int) -> None:
        """Drop from memory a server whose rows have been erased."""
        self._servers.pop(guild_id, None)

    async def load(self, ours: Callable[[int], bool]) -> None:
        """Read the settings of the servers that are `ours` into memory."""
        exemption_rows = await self._rows_by_server(exemptions)
        rule_rows = await self._rows_by_server(rules)
        self._servers = {
            row.guild_id: _server_from(row, exemption_rows[row.guild_id], rule_rows[row.guild_id])
            for row in await self._database.rows(select(servers))
            if ours(row.guild_id)
        }

    async def change(self, guild_id: int, **changes: Any) -> Server:
        """Set some of a server's fields."""
        return await self.update(guild_id, lambda server: dataclasses.replace(server, **changes))

    async def update(self, guild_id: int, edit: Callable[[Server], Server], actor: Actor | None = None) -> Server:
        """Replace a server's settings with what `edit` makes of them. Edits take turns, so none is lost.

        With an `actor`, the changes go to the audit log in the same transaction.
        """
        async with self._writing:
            before = self.get(guild_id)
            server = edit(before)
            async with self._database.transaction() as connection:
                await self._write(connection, server)
                if actor:
                    await record_changes(connection, guild_id, changes_between(before, server), actor)
            self._servers[guild_id] = server
        return server

    async def watched_until(self, guild_id: int) -> float:
        """The time up to which every upload of a server is known, or 0."""
        times = await self._database.column(select(servers.c.watched_until).where(servers.c.guild_id == guild_id))
        return next(filter(None, times), 0.0)

    async def mark_watched(self, guild_ids: Iterable[int], until: float) -> None:
        """Note that every upload of these servers is known up to `until`."""
        guild_ids = list(guild_ids)
        for start in range(0, len(guild_ids), _MAX_IDS_PER_STATEMENT):
            batch = guild_ids[start : start + _MAX_IDS_PER_STATEMENT]
            await self._database.run(update(servers).where(servers.c.guild_id.in_(batch)).values(watched_until=until))

    async def _rows_by_server(self, table: Table) -> defaultdict[int, list[Row[Any]]]:
        grouped = defaultdict(list)
        for row in await self._database.rows(select(table).order_by(table.c.target_id)):
            grouped[row.guild_id].append(row)
        return grouped

    async def _write(self, connection: AsyncConnection, server: Server) -> None:
        names = [column.name for column in servers.columns if column.name != "watched_until"]
        values = {name: getattr(server, name) for name in names}
        insert = self._database.insert(servers).values(values)
        await connection.execute(insert.on_conflict_do_update(index_elements=["guild_id"], set_=values))

        exempt_channels = [{"kind": "channel", "target_id": target} for target in server.exempt_channels]
        exempt_roles = [{"kind": "role", "target_id": target} for target in server.exempt_roles]
        await _replace_rows(connection, exemptions, server.guild_id, exempt_channels + exempt_roles)
        await _replace_rows(connection, rules, server.guild_id, [dataclasses.asdict(rule) for rule in server.rules])


async def _replace_rows(connection: AsyncConnection, table: Table, guild_id: int, rows: list[dict[str, Any]]) -> None:
    await connection.execute(delete(table).where(table.c.guild_id == guild_id))
    if rows:
        await connection.execute(table.insert().values(guild_id=guild_id), rows)


def _server_from(row: Row[Any], exemption_rows: Sequence[Row[Any]], rule_rows: Sequence[Row[Any]]) -> Server:
    return Server(
        guild_id=row.guild_id,
        log_channel_id=row.log_channel_id,
        enabled_at=row.enabled_at,
        action=Action(row.action),
        sensitivity=Sensitivity(row.sensitivity),
        preview=Preview(row.preview),
        lookup=row.lookup,
        outage_told=row.outage_told,
        exempt_channels=frozenset(each.target_id for each in exemption_rows if each.kind == "channel"),
        exempt_roles=frozenset(each.target_id for each in exemption_rows if each.kind == "role"),
        spam=Spam(row.spam),
        notify=row.notify,
        ping_role_id=row.ping_role_id,
        pinged_at=row.pinged_at,
        resumed=tuple((target, at) for target, at in row.resumed or ()),
        clearing_due=row.clearing_due,
        language=row.language,
        rules=tuple(_rule_from(each) for each in rule_rows),
        timeout_seconds=row.timeout_seconds,
        trap_channel_id=row.trap_channel_id,
    )


def _rule_from(row: Row[Any]) -> Rule:
    return Rule(
        target_id=row.target_id,
        is_role=row.is_role,
        sensitivity=row.sensitivity and RuleSensitivity(row.sensitivity),
        action=row.action and Action(row.action),
        spam=row.spam and Spam(row.spam),
    )
