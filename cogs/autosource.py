"""`/autosource`: replying to pictures with their artist and source."""

import re
from contextlib import suppress

import discord
from discord import app_commands
from discord.ext import commands

from bot.clients.application import INTENT_ADVICE
from bot.errors import PurrviewError
from bot.i18n import Listed, Sentences, message
from cogs.adapters.credits import Credits
from cogs.adapters.permissions import lacking_to_reply
from cogs.adapters.places import lineage
from cogs.cards.card import GREEN, GREY, notice
from cogs.cards.credit import DISMISS
from cogs.framework.answers import show
from cogs.framework.base import Cog, guild_of
from cogs.framework.languages import language_of

ArtChannel = discord.TextChannel | discord.ForumChannel | discord.VoiceChannel | discord.Thread


class Autosource(Cog):
    """Turns automatic credit on and off, and passes on the events that it needs."""

    group = app_commands.Group(
        name="autosource",
        description="Credit artists automatically",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self._credits = Credits(self.bot, self.services.background_search, self.store, self.services.tasks)
        self.on_click(DISMISS, self.dismiss)

    @group.command(description="Reply to pictures in a channel with their artist and source")
    @app_commands.describe(channel="Where; its threads are included. This channel if left out")
    async def enable(self, interaction: discord.Interaction, channel: ArtChannel | None = None) -> None:
        """Turn credit on in a channel, and say where its pictures will go."""
        place = _place(interaction, channel)
        if not self.bot.intents.message_content:
            raise PurrviewError(Sentences(message("The bot cannot see pictures in messages."), INTENT_ADVICE))
        missing = lacking_to_reply(place)
        if missing:
            raise PurrviewError(
                message("The bot needs {permissions} in that channel first.", permissions=Listed(missing))
            )

        await interaction.response.defer(ephemeral=True)
        guild = place.guild
        if not self.store.autosource.is_on_in(guild.id):
            await self.moderation.settings.adopt_locale(guild.id, guild.preferred_locale.value)
        await self.store.autosource.enable(guild.id, place.id)

        sentences = [message("Pictures in {channel} now get credit.", channel=place.mention)]
        if self.services.settings.danbooru_enabled:
            sentences.append(message("A small copy of each one goes to Fluffle, and only a signature to Danbooru."))
        else:
            sentences.append(message("A small copy of each one goes to Fluffle."))
        sentences.append(message("The bot replies only when it finds an exact match."))
        await show(interaction, notice(language_of(interaction).render(Sentences(*sentences)), GREEN))

    @group.command(description="Stop crediting pictures in a channel")
    @app_commands.describe(channel="Where. This channel if left out")
    async def disable(self, interaction: discord.Interaction, channel: ArtChannel | None = None) -> None:
        """Turn credit off in a channel, and stop the searches that are waiting."""
        place = _place(interaction, channel)
        await interaction.response.defer(ephemeral=True)
        was_on = await self.store.autosource.disable(place.guild.id, place.id)
        self._credits.cancel_where_disabled()
        if self.store.autosource.covers(lineage(place)):
            raise PurrviewError(message("Automatic credit is on for that thread's channel. Turn it off there."))

        language = language_of(interaction)
        if was_on:
            outcome = language.say("Automatic credit is now off in {channel}.", channel=place.mention)
        else:
            outcome = language.say("Automatic credit was off in {channel}.", channel=place.mention)
        await show(interaction, notice(outcome, GREY))

    async def dismiss(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        """Delete a reply, for the poster or a moderator."""
        is_poster = interaction.user.id == int(button["poster"])
        if not is_poster and not interaction.permissions.manage_messages:
            raise PurrviewError(message("Only the poster or a moderator can dismiss this."))
        await interaction.response.defer()
        with suppress(discord.NotFound):
            await interaction.delete_original_response()

    @commands.Cog.listener()
    async def on_message(self, message: discord.Message) -> None:
        self._credits.arrived(message)

    @commands.Cog.listener()
    async def on_raw_message_edit(self, event: discord.RawMessageUpdateEvent) -> None:
        self._credits.edited(event.message)

    @commands.Cog.listener()
    async def on_raw_message_delete(self, event: discord.RawMessageDeleteEvent) -> None:
        await self._credits.deleted(event.guild_id or 0, event.channel_id, {event.message_id})

    @commands.Cog.listener()
    async def on_raw_bulk_message_delete(self, event: discord.RawBulkMessageDeleteEvent) -> None:
        await self._credits.deleted(event.guild_id or 0, event.channel_id, event.message_ids)


def _place(interaction: discord.Interaction, channel: ArtChannel | None) -> ArtChannel:
    guild = guild_of(interaction)
    place = channel or guild.get_channel_or_thread(interaction.channel_id or 0)
    if not isinstance(place, ArtChannel):
        raise PurrviewError(message("Pick a text channel, a forum or a thread."))
    return place
