"""Finding the pictures behind what a person points at, and what that person may read and write."""

import re

import discord

from bot.clients.application import INTENT_ADVICE
from bot.errors import PurrviewError
from bot.i18n import Listed, Sentences, message
from bot.imaging.loader import Media
from bot.moderation.upload import Upload
from bot.sources.links import MessageLink
from cogs.adapters.media import media_in, with_all_frames
from cogs.adapters.permissions import lacking_to_read
from cogs.adapters.places import Readable, upload_of

_CUSTOM_EMOJI = re.compile(r"<(?P<animated>a?):(?P<name>\w{1,32}):(?P<id>\d{15,20})>", re.ASCII)
_EMOJI_BASE = "https://cdn.discordapp.com/emojis"
_AVATAR_SIDE_PIXELS = 512

_AVATAR = message("Avatar")
_NO_PICTURES = message("The bot sees no picture in that message.")
_PICTURES_HIDDEN = message(
    "Discord hides that message's pictures from the bot. "
    "Use Apps, then Reverse search this image, on the message itself."
)


class CannotRead(PurrviewError):
    """A linked message is missing or hidden. The words are the same for both, so that they give nothing away."""

    def __init__(self) -> None:
        super().__init__(
            message(
                "That message does not exist, or you or the bot cannot read it. "
                "Try Apps, then Reverse search this image, on the message itself."
            )
        )


class NoPictures(PurrviewError):
    """A message has nothing to search or check."""

    def __init__(self) -> None:
        super().__init__(_NO_PICTURES)


class NoAccess(PurrviewError):
    """Names who lacks which permission, so it is only for a channel that the caller already knows of."""


def pictures_of(message: discord.Message) -> tuple[Media, ...]:
    """What can be searched in a message: its pictures, or if it has none, its custom emoji."""
    media = media_in(message) or _emoji_in(message)
    if not media:
        raise NoPictures
    return media


def upload_in(message: discord.Message) -> Upload:
    """The message as an upload. Raises if it has no pictures."""
    upload = upload_of(message)
    if upload is None:
        raise NoPictures
    return upload


def avatar_of(user: discord.User | discord.Member) -> Media:
    """The avatar that a person wears here."""
    if user.display_avatar == user.default_avatar:
        raise PurrviewError(message("That person has Discord's default avatar, so there is nothing to search."))
    avatar = user.display_avatar.with_size(_AVATAR_SIDE_PIXELS)
    # Every animated avatar is served as WebP, but as a GIF only if it was uploaded as one.
    if avatar.is_animated():
        return Media(with_all_frames(avatar.with_format("webp").url), name=_AVATAR)
    return Media(avatar.with_format("png").url, name=_AVATAR)


async def linked_message(interaction: discord.Interaction, link: MessageLink) -> discord.Message:
    """The message, if the caller could open it themselves."""
    try:
        channel = await _channel_for_caller(interaction, link)
        linked = await channel.fetch_message(link.message_id)
    except discord.NotFound, discord.Forbidden, discord.ClientException:
        raise CannotRead from None
    client = interaction.client
    is_blanked = linked.guild and not client.intents.message_content and linked.author != client.user
    if is_blanked and not media_in(linked):
        raise PurrviewError(Sentences(_PICTURES_HIDDEN, INTENT_ADVICE))
    return linked


def may_send_messages(interaction: discord.Interaction) -> bool:
    """Whether the caller could write here themselves. A button must not post for someone who could not."""
    if interaction.guild_id is None:
        return True
    if isinstance(interaction.channel, discord.Thread):
        return interaction.permissions.send_messages_in_threads
    return interaction.permissions.send_messages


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
        raise NoAccess(message("The bot cannot see that thread's channel. Give it View Channel there."))

    shortfalls = []
    member_lacks = lacking_to_read(channel, member)
    if member_lacks:
        shortfalls.append(message("You lack {permissions} in that channel.", permissions=Listed(member_lacks)))
    bot_lacks = lacking_to_read(channel)
    if bot_lacks:
        shortfalls.append(message("The bot lacks {permissions} in that channel.", permissions=Listed(bot_lacks)))
    if shortfalls:
        raise NoAccess(Sentences(*shortfalls))

    if isinstance(channel, discord.Thread) and channel.is_private():
        await _require_in_private_thread(member, channel)


async def _require_in_private_thread(member: discord.Member, thread: discord.Thread) -> None:
    if thread.permissions_for(member).manage_threads:
        return
    try:
        await thread.fetch_member(member.id)
    except discord.NotFound as error:
        raise NoAccess(message("You are not in that private thread, and lack Manage Threads.")) from error
    except discord.Forbidden as error:
        raise NoAccess(message("The bot is not in that private thread. Mention it there to add it.")) from error


async def _channel_for_caller(interaction: discord.Interaction, link: MessageLink) -> Readable | discord.DMChannel:
    if link.guild_id is None:
        here = interaction.channel
        if isinstance(here, discord.DMChannel) and here.id == link.channel_id:
            return here
        raise CannotRead

    guild = interaction.client.get_guild(link.guild_id)
    if guild is None or guild.unavailable:
        raise CannotRead
    member = interaction.user
    if not isinstance(member, discord.Member) or member.guild.id != guild.id:
        member = await guild.fetch_member(member.id)
    channel = guild.get_channel_or_thread(link.channel_id) or await guild.fetch_channel(link.channel_id)
    if isinstance(channel, Readable) and await may_read(member, channel):
        return channel
    raise CannotRead


def _emoji_in(message: discord.Message) -> tuple[Media, ...]:
    texts = [message.content, *(forwarded.content for forwarded in message.message_snapshots)]
    text = "\n".join(texts)
    by_id: dict[str, Media] = {}
    for emoji in _CUSTOM_EMOJI.finditer(text):
        url = f"{_EMOJI_BASE}/{emoji['id']}.webp"  # the one format in which every emoji is served
        if emoji["animated"]:
            url = with_all_frames(url)
        by_id.setdefault(emoji["id"], Media(url, key=emoji["id"], name=f":{emoji['name']}:", spoiler="||" in text))
    return tuple(by_id.values())
