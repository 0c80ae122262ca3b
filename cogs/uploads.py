"""Feeding auto-scan: new messages, edits, deletions, and whatever was posted while the bot was away."""

import asyncio
from contextlib import suppress

import discord
from discord.ext import commands

from bot import clock
from bot.domain import MessageRef
from bot.moderation.rules import rules_for
from bot.storage.database import DatabaseUnavailable
from bot.tasks import Tasks
from cogs.adapters.catching_up import CatchingUp
from cogs.adapters.places import age_restricted, lineage, others_upload, server_age_restricted
from cogs.framework.base import Cog

SWEEP_INTERVAL_SECONDS = 15  # An appeal that another process took has to show within 20
FORGET_EVERY_SECONDS = 3600
LAST_SAVE_TIMEOUT_SECONDS = 1


class UploadListener(Cog):
    """Tells moderation of what happens in the servers that it watches."""

    async def cog_load(self) -> None:
        self._offline_shards: set[int] = set()
        self._catching_up = CatchingUp(self.bot, self.store, self.moderation.coverage, self._notice)
        self._tasks = Tasks()
        self._tasks.repeat(self.sweep, every=SWEEP_INTERVAL_SECONDS)
        self._tasks.repeat(self.forget, every=FORGET_EVERY_SECONDS)

    async def cog_unload(self) -> None:
        await self._tasks.close()
        with suppress(DatabaseUnavailable, TimeoutError):  # then the next start only reads more than it had to
            async with asyncio.timeout(LAST_SAVE_TIMEOUT_SECONDS):
                await self._catching_up.save(self._connected_guilds())

    @commands.Cog.listener()
    async def on_message(self, message: discord.Message) -> None:
        self._notice(message)

    @commands.Cog.listener()
    async def on_raw_message_edit(self, event: discord.RawMessageUpdateEvent) -> None:
        message = event.message
        guild = message.guild
        if not guild or message.author.id == guild.me.id or not self.store.servers.get(guild.id).log_channel_id:
            return
        upload = others_upload(message)
        if upload and self.moderation.watching(guild.id):
            self.moderation.notice_update(upload, clock.now())
        # Cards stay true while scanning is off, too.
        keys = [media.key for media in upload.media] if upload else []
        if self.bot.intents.message_content:  # without it, every message seems to have no pictures
            await self.moderation.notice_pictures(MessageRef(guild.id, event.channel_id, event.message_id), keys)

    @commands.Cog.listener()
    async def on_raw_message_delete(self, event: discord.RawMessageDeleteEvent) -> None:
        await self.moderation.notice_deletion(event.guild_id or 0, [event.message_id])

    @commands.Cog.listener()
    async def on_raw_bulk_message_delete(self, event: discord.RawBulkMessageDeleteEvent) -> None:
        await self.moderation.notice_deletion(event.guild_id or 0, event.message_ids)

    @commands.Cog.listener()
    async def on_guild_channel_delete(self, channel: discord.abc.GuildChannel) -> None:
        if not isinstance(channel, discord.CategoryChannel):  # whose channels outlive it
            await self.moderation.notice_channel_deletion(channel.guild.id, channel.id)

    @commands.Cog.listener()
    async def on_raw_thread_delete(self, event: discord.RawThreadDeleteEvent) -> None:
        await self.moderation.notice_channel_deletion(event.guild_id, event.thread_id)

    @commands.Cog.listener()
    async def on_guild_channel_update(self, before: discord.abc.GuildChannel, after: discord.abc.GuildChannel) -> None:
        # It may have lost its age restriction, or left an exempt category.
        if self._is_spared(before) and not self._is_spared(after):
            await self.moderation.resume(after.guild.id, [after.id], clock.now())

    @commands.Cog.listener()
    async def on_guild_update(self, before: discord.Guild, after: discord.Guild) -> None:
        if server_age_restricted(before) and not server_age_restricted(after):
            await self.moderation.resume(after.id, [after.id], clock.now())

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        joined_at = guild.me.joined_at.timestamp() if guild.me.joined_at else clock.now()
        await self.moderation.resume(guild.id, [guild.id], joined_at)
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
        """Take up whatever was left for later, and store how far each server has been watched."""
        await self.moderation.storage.check()
        for guild in self._connected_guilds():
            self._catch_up_if_behind(guild)
        await self.moderation.sweep()
        await self._catching_up.save(self._connected_guilds())

    async def forget(self) -> None:
        """Drop the records that have expired."""
        if self.bot.is_ready():
            present = {guild.id for guild in self.bot.guilds}
            await self.store.forget(present, self.services.settings.serves, clock.now())

    def _notice(self, message: discord.Message) -> None:
        if not message.guild or not self.moderation.watching(message.guild.id):
            return
        upload = others_upload(message)
        if upload:
            self.moderation.notice(upload)

    def _is_spared(self, channel: discord.abc.GuildChannel) -> bool:
        rules = rules_for(self.store.servers.get(channel.guild.id), lineage(channel), None)
        return age_restricted(channel) or rules.exempt or rules.sensitivity is None

    def _connected_guilds(self) -> list[discord.Guild]:
        available = [guild for guild in self.bot.guilds if not guild.unavailable]
        return [guild for guild in available if guild.shard_id not in self._offline_shards]

    def _catch_up_if_behind(self, guild: discord.Guild) -> None:
        if not self.moderation.coverage.behind(guild.id):
            return
        if self.bot.intents.message_content:
            self._tasks.start(self._catching_up.run(guild))
        else:
            self.moderation.delivery.outage(guild.id)
