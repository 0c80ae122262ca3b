"""Finding the pictures behind what a person points at."""

import discord

from bot.clients.application import INTENT_ADVICE
from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.moderation.upload import Upload
from bot.sources.links import MessageLink
from cogs.adapters.media import media_in, with_all_frames
from cogs.adapters.permissions import lacking_to_read
from cogs.adapters.places import Readable, upload_of
from cogs.cards.text import listed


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


class NoAccess(PurrviewError):
    """It names who lacks what, so it is for a channel that the caller already knows of."""


def pictures_of(message: discord.Message) -> tuple[Media, ...]:
    if media := media_in(message):
        return media
    raise NoPictures


def upload_in(message: discord.Message) -> Upload:
    if upload := upload_of(message):
        return upload
    raise NoPictures


def avatar_of(user: discord.User | discord.Member) -> Media:
    if user.display_avatar == user.default_avatar:
        raise PurrviewError("That person has Discord's default avatar, so there is nothing to search.")
    avatar = user.display_avatar.with_size(512)
    if avatar.is_animated():  # every one is served as WebP, but only one uploaded as a GIF is served as that
        return Media(with_all_frames(avatar.with_format("webp").url), name="Avatar")
    return Media(avatar.with_format("png").url, name="Avatar")


async def linked_message(interaction: discord.Interaction, link: MessageLink) -> discord.Message:
    """The message, if the caller could open it themselves."""
    message, client = await _fetch_for_caller(interaction, link), interaction.client
    blanked = message.guild and not client.intents.message_content and message.author != client.user
    if blanked and not media_in(message):
        raise PurrviewError(
            "Discord hides that message's pictures from the bot. Use Apps, then Reverse search this image, "
            f"on the message itself. To make links work: {INTENT_ADVICE}"
        )
    return message


async def _fetch_for_caller(interaction: discord.Interaction, link: MessageLink) -> discord.Message:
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
    try:
        await require_readable(member, channel)
    except NoAccess:
        return False
    return True


async def require_readable(member: discord.Member, channel: Readable) -> None:
    """Like `may_read`, but it raises, and tells `member` who lacks which permission."""
    if isinstance(channel, discord.Thread) and not channel.parent:
        raise NoAccess("The bot cannot see that thread's channel. Give it View Channel there.")
    shortfalls = {"You lack": lacking_to_read(channel, member), "The bot lacks": lacking_to_read(channel)}
    if sentences := [f"{who} {listed(missing)} in that channel." for who, missing in shortfalls.items() if missing]:
        raise NoAccess(" ".join(sentences))
    if (
        isinstance(channel, discord.Thread)
        and channel.is_private()
        and not channel.permissions_for(member).manage_threads
    ):
        try:
            await channel.fetch_member(member.id)
        except discord.NotFound as error:
            raise NoAccess("You are not in that private thread, and lack Manage Threads.") from error
        except discord.Forbidden as error:
            raise NoAccess("The bot is not in that private thread. Mention it there to add it.") from error
