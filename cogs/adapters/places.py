"""What is known about the channel that something happens in, and about who posted there."""

import discord

from bot.domain import MessageRef
from bot.moderation.upload import Upload
from cogs.adapters.media import media_in, previewed_links, stock_keys, unsigned_keys
from cogs.framework.payloads import channel_of, content_level_of

Readable = discord.TextChannel | discord.VoiceChannel | discord.StageChannel | discord.Thread

# Whoever has any of these is a moderator.
STAFF_PERMISSIONS = discord.Permissions(
    administrator=True,
    manage_guild=True,
    manage_messages=True,
    moderate_members=True,
    kick_members=True,
    ban_members=True,
)
_AGE_RESTRICTED_LEVELS = (1, 3)  # Discord calls them explicit and age-restricted


def server_age_restricted(guild: discord.Guild | None) -> bool:
    """Whether its owner has age-restricted the whole server. Its channels then do not say so themselves."""
    return content_level_of(guild) in _AGE_RESTRICTED_LEVELS


def age_restricted(channel: object) -> bool:
    """Whether Discord says that the channel, a thread's parent or the whole server is age-restricted."""
    if server_age_restricted(getattr(channel, "guild", None)):
        return True
    if isinstance(channel, discord.Thread):
        channel = channel.parent
    return bool(getattr(channel, "nsfw", False))


def restricted_here(interaction: discord.Interaction) -> bool:
    """Whether it happens in an age-restricted place."""
    # The interaction's own word comes first, since the cache is not told this of a channel that the bot cannot view.
    described_as_restricted = channel_of(interaction).get("nsfw")
    if described_as_restricted or server_age_restricted(interaction.guild):
        return True
    if described_as_restricted is None or isinstance(interaction.channel, discord.Thread):
        return age_restricted(interaction.channel)
    return False


def lineage(channel: discord.abc.Snowflake) -> tuple[int, ...]:
    """The IDs of a channel, a thread's parent, and their category."""
    if isinstance(channel, discord.Thread):
        if channel.parent:
            return (channel.id, *lineage(channel.parent))
        return (channel.id, channel.parent_id)
    category_id = getattr(channel, "category_id", None)
    if category_id:
        return (channel.id, category_id)
    return (channel.id,)


def is_moderator(member: discord.Member, channel: object) -> bool:
    """Whether they moderate the server, or that channel alone."""
    if member.guild_permissions.value & STAFF_PERMISSIONS.value:
        return True
    if isinstance(channel, discord.Thread):
        channel = channel.parent
    return isinstance(channel, discord.abc.GuildChannel) and channel.permissions_for(member).manage_messages


def poster_of(message: discord.Message) -> discord.User | discord.Member | None:
    """The account that answers for a message. `None` for a webhook's, which any number of people may share."""
    call = message.interaction_metadata
    if not message.webhook_id or (call and call.is_guild_integration()):
        return message.author
    # Whoever clicks a button of somebody else's app did not choose what it then posts.
    if call and call.is_user_integration():
        return call.user
    return None


def upload_of(message: discord.Message) -> Upload | None:
    """The message as moderation sees it. `None` for one without pictures, or outside a server."""
    guild = message.guild
    if not guild:
        return None
    media = media_in(message)
    if not media:
        return None

    channel = message.channel
    poster = poster_of(message)
    author = poster or message.author
    # A message that is read back from Discord does not describe its author as a member.
    roles: tuple[int, ...] | None = None
    by_moderator = None
    joined_at = None
    if poster is None:
        roles = (guild.id,)
        by_moderator = False
    elif isinstance(poster, discord.Member):
        roles = tuple(role.id for role in poster.roles)
        by_moderator = is_moderator(poster, channel)
        joined_at = poster.joined_at

    texts = [message.content, *(forwarded.content for forwarded in message.message_snapshots)]
    return Upload(
        ref=MessageRef(guild.id, channel.id, message.id),
        author_id=author.id,
        text="\n".join(filter(None, texts)),
        media=media,
        places=lineage(channel),
        roles=roles,
        age_restricted=age_restricted(channel),
        created_at=message.created_at.timestamp(),
        changed_at=(message.edited_at or message.created_at).timestamp(),
        posted_as=None if poster else author.name,
        author_name=author.name,
        author_joined_at=joined_at.timestamp() if joined_at else None,
        by_moderator=by_moderator,
        by_invited_bot=poster is not None and poster.bot,
        in_forum=isinstance(channel, discord.Thread) and isinstance(channel.parent, discord.ForumChannel),
        stock_keys=stock_keys(message),
        unsigned_keys=unsigned_keys(media),
        previewed_links=previewed_links(message),
    )


def others_upload(message: discord.Message) -> Upload | None:
    """Like `upload_of`, but `None` for the bot's own messages too."""
    me = message.guild and message.guild.me
    if not me or message.author.id == me.id:
        return None
    return upload_of(message)
