"""Finding a search's picture again, when the bot no longer remembers it."""

from dataclasses import replace

import discord

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.bookmark import Bookmark
from bot.sources.links import FileLink
from bot.sources.search import Search
from bot.sources.session import SearchExpired, SearchSession
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.cards.sources import picture_linked_on, post_linked_on


def can_reopen(card: discord.Message, bookmark: Bookmark) -> bool:
    """Whether the card or its bookmark says where the picture is."""
    return bool(bookmark.message or bookmark.avatar_of or post_linked_on(card) or picture_linked_on(card))


async def reopen(
    search: Search, interaction: discord.Interaction, card: discord.Message, bookmark: Bookmark, owner_id: int
) -> SearchSession:
    """The session behind a card, found with the rights of whoever pressed the button, not those of who searched."""
    session = SearchSession(
        owner_id,
        media=(),
        private=card.flags.ephemeral,
        site=bookmark.site,
        confidential=bookmark.confidential,
        everywhere=bookmark.everywhere,
        message=bookmark.message,
        avatar_of=bookmark.avatar_of,
    )
    try:
        session = await _with_media(session, search, interaction, card, bookmark)
    except (PurrviewError, discord.NotFound, discord.Forbidden) as error:
        raise SearchExpired from error
    if bookmark.sensitive:
        session = replace(session, sensitive_urls=session.sensitive_urls | {session.picture.url})
    if not bookmark.several:
        session = replace(session, media=(session.picture,), position=0)
    return session


async def _with_media(
    session: SearchSession, search: Search, interaction: discord.Interaction, card: discord.Message, bookmark: Bookmark
) -> SearchSession:
    post_url = post_linked_on(card)
    if bookmark.message:
        message = await linked_message(interaction, bookmark.message)
        origin = None if bookmark.confidential else message.jump_url
        session = replace(session, media=pictures_of(message), origin=origin)
    elif bookmark.avatar_of:
        session = replace(session, media=(await _avatar(interaction, bookmark.avatar_of),))
    elif post_url:
        session = session.with_linked(await search.follow(FileLink(post_url, bookmark.spoiler)))
    else:
        return replace(session, media=(Media(picture_linked_on(card) or "", spoiler=bookmark.spoiler),))

    for position, media in enumerate(session.media):
        if bookmark.is_of(media):
            return replace(session, position=position)
    raise SearchExpired


async def _avatar(interaction: discord.Interaction, user_id: int) -> Media:
    guild = interaction.client.get_guild(interaction.guild_id or 0)
    if guild:
        return avatar_of(await guild.fetch_member(user_id))
    return avatar_of(await interaction.client.fetch_user(user_id))
