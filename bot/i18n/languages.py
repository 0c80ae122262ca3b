"""The languages that the bot speaks, each with its catalogue of translations."""

import functools
import gettext
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

CATALOGUE_FOLDER = Path(__file__).with_name("locales")
_SHARED_CATALOGUES = {"es-419": "es-ES"}

# A message is looked up by its context, if it has one, and its English text.
MessageKey = tuple[str | None, str]


def _english_plural_form(count: int) -> int:
    return 0 if count == 1 else 1


class Text(str, ABC):
    """Words that can be put into any language. As a plain `str`, in a log or a terminal, they read in English."""

    @abstractmethod
    def in_language(self, language: "Language") -> str:
        """These words in that language."""


@dataclass(frozen=True, eq=False)
class Language:
    """Turns messages into text for one reader. `code` is Discord's name for the locale, such as `pt-BR`."""

    code: str
    translations: Mapping[MessageKey, Sequence[str]] = field(default_factory=dict, repr=False)
    plural_form: Callable[[int], int] = field(default=_english_plural_form, repr=False)
    escape: Callable[[str], str] = field(default=str, repr=False)

    def escaping(self, escape: Callable[[str], str]) -> "Language":
        """This language, with `escape` applied to every string that is not the bot's own words."""
        return replace(self, escape=escape)

    @property
    def locale(self) -> str:
        """Babel's name for the locale."""
        return self.code.replace("-", "_")

    def say(self, english: str, /, **values: object) -> str:
        """Translate a sentence that is written out in the call, and fill in its `{placeholders}`."""
        return self.say_in_context(None, english, **values)

    def say_in_context(self, context: str | None, english: str, /, **values: object) -> str:
        """Like `say`, for words that mean different things in different places."""
        forms = self.translations.get((context, english), [english])
        return self._fill_in(forms[0], values)

    def say_plural(self, one: str, many: str, /, *, count: int, **values: object) -> str:
        """Like `say`, in the form that this language has for `count`."""
        forms = self.translations.get((None, one))
        if forms:
            template = forms[self.plural_form(count)]
        else:
            template = (one, many)[_english_plural_form(count)]
        return self._fill_in(template, values | {"count": count})

    def render(self, text: str) -> str:
        """A message that was made elsewhere, in this language. Any other string stays as it is."""
        if isinstance(text, Text):
            return text.in_language(self)
        return self.escape(text)

    def number(self, number: int) -> str:
        """A whole number, with its digits grouped as this language does."""
        if self.code == ENGLISH.code or abs(number) < 1000:
            return f"{number:,}"
        from babel.numbers import format_decimal

        return format_decimal(number, locale=self.locale)

    def _fill_in(self, template: str, values: Mapping[str, object]) -> str:
        return template.format_map({name: self._written(value) for name, value in values.items()})

    def _written(self, value: object) -> object:
        if isinstance(value, str):
            return self.render(value)
        if isinstance(value, int):
            return self.number(value)
        return value


ENGLISH = Language("en")


@functools.cache
def translated_languages() -> Mapping[str, Language]:
    """Every language that has a catalogue, by its code. The first call reads the files, so make it at start."""
    languages = [_read_catalogue(file) for file in sorted(CATALOGUE_FOLDER.glob("*.po"))]
    return {language.code: language for language in languages}


def language_for(code: str | None) -> Language:
    """The language for one of Discord's locales, which is English unless there is a catalogue for it."""
    if code is None:
        return ENGLISH
    return translated_languages().get(_SHARED_CATALOGUES.get(code, code), ENGLISH)


def _read_catalogue(file: Path) -> Language:
    from babel.messages.pofile import read_po

    with file.open("rb") as stream:
        catalogue = read_po(stream)
    translations: dict[MessageKey, Sequence[str]] = {}
    for entry in catalogue:
        english = entry.id if isinstance(entry.id, str) else entry.id[0]
        forms = [entry.string] if isinstance(entry.string, str) else list(entry.string or ())
        if english and forms and all(forms) and not entry.fuzzy:
            translations[entry.context, english] = forms
    return Language(file.stem, translations, gettext.c2py(catalogue.plural_expr))
