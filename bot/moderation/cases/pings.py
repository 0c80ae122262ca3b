"""Calling a server's moderators, but not for every card of a raid."""

import dataclasses
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot import clock
from bot.domain import Server
from bot.rate_limit import RateLimit
from bot.storage.servers import Servers

MIN_SECONDS_BETWEEN_PINGS = 300


class Pings:
    """Decides which messages in the log channel mention the server's role."""

    def __init__(self, servers: Servers) -> None:
        self._servers = servers
        self._limit = RateLimit(1, MIN_SECONDS_BETWEEN_PINGS)
        for server in servers:
            if server.pinged_at:
                self._limit.record(server.guild_id, server.pinged_at)

    @asynccontextmanager
    async def sending(self, server: Server, *, urgent: bool) -> AsyncIterator[Server]:
        """Gives the server to post with, which has its role only if it is to ping. A ping counts once it is sent."""
        may_ping = urgent and server.ping_role_id and not self._limit.retry_after(server.guild_id, clock.now())
        if not may_ping:
            yield dataclasses.replace(server, ping_role_id=None)
            return
        yield server
        sent_at = clock.now()
        self._limit.record(server.guild_id, sent_at)
        await self._servers.change(server.guild_id, pinged_at=sent_at)
