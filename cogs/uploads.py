"""Feeding auto-scan: new messages, edits, deletions, and whatever was posted while the bot was away."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import UTC, datetime

import discord
from discord.ext import commands

from bot.moderation.policy import exempt_place
from bot.storage.database import DatabaseUnavailable
from bot.tasks import Tasks
from cogs.adapters.chat import outages
from cogs.adapters.permissions import lacking_to_read
from cogs.adapters.places import Readable, age_restricted, lineage, others_upload
from cogs.framework.base import Cog

SWEEP_EVERY = 15  # an appeal that another process took has to show within 20 seconds
SHORTEST_AUTO_ARCHIVE = 3600


class UploadListener(Cog):
    async def cog_load(self) -> None:
        self._tasks, self._started_at = Tasks(), discord.utils.utcnow()
        self._catching_up: set[int] = set()
        self._readers = asyncio.Semaphore(4)
        self._offline_shards: set[int] = set()
        self._tasks.repeat(self.sweep, every=SWEEP_EVERY)
        self._tasks.repeat(self.forget, every=3600)

    async def cog_unload(self) -> None:
        await self._tasks.close()

    @commands.Cog.listener()
    async def on_message(self, message: discord.Message) -> None:
        self._notice(message)

    @commands.Cog.listener()
    async def on_raw_message_edit(self, event: discord.RawMessageUpdateEvent) -> None:
        if self.moderation.watching(event.guild_id or 0) and (upload := others_upload(event.message)):
            self.moderation.notice_update(upload, time.time())

    @commands.Cog.listener()
    async def on_raw_message_delete(self, event: discord.RawMessageDeleteEvent) -> None:
        await self.moderation.notice_deletion(event.guild_id or 0, [event.message_id])

    @commands.Cog.listener()
    async def on_raw_bulk_message_delete(self, event: discord.RawBulkMessageDeleteEvent) -> None:
        await self.moderation.notice_deletion(event.guild_id or 0, event.message_ids)

    @commands.Cog.listener()
    async def on_guild_channel_update(self, before: discord.abc.GuildChannel, after: discord.abc.GuildChannel) -> None:
        """It may have lost its age restriction, or left an exempt category."""
        server = self.store.servers.get(after.guild.id)
        was, still = (age_restricted(each) or exempt_place(server, lineage(each)) for each in (before, after))
        if was and not still:
            await self.moderation.resume(server.guild_id, [after.id], time.time())

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        await self.moderation.resume(guild.id, [guild.id], (guild.me.joined_at or discord.utils.utcnow()).timestamp())
        await self.on_guild(guild)

    @commands.Cog.listener("on_guild_available")
    async def on_guild(self, guild: discord.Guild) -> None:
        self.moderation.coverage.broken(guild.id)
        if self.moderation.watching(guild.id):
            self.moderation.queue.wake(guild.id)
            self._catch_up_if_behind(guild)

    @commands.Cog.listener()
    async def on_ready(self) -> None:
        self._tasks.start(self.sweep())
        self._tasks.start(self.forget())

    @commands.Cog.listener()
    async def on_shard_disconnect(self, shard_id: int) -> None:
        self._offline_shards.add(shard_id)

    @commands.Cog.listener("on_shard_resumed")  # Discord replays what was missed
    @commands.Cog.listener("on_shard_ready")  # each server has come through `on_guild`
    async def on_shard_back(self, shard_id: int) -> None:
        self._offline_shards.discard(shard_id)

    async def sweep(self) -> None:
        await self.moderation.storage.check()
        connected = [g for g in self.bot.guilds if not g.unavailable and g.shard_id not in self._offline_shards]
        for guild in connected:
            self._catch_up_if_behind(guild)
        await self.moderation.sweep()
        await self.moderation.coverage.save({guild.id for guild in connected})

    async def forget(self) -> None:
        if self.bot.is_ready():
            present = {guild.id for guild in self.bot.guilds}
            await self.store.forget(present, self.services.settings.serves, time.time())

    def _notice(self, message: discord.Message) -> None:
        if message.guild and self.moderation.watching(message.guild.id) and (upload := others_upload(message)):
            self.moderation.notice(upload)

    def _catch_up_if_behind(self, guild: discord.Guild) -> None:
        if not self.moderation.coverage.behind(guild.id) or guild.id in self._catching_up:
            return
        if not self.bot.intents.message_content:
            self.moderation.delivery.outage(guild.id)
            return
        self._catching_up.add(guild.id)
        self._tasks.start(self._catch_up(guild))

    async def _catch_up(self, guild: discord.Guild) -> None:
        """If this fails, the server stays behind, and the next sweep starts over."""
        try:
            async with self._readers:
                with outages(), suppress(DatabaseUnavailable):
                    since = datetime.fromtimestamp(await self.moderation.coverage.begin(guild.id), UTC)
                    if (joined := guild.me.joined_at) and since < joined < self._started_at:
                        since = joined  # removed and added again while the bot was down, which no event tells
                    async for channel in _active_since(guild, since):
                        with suppress(discord.Forbidden, discord.NotFound):
                            async for message in channel.history(after=since, limit=None):
                                self._notice(message)
                    self.moderation.coverage.end(guild.id)
        finally:
            self._catching_up.discard(guild.id)


async def _active_since(guild: discord.Guild, since: datetime) -> AsyncIterator[Readable]:
    """The channels and threads with a message after `since`."""

    def active(channel: Readable | discord.ForumChannel) -> bool:
        return discord.utils.snowflake_time(channel.last_message_id or 0) >= since

    readable = [c for c in (*guild.channels, *guild.threads) if not lacking_to_read(c)]
    long_away = (discord.utils.utcnow() - since).total_seconds() > SHORTEST_AUTO_ARCHIVE
    for channel in readable:
        if isinstance(channel, Readable) and active(channel):
            yield channel
        is_forum = isinstance(channel, discord.ForumChannel)
        if isinstance(channel, discord.TextChannel | discord.ForumChannel) and (
            long_away or (is_forum and active(channel))
        ):
            with suppress(discord.Forbidden, discord.NotFound):
                async for thread in channel.archived_threads(limit=None):  # the latest to be archived come first
                    if thread.archive_timestamp < since:
                        break
                    yield thread
