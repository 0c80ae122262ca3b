"""Which language an answer is in, and the commands' texts in each language."""

import asyncio

import discord
from discord import app_commands
from discord.app_commands import TranslationContextLocation as Location

from bot.i18n import Language, Text, language_for, translated_languages
from cogs.cards.text import cut

MAX_MENU_NAME_LENGTH = 32
MAX_DESCRIPTION_LENGTH = 100
MAX_CHOICE_NAME_LENGTH = 100

# The context of choices in the catalogues. They are single words, which may mean something else on a card.
CHOICE = "choice"

_DESCRIPTIONS = (Location.command_description, Location.group_description, Location.parameter_description)


def language_of(interaction: discord.Interaction) -> Language:
    """The language of the person's Discord app."""
    return language_for(interaction.locale.value)


class CommandTranslator(app_commands.Translator):
    """Translates descriptions, choices and the entries under Apps.

    Slash commands and their options keep their English names, so that the manual holds everywhere.
    """

    async def load(self) -> None:
        """Read the catalogues at start, and off the event loop."""
        await asyncio.to_thread(translated_languages)

    async def translate(
        self, string: app_commands.locale_str, locale: discord.Locale, context: app_commands.TranslationContextTypes
    ) -> str | None:
        """The text for one locale, or `None` to show the English. Discord refuses every command if one is too long."""
        language = language_for(locale.value)
        if language.is_english:
            return None
        if context.location in _DESCRIPTIONS:
            return cut(_translated(string.message, language), MAX_DESCRIPTION_LENGTH)
        if isinstance(context.data, app_commands.ContextMenu):
            return cut(_translated(string.message, language), MAX_MENU_NAME_LENGTH)
        if isinstance(context.data, app_commands.Choice):
            return cut(_choice_name(context.data, language), MAX_CHOICE_NAME_LENGTH)
        return None


def _translated(english: str, language: Language, context: str | None = None) -> str:
    if isinstance(english, Text):
        return language.render(english)
    return language.translations.get((context, english), [english])[0]


def _choice_name(choice: app_commands.Choice[str], language: Language) -> str:
    """Cards and the manual name a choice such as `delete` by that word, so it stays beside its translation."""
    name = _translated(choice.name, language, CHOICE)
    is_keyword = choice.name.isalpha() and choice.name.islower()
    if is_keyword and name.lower() != choice.name:
        return f"{name} ({choice.name})"
    return name
