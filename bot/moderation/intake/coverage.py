"""Knowing up to when each server's messages have all been seen, so that the rest can be read back from Discord."""

from bot import clock
from bot.moderation import policy
from bot.moderation.intake.arrivals import ArrivalWriter
from bot.storage.servers import Servers


class Coverage:
    """Which servers have been watched without a break, and how far catching up has come in the others."""

    def __init__(self, servers: Servers, intake: ArrivalWriter) -> None:
        self._servers = servers
        self._intake = intake
        self._unbroken: set[int] = set()
        self._channels_read: dict[int, set[int]] = {}  # for each server that is catching up

    def broken(self, guild_id: int) -> None:
        """Note that some of a server's messages may have gone by unseen."""
        self._unbroken.discard(guild_id)
        self._channels_read.pop(guild_id, None)

    def behind(self, guild_id: int) -> bool:
        """Whether a server has to catch up."""
        return self._servers.get(guild_id).enabled_at is not None and guild_id not in self._unbroken

    async def begin(self, guild_id: int) -> float:
        """Start catching up, or go on with it. Returns the time from which the server's history must be read."""
        self._channels_read.setdefault(guild_id, set())
        watched_until = await self._servers.watched_until(guild_id)
        return policy.missed_since(self._servers.get(guild_id), watched_until, clock.now())

    def note_read(self, guild_id: int, channel_id: int) -> None:
        """Note that a channel has caught up, so that another's failure does not have it read again."""
        if guild_id in self._channels_read:
            self._channels_read[guild_id].add(channel_id)

    def is_read(self, guild_id: int, channel_id: int) -> bool:
        """Whether a channel has caught up since its server's last break."""
        return channel_id in self._channels_read.get(guild_id, ())

    def end(self, guild_id: int) -> None:
        """Note that every channel has caught up. That counts for nothing after another break since `begin`."""
        if guild_id in self._channels_read:
            del self._channels_read[guild_id]
            self._unbroken.add(guild_id)

    async def save(self, connected: set[int]) -> set[int]:
        """Store that those of these servers that are not behind have been watched until now. Returns which."""
        if not self._intake.all_saved:
            return set()
        watched = self._unbroken & connected
        await self._servers.mark_watched(watched, clock.now())
        return watched
