"""Finding the pictures behind what a person points at."""

import discord

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.links import MessageLink
from cogs.adapters.media import media_in
from cogs.adapters.permissions import lacking_to_read
from cogs.adapters.places import Readable


class CannotRead(PurrviewError):
    """The same words whether the message is missing or hidden, so that they give nothing away."""

    def __init__(self) -> None:
        super().__init__(
            "That message does not exist, or you or the bot cannot read it. "
            "Try Apps, then Reverse search this image, on the message itself."
        )


class NoPictures(PurrviewError):
    def __init__(self) -> None:
        super().__init__("The bot sees no picture in that message.")


def pictures_of(message: discord.Message) -> tuple[Media, ...]:
    if media := media_in(message):
        return media
    raise NoPictures


def avatar_of(user: discord.User | discord.Member) -> Media:
    if user.display_avatar == user.default_avatar:
        raise PurrviewError("That person has Discord's default avatar, so there is nothing to search.")
    return Media(user.display_avatar.with_static_format("png").with_size(512).url, name="Avatar")


async def linked_message(interaction: discord.Interaction, link: MessageLink) -> discord.Message:
    """The message, if the caller could open it themselves."""
    try:
        if link.guild_id is None:
            if isinstance(interaction.channel, discord.DMChannel) and interaction.channel.id == link.channel_id:
                return await interaction.channel.fetch_message(link.message_id)
        elif (guild := interaction.client.get_guild(link.guild_id)) and not guild.unavailable:
            here = isinstance(interaction.user, discord.Member) and interaction.user.guild.id == guild.id
            member = interaction.user if here else await guild.fetch_member(interaction.user.id)
            channel = guild.get_channel_or_thread(link.channel_id) or await guild.fetch_channel(link.channel_id)
            if isinstance(channel, Readable) and isinstance(member, discord.Member) and await may_read(member, channel):
                return await channel.fetch_message(link.message_id)
    except (discord.NotFound, discord.Forbidden, discord.ClientException):
        pass
    raise CannotRead


async def may_read(member: discord.Member, channel: Readable) -> bool:
    """Whether both `member` and the bot may read the channel's history."""
    held = channel.permissions_for(member)
    if not (held.view_channel and held.read_message_history) or lacking_to_read(channel):
        return False
    if isinstance(channel, discord.Thread) and channel.is_private() and not held.manage_threads:
        try:
            await channel.fetch_member(member.id)
        except (discord.NotFound, discord.Forbidden):
            return False
    return True
