"""Each server's scan settings. A server's events reach one process only, so that process may keep them in memory."""

import asyncio
import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sqlalchemy import delete, select, update

from bot.domain import Action, Preview, Sensitivity, Server, Spam
from bot.storage.database import Database
from bot.storage.tables import exemptions, servers

_EXEMPT = {"channel": "exempt_channels", "role": "exempt_roles"}


class Servers:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._servers: dict[int, Server] = {}
        self._writing = asyncio.Lock()

    def __iter__(self) -> Iterator[Server]:
        return iter(list(self._servers.values()))

    def get(self, guild_id: int) -> Server:
        """A server that was never set up has the defaults, and no log channel."""
        return self._servers.get(guild_id) or Server(guild_id)

    def forget(self, guild_id: int) -> None:
        self._servers.pop(guild_id, None)

    async def load(self, ours: Callable[[int], bool]) -> None:
        exempt: defaultdict[tuple[int, str], set[int]] = defaultdict(set)
        for row in await self._database.rows(select(exemptions)):
            exempt[row.guild_id, row.kind].add(row.target_id)
        self._servers = {
            row.guild_id: Server(
                guild_id=row.guild_id,
                log_channel_id=row.log_channel_id,
                enabled_at=row.enabled_at,
                action=Action(row.action),
                sensitivity=Sensitivity(row.sensitivity),
                preview=Preview(row.preview),
                lookup=row.lookup,
                outage_told=row.outage_told,
                exempt_channels=frozenset(exempt[row.guild_id, "channel"]),
                exempt_roles=frozenset(exempt[row.guild_id, "role"]),
                spam=Spam(row.spam),
                notify=row.notify,
                ping_role_id=row.ping_role_id,
                pinged_at=row.pinged_at,
                resumed=tuple((target, at) for target, at in row.resumed or ()),
                clearing_due=row.clearing_due,
            )
            for row in await self._database.rows(select(servers))
            if ours(row.guild_id)
        }

    async def change(self, guild_id: int, **changes: Any) -> Server:
        return await self.update(guild_id, lambda server: dataclasses.replace(server, **changes))

    async def update(self, guild_id: int, edit: Callable[[Server], Server]) -> Server:
        async with self._writing:
            server = edit(self.get(guild_id))
            values = {name: getattr(server, name) for name in servers.c.keys() if name != "watched_until"}  # noqa: SIM118
            exempt = [
                {"guild_id": guild_id, "kind": kind, "target_id": target}
                for kind, field in _EXEMPT.items()
                for target in getattr(server, field)
            ]
            async with self._database.transaction() as connection:
                upsert = self._database.insert(servers).values(values)
                await connection.execute(upsert.on_conflict_do_update(index_elements=["guild_id"], set_=values))
                await connection.execute(delete(exemptions).where(exemptions.c.guild_id == guild_id))
                if exempt:
                    await connection.execute(exemptions.insert(), exempt)
            self._servers[guild_id] = server
        return server

    async def watched_until(self, guild_id: int) -> float:
        times = await self._database.column(select(servers.c.watched_until).where(servers.c.guild_id == guild_id))
        return next(filter(None, times), 0.0)

    async def mark_watched(self, guild_ids: Iterable[int], until: float) -> None:
        remaining = iter(guild_ids)
        while batch := list(itertools.islice(remaining, 500)):
            await self._database.run(update(servers).where(servers.c.guild_id.in_(batch)).values(watched_until=until))
