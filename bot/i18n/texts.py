"""Messages, spans of time and lists, as values that are put into a language later.

Each is a `str` that takes other arguments than `str` does, so each has `__getnewargs__` for `copy` and `pickle`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from bot.i18n.grammar import join_sentences
from bot.i18n.language import ENGLISH, Language, Text

_SECONDS_PER_UNIT = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}


class Message(Text):
    """A whole sentence: its ID in the catalogues, which is its English template, and its arguments."""

    template: str
    values: Mapping[str, Any]
    context: str | None
    plural_template: str | None

    def __new__(
        cls, template: str, values: Mapping[str, Any], context: str | None = None, plural_template: str | None = None
    ) -> Self:
        english = _translated(ENGLISH, template, values, context, plural_template)
        self = super().__new__(cls, english)
        self.template = template
        self.values = values
        self.context = context
        self.plural_template = plural_template
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.template, self.values, self.context, self.plural_template

    def in_language(self, language: Language) -> str:
        return _translated(language, self.template, self.values, self.context, self.plural_template)


def message(english: str, /, **values: object) -> Message:
    """A sentence with `{placeholders}`. Write it out in the call, so that it is found for the catalogues."""
    return Message(english, values)


def message_in_context(context: str, english: str, /, **values: object) -> Message:
    """Like `message`, for words that mean different things in different places."""
    return Message(english, values, context)


def plural(one: str, many: str, /, *, count: int, **values: object) -> Message:
    """Like `message`, in the form that each language has for `count`."""
    return Message(one, values | {"count": count}, plural_template=many)


class Duration(Text):
    """A span of time, rounded up to the unit that a person would use: `2 minutes`."""

    seconds: float

    def __new__(cls, seconds: float) -> Self:
        count, unit = _rounded_up(seconds)
        english = f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
        self = super().__new__(cls, english)
        self.seconds = seconds
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.seconds,)

    def in_language(self, language: Language) -> str:
        if language.is_english:
            return str(self)
        from babel.units import format_unit

        count, unit = _rounded_up(self.seconds)
        return format_unit(count, f"duration-{unit}", locale=language.locale)


class Listed(Text):
    """`a, b and c`, or past `max_items`, `a, b and 5 more`."""

    items: tuple[str, ...]

    def __new__(cls, items: Iterable[str], max_items: int = 8) -> Self:
        shown = list(items)
        hidden = len(shown) - max_items
        if hidden > 0:
            # Translators: The last item of a list that was cut short, as in "a, b and 5 more".
            shown[max_items:] = [plural("{count} more", "{count} more", count=hidden)]
        self = super().__new__(cls, _english_list(shown))
        self.items = tuple(shown)
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.items, len(self.items)

    def in_language(self, language: Language) -> str:
        items = [language.render(item) for item in self.items]
        if language.is_english:
            return _english_list(items)
        from babel.lists import format_list

        return format_list(items, locale=language.locale)


class Sentences(Text):
    """Whole sentences, one after another. Those that are `None` or empty are left out."""

    sentences: tuple[str, ...]

    def __new__(cls, *sentences: str | None) -> Self:
        present = tuple(sentence for sentence in sentences if sentence)
        self = super().__new__(cls, " ".join(present))
        self.sentences = present
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.sentences

    def in_language(self, language: Language) -> str:
        return join_sentences(map(language.render, self.sentences))


def _translated(
    language: Language, template: str, values: Mapping[str, Any], context: str | None, plural_template: str | None
) -> str:
    if plural_template is None:
        return language.say_in_context(context, template, **values)
    return language.say_plural(template, plural_template, **values)


def _english_list(items: Sequence[str]) -> str:
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _rounded_up(seconds: float) -> tuple[int, str]:
    """A count and its unit. A larger unit is used from exactly one of it, and from where rounding matters little."""
    if seconds < 90 and seconds != 60:
        unit = "second"
    elif seconds < 90 * 60 and seconds != 3600:
        unit = "minute"
    elif seconds < 48 * 3600 and seconds != 86_400:
        unit = "hour"
    else:
        unit = "day"
    return max(1, math.ceil(seconds / _SECONDS_PER_UNIT[unit])), unit
