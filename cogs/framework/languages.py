"""Which language an answer is in."""

import discord

from bot.i18n import Language, language_for


def language_of(interaction: discord.Interaction) -> Language:
    """The language of the person's Discord app."""
    return language_for(interaction.locale.value)
