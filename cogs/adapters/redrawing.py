"""Editing a card in place, with the text and the files that it already shows."""

from collections.abc import Awaitable, Callable, Sequence

import discord

from bot.domain import Case, Incident
from bot.i18n import ENGLISH, Language
from bot.moderation.ports import Evidence
from cogs.cards.card import Card
from cogs.cards.evidence import CardEvidence, kept_files
from cogs.cards.incident import incident_card
from cogs.framework.answers import NO_PINGS

# Discord's codes for a message that AutoMod or the filter for harmful links has blocked, which is for its text.
_TEXT_BLOCKED = (200000, 240000)

type Edit = Callable[..., Awaitable[object]]
type Drawn = tuple[Card, Sequence[discord.File]]
type Draw = Callable[[CardEvidence, bool], Drawn]  # from the evidence, and whether files may be attached


def may_be_for_its_files(error: discord.HTTPException) -> bool:
    """Whether a refused message is worth trying without its files. Discord can find a preview explicit, for one."""
    return error.status in (400, 403, 413) and error.code not in _TEXT_BLOCKED


async def redraw_incident(
    card: discord.Message, edit: Edit, incident: Incident, language: Language, added: Evidence | None = None
) -> None:
    """Show an incident's new state, and any `added` previews."""

    def draw(evidence: CardEvidence, attach: bool) -> Drawn:
        previews: list[discord.File] = []
        if added and attach:
            evidence, previews = evidence.adding(added, language)
        view, listing = incident_card(incident, evidence, attach=attach, language=language)
        return view, previews + listing

    await redraw_with(card, edit, draw)


async def redraw(card: discord.Message, edit: Edit, case: Case, earlier: int) -> None:
    """Show one case's new state. Kept for programs written against release 0.1."""
    await redraw_incident(card, edit, Incident.of_one(case, earlier), ENGLISH)


async def redraw_with(card: discord.Message, edit: Edit, draw: Draw) -> None:
    """Try with the new files, then with only those that the card has, and then with none: the state matters most."""
    evidence = CardEvidence.on(card)
    kept = kept_files(card)
    view, new_files = draw(evidence, _may_attach(card))
    attempts = [(view, [*kept, *new_files])]
    if new_files:
        attempts.append((draw(evidence, False)[0], kept))
    if evidence != evidence.without_files():
        attempts.append((draw(evidence.without_files(), False)[0], []))

    for view, attachments in attempts[:-1]:
        try:
            await edit(view=view, attachments=attachments, allowed_mentions=NO_PINGS)
        except discord.HTTPException as error:
            if not may_be_for_its_files(error):
                raise
        else:
            return
    view, attachments = attempts[-1]
    await edit(view=view, attachments=attachments, allowed_mentions=NO_PINGS)


def _may_attach(card: discord.Message) -> bool:
    if not isinstance(card.channel, discord.TextChannel):
        return True
    return card.channel.permissions_for(card.channel.guild.me).attach_files
