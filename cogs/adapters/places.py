"""What is known about the channel that something happens in."""

import discord

from bot.domain import MessageRef
from bot.moderation.ports import Upload
from cogs.adapters.media import media_in
from cogs.framework.payloads import channel_of

Readable = discord.TextChannel | discord.VoiceChannel | discord.StageChannel | discord.Thread


def age_restricted(channel: object) -> bool:
    """Only when Discord says so, for the channel or a thread's parent."""
    return bool(getattr(channel.parent if isinstance(channel, discord.Thread) else channel, "nsfw", False))


def restricted_here(interaction: discord.Interaction) -> bool:
    """Whether it happens in an age-restricted place. The cache calls no channel so that the bot cannot view."""
    said = channel_of(interaction).get("nsfw")
    if said is None or isinstance(interaction.channel, discord.Thread):
        return bool(said) or age_restricted(interaction.channel)
    return bool(said)


def lineage(channel: discord.abc.Snowflake) -> tuple[int, ...]:
    """The IDs of a channel, a thread's parent, and their category."""
    if isinstance(channel, discord.Thread):
        return (channel.id, *(lineage(channel.parent) if channel.parent else [channel.parent_id]))
    return (channel.id, category) if (category := getattr(channel, "category_id", None)) else (channel.id,)


def upload_of(message: discord.Message) -> Upload | None:
    """`None` for a message without pictures, or outside a server."""
    guild = message.guild
    if not guild or not (media := media_in(message)):
        return None
    author = message.author
    roles: tuple[int, ...] | None = (guild.id,) if message.webhook_id else None
    if isinstance(author, discord.Member):
        roles = tuple(role.id for role in author.roles)
    return Upload(
        ref=MessageRef(guild.id, message.channel.id, message.id),
        author_id=author.id,
        text="\n".join(filter(None, [message.content, *(part.content for part in message.message_snapshots)])),
        media=media,
        places=lineage(message.channel),
        roles=roles,
        age_restricted=age_restricted(message.channel),
        changed_at=(message.edited_at or message.created_at).timestamp(),
    )


def others_upload(message: discord.Message) -> Upload | None:
    """Like `upload_of`, but `None` for the bot's own posts too."""
    me = message.guild and message.guild.me
    return upload_of(message) if me and message.author.id != me.id else None
