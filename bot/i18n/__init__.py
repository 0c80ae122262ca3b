"""Words for people. A message is a value until it is drawn, in a language that is handed in."""

from bot.i18n.language import ENGLISH, Language, Text
from bot.i18n.languages import language_for, translated_languages
from bot.i18n.texts import Duration, Listed, Message, Sentences, message, message_in_context, plural

__all__ = [
    "ENGLISH",
    "Duration",
    "Language",
    "Listed",
    "Message",
    "Sentences",
    "Text",
    "language_for",
    "message",
    "message_in_context",
    "plural",
    "translated_languages",
]
