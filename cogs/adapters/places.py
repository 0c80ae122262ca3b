"""What is known about the channel that something happens in."""

import discord

from bot.domain import MessageRef
from bot.moderation.upload import Upload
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


def poster_of(message: discord.Message) -> discord.User | discord.Member | None:
    """The account that answers for a message. `None` for a webhook's, which any number of people may share."""
    call = message.interaction_metadata
    if not message.webhook_id or (call and call.is_guild_integration()):
        return message.author
    # Whoever clicks a button of somebody else's app did not choose what it then posts.
    return call.user if call and call.is_user_integration() else None


def upload_of(message: discord.Message) -> Upload | None:
    """`None` for a message without pictures, or outside a server."""
    guild = message.guild
    if not guild or not (media := media_in(message)):
        return None
    author = poster_of(message)
    roles: tuple[int, ...] | None = None if author else (guild.id,)
    if isinstance(author, discord.Member):
        roles = tuple(role.id for role in author.roles)
    return Upload(
        ref=MessageRef(guild.id, message.channel.id, message.id),
        author_id=(author or message.author).id,
        text="\n".join(filter(None, [message.content, *(part.content for part in message.message_snapshots)])),
        media=media,
        places=lineage(message.channel),
        roles=roles,
        age_restricted=age_restricted(message.channel),
        created_at=message.created_at.timestamp(),
        changed_at=(message.edited_at or message.created_at).timestamp(),
        posted_as=None if author else message.author.name,
    )


def others_upload(message: discord.Message) -> Upload | None:
    """Like `upload_of`, but `None` for the bot's own posts too."""
    me = message.guild and message.guild.me
    return upload_of(message) if me and message.author.id != me.id else None
