"""Reading a gettext catalogue. Only a process that speaks to people imports this, since it loads Babel."""

import gettext
import logging
import sys
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages import Message as Entry
from babel.messages.pofile import PoFileError, read_po

from bot.i18n.language import Language, MessageKey
from bot.i18n.templates import mismatch

log = logging.getLogger(__name__)


def read_catalogue(file: Path) -> Language | None:
    """The language in a `.po` file that is named for a Discord locale, or `None` if the file cannot be used.

    An entry that is unfinished or does not fit its English is left out, so that it is shown in English.
    """
    try:
        Locale.parse(file.stem, sep="-")
        with file.open(encoding="utf-8-sig") as stream:  # Some editors on Windows add a byte order mark.
            catalogue = read_po(stream, ignore_obsolete=True, abort_invalid=True)
        plural_form = gettext.c2py(catalogue.plural_expr)
    except (OSError, ValueError, LookupError, PoFileError, UnknownLocaleError) as error:
        log.warning("The translations in %s cannot be read, so English is used instead: %s", file.name, error)
        return None

    translations: dict[MessageKey, tuple[str, ...]] = {}
    for entry in catalogue:
        forms = forms_of(entry)
        if not entry.id or entry.fuzzy or not all(forms):
            continue
        english = english_of(entry)
        fault = next(filter(None, (mismatch(english, form) for form in forms)), None)
        if fault:
            log.warning("The translation of %r in %s is not used: %s", english[0], file.name, fault)
        else:
            translations[(entry.context, *english)] = forms
    return Language(file.stem, translations, plural_form)


def english_of(entry: Entry) -> tuple[str, ...]:
    """An entry's template, or its singular and its plural. All catalogues share one copy of each string."""
    if isinstance(entry.id, str):
        return (sys.intern(entry.id),)
    return tuple(map(sys.intern, entry.id))


def forms_of(entry: Entry) -> tuple[str, ...]:
    """An entry's translation, in each plural form that it has."""
    if isinstance(entry.string, str):
        return (entry.string,)
    return tuple(entry.string or [""])
