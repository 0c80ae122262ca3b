"""The languages that the bot speaks: English, and one for each catalogue in `locales`."""

import functools
from collections.abc import Mapping
from pathlib import Path

from bot.i18n.language import ENGLISH, Language

CATALOGUE_FOLDER = Path(__file__).with_name("locales")
_SHARED_CATALOGUES = {"es-419": "es-ES"}


@functools.cache
def translated_languages() -> Mapping[str, Language]:
    """Every language that has a catalogue, by its code. The first call reads the files, so make it at start."""
    from bot.i18n.catalogues import read_catalogue

    languages = map(read_catalogue, sorted(CATALOGUE_FOLDER.glob("*.po")))
    return {language.code: language for language in languages if language}


def language_for(code: str | None) -> Language:
    """The language for one of Discord's locales, which is English unless there is a catalogue for it."""
    code = code or ENGLISH.code
    return translated_languages().get(_SHARED_CATALOGUES.get(code, code), ENGLISH)
