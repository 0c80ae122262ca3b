"""What `/scan exempt` and `/scan unexempt` changed, or why they changed nothing."""

from collections.abc import Sequence

import discord

from bot.domain import Server
from bot.i18n import Language, Listed, Sentences, message
from cogs.cards.card import Card, notice
from cogs.cards.scan import exemptions
from cogs.cards.settings import role_mention


def exemptions_card(server: Server, outcomes: Sequence[str], language: Language) -> Card:
    """What a command changed, above all that is exempt now."""
    lines = [language.render(outcome) for outcome in outcomes]
    return notice("\n".join([*lines, exemptions(server, language)]))


def exempted(mention: str, *, was_exempt: bool) -> str:
    """The outcome of exempting a channel or a role."""
    if was_exempt:
        return message("Nothing changed: {target} was already exempt.", target=mention)
    return message("{target} is now exempt.", target=mention)


def channel_unexempted(
    before: Server, channel: discord.abc.GuildChannel | discord.Thread, outer_places: Sequence[int]
) -> str:
    """The outcome of unexempting a channel, which lies in the `outer_places`."""
    was_exempt = channel.id in before.exempt_channels
    covering = [f"<#{place}>" for place in outer_places if place in before.exempt_channels]
    if covering:
        return _still_covered(channel.mention, Listed(covering), was_exempt=was_exempt)

    outcome = _unexempted(channel.mention, was_exempt=was_exempt)
    inner_places = getattr(channel, "channels", None) or getattr(channel, "threads", ())
    if any(place.id in before.exempt_channels for place in inner_places):
        return Sentences(outcome, message("What is exempt inside it stays so, until you unexempt each."))
    return outcome


def role_unexempted(before: Server, role_id: int) -> str:
    """The outcome of unexempting a role."""
    everyone = before.guild_id
    outcome = _unexempted(role_mention(everyone, role_id), was_exempt=role_id in before.exempt_roles)
    if role_id != everyone and everyone in before.exempt_roles:
        return Sentences(
            outcome, message("Its members are still exempt through @everyone. Unexempt that to scan them.")
        )
    return outcome


def _unexempted(mention: str, *, was_exempt: bool) -> str:
    if was_exempt:
        return message("{target} is no longer exempt.", target=mention)
    return message("Nothing changed: {target} was not exempt.", target=mention)


def _still_covered(mention: str, covering: Listed, *, was_exempt: bool) -> str:
    if was_exempt:
        outcome = message("Its own exemption is gone, but {channel} is still exempt.", channel=mention)
    else:
        outcome = message("Nothing changed: {channel} is still exempt.", channel=mention)
    return Sentences(outcome, message("It lies in {places}. To scan it, unexempt what it lies in.", places=covering))
