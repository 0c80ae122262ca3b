"""`/autosource`: replying to pictures with their artist and source."""

import asyncio
import re
from contextlib import suppress
from dataclasses import dataclass

import discord
from discord import app_commands
from discord.ext import commands

from bot.clients.application import INTENT_ADVICE
from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.moderation.upload import Upload
from bot.storage.database import DatabaseUnavailable
from cogs.adapters.permissions import lacking_to_reply
from cogs.adapters.places import Readable, age_restricted, lineage, others_upload
from cogs.cards.card import GREEN, GREY, notice
from cogs.cards.sources import DISMISS, credit_card
from cogs.cards.text import listed
from cogs.framework.answers import NO_PINGS, show
from cogs.framework.base import Cog, guild_of

ArtChannel = discord.TextChannel | discord.ForumChannel | discord.VoiceChannel | discord.Thread


@dataclass
class _Pending:
    """A post that may yet get credit."""

    post: discord.Message  # as last edited
    search: asyncio.Task[dict[str, list[Match]]]


class Autosource(Cog):
    group = app_commands.Group(
        name="autosource",
        description="Credit artists automatically",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self._pending: dict[int, _Pending] = {}
        self.on_click(DISMISS, self.dismiss)

    @group.command(description="Reply to pictures in a channel with their artist and source")
    @app_commands.describe(channel="Where; its threads are included. This channel if left out")
    async def enable(self, interaction: discord.Interaction, channel: ArtChannel | None = None) -> None:
        place = _place(interaction, channel)
        if not self.bot.intents.message_content:
            raise PurrviewError(f"The bot cannot see pictures in messages. {INTENT_ADVICE}")
        if missing := lacking_to_reply(place):
            raise PurrviewError(f"The bot needs {listed(missing)} in that channel first.")
        await interaction.response.defer(ephemeral=True)
        await self.store.autosource.enable(place.guild.id, place.id)
        told = "A small copy of each one goes to Fluffle. The bot replies only when it finds an exact match."
        await show(interaction, notice(f"Pictures in {place.mention} now get credit. {told}", GREEN))

    @group.command(description="Stop crediting pictures in a channel")
    @app_commands.describe(channel="Where. This channel if left out")
    async def disable(self, interaction: discord.Interaction, channel: ArtChannel | None = None) -> None:
        place = _place(interaction, channel)
        await interaction.response.defer(ephemeral=True)
        was_on = await self.store.autosource.disable(place.guild.id, place.id)
        self._drop({post_id for post_id, each in self._pending.items() if not self._credited(each.post.channel)})
        if self.store.autosource.covers(lineage(place)):
            raise PurrviewError("Automatic credit is on for that thread's channel. Turn it off there.")
        await show(
            interaction, notice(f"Automatic credit {'is now' if was_on else 'was'} off in {place.mention}.", GREY)
        )

    async def dismiss(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        if interaction.user.id != int(button["poster"]) and not interaction.permissions.manage_messages:
            raise PurrviewError("Only the poster or a moderator can dismiss this.")
        await interaction.response.defer()
        with suppress(discord.NotFound):
            await interaction.delete_original_response()

    @commands.Cog.listener()
    async def on_message(self, message: discord.Message) -> None:
        if self._credited(message.channel) and (upload := others_upload(message)):
            self.services.tasks.start(self._credit(message, upload))

    @commands.Cog.listener()
    async def on_raw_message_edit(self, event: discord.RawMessageUpdateEvent) -> None:
        if pending := self._pending.get(event.message_id):
            pending.post = event.message

    @commands.Cog.listener()
    async def on_raw_message_delete(self, event: discord.RawMessageDeleteEvent) -> None:
        await self._withdraw(event.guild_id, event.channel_id, {event.message_id})

    @commands.Cog.listener()
    async def on_raw_bulk_message_delete(self, event: discord.RawBulkMessageDeleteEvent) -> None:
        await self._withdraw(event.guild_id, event.channel_id, event.message_ids)

    def _credited(self, channel: object) -> bool:
        covers = self.store.autosource.covers
        return isinstance(channel, Readable) and covers(lineage(channel)) and not lacking_to_reply(channel)

    async def _credit(self, post: discord.Message, upload: Upload) -> None:
        search = asyncio.create_task(self.services.background_search.sources_of(upload.ref.guild_id, upload.media))
        pending = self._pending[post.id] = _Pending(post, search)
        try:
            await asyncio.wait([search])
            due = [] if search.cancelled() else await self._due(pending)
            if not due or post.id not in self._pending or not self._credited(post.channel):
                return
            with suppress(discord.HTTPException):  # the post went at the last moment, or the channel was locked
                reply = await post.reply(
                    view=credit_card(due, upload.author_id), allowed_mentions=NO_PINGS, silent=True
                )
                await self.store.autosource.add_reply(upload.ref, reply.id)
                if post.id not in self._pending:
                    await reply.delete()
        finally:
            self._drop({post.id})

    async def _due(self, pending: _Pending) -> list[list[Match]]:
        """By the post and its channel as they are now. Both are looked at again after the gate, which takes time."""
        post, found = pending.post, pending.search.result()
        if not (upload := others_upload(post)):
            return []
        sources = [found[media.key] for media in upload.media if media.key in found]
        due = await self.services.background_search.credits_due(
            upload.text, sources, age_restricted=upload.age_restricted
        )
        unchanged = pending.post is post and age_restricted(post.channel) == upload.age_restricted
        return due if unchanged else await self._due(pending)

    def _drop(self, post_ids: set[int]) -> None:
        """Whichever line their searches wait in, nothing more of these posts is sent out."""
        for post_id in post_ids & self._pending.keys():
            self._pending.pop(post_id).search.cancel()

    async def _withdraw(self, guild_id: int | None, channel_id: int, message_ids: set[int]) -> None:
        self._drop(message_ids)
        with suppress(DatabaseUnavailable):
            for reply_id in await self.store.autosource.pop_replies(guild_id or 0, message_ids):
                with suppress(discord.HTTPException):  # already dismissed
                    await self.bot.get_partial_messageable(channel_id).get_partial_message(reply_id).delete()


def _place(interaction: discord.Interaction, channel: ArtChannel | None) -> ArtChannel:
    guild = guild_of(interaction)
    place = channel or guild.get_channel_or_thread(interaction.channel_id or 0)
    if not isinstance(place, ArtChannel):
        raise PurrviewError("Pick a text channel, a forum or a thread.")
    return place
