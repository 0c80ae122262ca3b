"""Checks on every card that a test has the bot draw."""

import functools
import inspect
import sys
from contextlib import ExitStack, contextmanager
from unittest import mock

import discord

from bot.i18n import languages, translated_languages
from cogs.cards.card import Card, Form
from cogs.cards.text import length
from tests.i18n.pseudo import Echo, wordy

CARD_WITH_FILES = tuple[Card, list[discord.File]]
MAX_CARD_LENGTH = 4000
# Discord's limits, by the type of component and the field. A form and a menu's option have no type.
MAX_LENGTHS = {
    (None, "title"): 45,
    (None, "label"): 100,
    (None, "description"): 100,
    (None, "alt text"): 1024,
    (discord.ComponentType.thumbnail.value, "alt text"): 1024,
    (discord.ComponentType.button.value, "label"): 80,
    (discord.ComponentType.label.value, "label"): 45,
    (discord.ComponentType.label.value, "description"): 100,
    (discord.ComponentType.text_input.value, "placeholder"): 100,
    **{(menu, "placeholder"): 150 for menu in (3, 5, 6, 7, 8)},
}


def texts_in(payload):
    """Each text that people see in a payload, with the type of its component and its field."""
    if isinstance(payload, list):
        for part in payload:
            yield from texts_in(part)
    elif isinstance(payload, dict):
        for name, value in payload.items():
            if name == "description" and "media" in payload and value:
                yield payload.get("type"), "alt text", value
            elif name in ("content", "title", "label", "description", "placeholder") and isinstance(value, str):
                yield payload.get("type"), name, value
            else:
                yield from texts_in(value)


def too_long(payload):
    """What Discord would refuse in a card's or a form's payload for its length."""
    texts = list(texts_in(payload))
    refused = [text for kind, name, text in texts if length(text) > MAX_LENGTHS.get((kind, name), MAX_CARD_LENGTH)]
    total = sum(length(text) for _, name, text in texts if name == "content")
    if total > MAX_CARD_LENGTH:
        refused.append(f"{total} characters in all")
    return refused


@contextmanager
def echoing():
    """Whoever would be given English is given an `Echo`, as if there were a catalogue for their locale."""
    echo = Echo()
    real = translated_languages()
    every_locale = dict.fromkeys(("en", *(locale.value for locale in discord.Locale)), echo)
    with mock.patch.object(languages, "translated_languages", return_value=every_locale | dict(real)):
        yield echo


@contextmanager
def drawing_in_every_language():
    """Each function that draws a card in a language draws it in all the others too. Gives what does not fit."""
    refused = set()
    with ExitStack() as patches:
        for module, name, draw in _card_functions():
            patches.enter_context(mock.patch.object(module, name, _checked(draw, refused)))
        yield refused


def _checked(draw, refused):
    signature = inspect.signature(draw)

    @functools.wraps(draw)
    def checked(*args, **kwargs):
        card = draw(*args, **kwargs)
        call = signature.bind(*args, **kwargs)
        for language in (wordy(), *translated_languages().values()):
            call.arguments["language"] = language
            again = draw(*call.args, **call.kwargs)
            if isinstance(again, tuple):
                again, _ = again
            payload = again.to_dict() if isinstance(again, discord.ui.Modal) else again.to_components()
            refused.update(f"{draw.__name__} in {language.code}: {text}" for text in too_long(payload))
        return card

    return checked


@functools.cache
def _card_functions():
    """The functions of `cogs.cards` that take a language and return a card or a form, wherever they are imported."""
    found = []
    for module_name, module in list(sys.modules.items()):
        if not module_name.startswith("cogs."):
            continue
        for name, function in vars(module).items():
            if inspect.isfunction(function) and function.__module__.startswith("cogs.cards."):
                annotations = function.__annotations__
                if "language" in annotations and annotations.get("return") in (Card, Form, CARD_WITH_FILES):
                    found.append((module, name, function))
    return found
