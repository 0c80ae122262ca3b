"""Editing a card in place, with the text and the files that it already shows."""

from collections.abc import Awaitable, Callable
from functools import partial

import discord

from bot.domain import Case, Incident
from cogs.cards.card import Card
from cogs.cards.evidence import CardEvidence, kept_files
from cogs.cards.incident import incident_card
from cogs.cards.review import review_card
from cogs.framework.answers import NO_PINGS

FILES_REFUSED = (400, 403, 413)  # 400 with code 20009: Discord found the preview explicit

Edit = Callable[..., Awaitable[object]]


async def redraw(card: discord.Message, edit: Edit, case: Case, earlier: int) -> None:
    """Show a case's new state."""
    await redraw_with(card, edit, partial(review_card, case, earlier))


async def redraw_incident(card: discord.Message, edit: Edit, incident: Incident) -> None:
    """Its list of posts is replaced, so this edit has to name the files that stay."""
    evidence = CardEvidence.on(card)
    view, listing = incident_card(incident, evidence, attach=True)
    try:
        await edit(
            view=view, allowed_mentions=NO_PINGS, **{"attachments": kept_files(card) + listing} if listing else {}
        )
    except discord.HTTPException as error:
        if error.status not in FILES_REFUSED:
            raise
        await edit(
            view=incident_card(incident, CardEvidence(evidence.quote), attach=False)[0], allowed_mentions=NO_PINGS
        )


async def redraw_with(card: discord.Message, edit: Edit, draw: Callable[[CardEvidence], Card]) -> None:
    """An edit that names no files keeps them all. If Discord still will not, the state matters more."""
    evidence = CardEvidence.on(card)
    try:
        await edit(view=draw(evidence), allowed_mentions=NO_PINGS)
    except discord.HTTPException as error:
        if error.status != 400:
            raise
        await edit(view=draw(CardEvidence(evidence.quote)), allowed_mentions=NO_PINGS)
