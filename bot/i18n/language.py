"""One language, and how it turns messages into text."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from bot.i18n.grammar import CASES, inflect
from bot.i18n.templates import parse

# A message is looked up by its context, its English template and, if it has one, its English plural.
type MessageKey = tuple[str | None, ...]


def _english_plural_form(count: int) -> int:
    return 0 if count == 1 else 1


class Text(str):
    """Words that can be put into any language. As a plain `str`, in a log or a terminal, they read in English."""

    def in_language(self, language: Language) -> str:
        """These words in that language."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Language:
    """Turns messages into text for one reader. `code` is Discord's name for the locale, such as `pt-BR`.

    Whatever it has no translation for, it says in English.
    """

    code: str
    translations: Mapping[MessageKey, Sequence[str]] = field(default_factory=dict, repr=False)
    plural_form: Callable[[int], int] = field(default=_english_plural_form, repr=False)
    escape: Callable[[str], str] = field(default=str, repr=False)

    @property
    def locale(self) -> str:
        """Babel's name for the locale."""
        return self.code.replace("-", "_")

    @property
    def name(self) -> str:
        """What the language calls itself, for a list to choose from."""
        # Translators: Not the word for English, but the name of your own language, such as "Deutsch".
        return self.say_in_context("the name of this language", "English")

    @property
    def is_english(self) -> bool:
        """Whether this is the language of the source, which needs neither a catalogue nor Babel."""
        return self.code == "en"

    def escaping(self, escape: Callable[[str], str]) -> Self:
        """This language, with `escape` applied to every string that is not the bot's own words."""
        return replace(self, escape=escape)

    def say(self, english: str, /, **values: object) -> str:
        """Translate a sentence that is written out in the call, and fill in its `{placeholders}`."""
        return self.say_in_context(None, english, **values)

    def say_in_context(self, context: str | None, english: str, /, **values: object) -> str:
        """Like `say`, for words that mean different things in different places."""
        forms = self.translations.get((context, english), [english])
        return self._fill_in(forms[0], values)

    def say_plural(self, one: str, many: str, /, *, count: int, **values: object) -> str:
        """Like `say`, in the form that this language has for `count`."""
        forms = self.translations.get((None, one, many), ())
        form = self.plural_form(count)
        if form < len(forms):
            template = forms[form]
        else:
            template = (one, many)[_english_plural_form(count)]
        return self._fill_in(template, values | {"count": count})

    def render(self, text: str) -> str:
        """A message that was made elsewhere, in this language. Any other string is not translated."""
        if isinstance(text, Text):
            return text.in_language(self)
        return self.escape(text)

    def number(self, number: float) -> str:
        """A number, with this language's marks for thousands and decimals."""
        is_bare_digits = isinstance(number, int) and abs(number) < 1000
        if self.is_english or is_bare_digits:
            return f"{number:,}"
        from babel.numbers import format_decimal

        return format_decimal(number, locale=self.locale)

    def _fill_in(self, template: str, values: Mapping[str, object]) -> str:
        pieces = []
        for words, name, spec, _ in parse(template):
            pieces.append(words)
            if name is not None:
                pieces.append(self._format(values[name], spec or ""))
        return "".join(pieces)

    def _format(self, value: object, spec: str) -> str:
        if spec in CASES:
            return inflect(self._format(value, ""), self.code, spec)
        if isinstance(value, str):
            return self.render(value)
        if isinstance(value, int | float) and not spec:
            return self.number(value)
        return self.escape(format(value, spec))


ENGLISH = Language("en")
