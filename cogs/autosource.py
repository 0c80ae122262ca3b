"""`/autosource`: replying to pictures with their artist and source."""

import re
from contextlib import suppress

import discord
from discord import app_commands
from discord.ext import commands

from bot.clients.application import INTENT_ADVICE
from bot.errors import PurrviewError
from bot.moderation.ports import Upload
from bot.storage.database import DatabaseUnavailable
from cogs.adapters.permissions import lacking_to_reply
from cogs.adapters.places import Readable, lineage, others_upload
from cogs.cards.card import GREEN, GREY, notice
from cogs.cards.sources import DISMISS, credit_card
from cogs.cards.text import listed
from cogs.framework.answers import NO_PINGS, show
from cogs.framework.base import Cog, guild_of

ArtChannel = discord.TextChannel | discord.ForumChannel | discord.VoiceChannel | discord.Thread


class Autosource(Cog):
    group = app_commands.Group(
        name="autosource",
        description="Credit artists automatically",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self._searching: set[int] = set()  # posts that still exist, and are being searched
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
        channel = message.channel
        if not isinstance(channel, Readable) or not self.store.autosource.covers(lineage(channel)):
            return
        if (upload := others_upload(message)) and not lacking_to_reply(channel):
            self.services.tasks.start(self._credit(message, upload))

    @commands.Cog.listener()
    async def on_raw_message_delete(self, event: discord.RawMessageDeleteEvent) -> None:
        await self._withdraw(event.guild_id, event.channel_id, {event.message_id})

    @commands.Cog.listener()
    async def on_raw_bulk_message_delete(self, event: discord.RawBulkMessageDeleteEvent) -> None:
        await self._withdraw(event.guild_id, event.channel_id, event.message_ids)

    async def _credit(self, post: discord.Message, upload: Upload) -> None:
        self._searching.add(post.id)
        try:
            due = await self.services.unprompted.missing_credits(
                upload.ref.guild_id, upload.text, upload.media, age_restricted=upload.age_restricted
            )
            if not due or post.id not in self._searching:
                return
            with suppress(discord.HTTPException):  # the post went at the last moment, or the channel was locked
                reply = await post.reply(view=credit_card(due, post.author.id), allowed_mentions=NO_PINGS, silent=True)
                await self.store.autosource.add_reply(upload.ref, reply.id)
                if post.id not in self._searching:
                    await reply.delete()
        finally:
            self._searching.discard(post.id)

    async def _withdraw(self, guild_id: int | None, channel_id: int, message_ids: set[int]) -> None:
        self._searching -= message_ids
        with suppress(DatabaseUnavailable):
            for reply_id in await self.store.autosource.pop_replies(guild_id or 0, message_ids):
                with suppress(discord.HTTPException):  # already dismissed
                    await self.bot.get_partial_messageable(channel_id).get_partial_message(reply_id).delete()


def _place(interaction: discord.Interaction, channel: ArtChannel | None) -> ArtChannel:
    place = channel or guild_of(interaction).get_channel_or_thread(interaction.channel_id or 0)
    if not isinstance(place, ArtChannel):
        raise PurrviewError("Pick a text channel, a forum or a thread.")
    return place
