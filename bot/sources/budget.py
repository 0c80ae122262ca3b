"""Kept from 0.1. The bot itself uses `bot.rate_limit`."""

from bot.rate_limit import RateLimit


class Budget(RateLimit):
    """So many searches in an hour, for each server."""

    def __init__(self, per_hour: int) -> None:
        super().__init__(per_hour, 3600)

    async def spend(self, guild_id: int) -> bool:
        """Take one search, if the server has one left. It never waits."""
        return self.try_acquire(guild_id)
