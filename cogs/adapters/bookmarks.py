"""Finding a search's picture again, when the bot no longer remembers it."""

import discord

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.bookmark import Bookmark
from bot.sources.inquiry import Forgotten, Inquiry
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.cards.sources import picture_linked_on


def can_reopen(card: discord.Message, bookmark: Bookmark) -> bool:
    return bool(bookmark.message or bookmark.avatar_of or picture_linked_on(card))


async def reopened(
    interaction: discord.Interaction, card: discord.Message, bookmark: Bookmark, owner_id: int
) -> Inquiry:
    """With the rights of whoever pressed the button, not those of who searched."""
    origin = None
    try:
        if bookmark.message:
            message = await linked_message(interaction, bookmark.message)
            media, origin = pictures_of(message), None if bookmark.confidential else message.jump_url
            picture = next(filter(bookmark.is_of, media), None)
        elif bookmark.avatar_of:
            media = (await _avatar(interaction, bookmark.avatar_of),)
            picture = next(filter(bookmark.is_of, media), None)
        else:
            media = (picture := Media(picture_linked_on(card) or "", spoiler=bookmark.spoiler),)
    except (PurrviewError, discord.NotFound, discord.Forbidden) as error:
        raise Forgotten from error
    if picture is None:
        raise Forgotten
    media = media if bookmark.several else (picture,)
    return Inquiry(
        owner_id,
        media,
        card.flags.ephemeral,
        bookmark.site,
        origin,
        bookmark.confidential,
        position=media.index(picture),
        everywhere=bookmark.everywhere,
        message=bookmark.message,
        avatar_of=bookmark.avatar_of,
    )


async def _avatar(interaction: discord.Interaction, user_id: int) -> Media:
    guild = interaction.client.get_guild(interaction.guild_id or 0)
    return avatar_of(await (guild.fetch_member(user_id) if guild else interaction.client.fetch_user(user_id)))
