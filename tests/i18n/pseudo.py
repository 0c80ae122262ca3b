"""Two made-up languages: one finds text that skipped translation, and one finds cards with no room to grow."""

import ast
import functools
import re
from dataclasses import dataclass, field

from bot.i18n import Duration, Language
from bot.i18n.templates import parse
from tests.i18n.extraction import extract, source_files

# Text that is the same in every language: code, addresses, mentions, times and files' names.
NOT_PROSE = re.compile(r"`[^`]*`|\w+://\S+|<[^>]*>|\w+\.\w{3,}")
NAMES = {
    *("Purrview", "Discord", "English", "Fluffle", "Nekosia", "Uploadfilter", "Danbooru", "Bluesky", "Pixiv"),
    *("Fur Affinity", "Furry Network", "Weasyl", "Inkbunny", "Twitter", "Python", "Linux", "Yandex"),
}
GROWTH = 0.4


@dataclass(frozen=True, eq=False)
class Echo(Language):
    """Reads as English, so that any test can run in it, but remembers which words it was asked to translate."""

    code: str = "en"
    spoken: set[str] = field(default_factory=set)

    def render(self, text):
        if isinstance(text, Duration):
            self.spoken.add(text)
        return super().render(text)

    def _fill_in(self, template, values):
        self.spoken.update(_phrases_in(template))
        return super()._fill_in(template, values)

    def untranslated(self, text):
        """The product's own phrases that are in `text`, and did not come through this language."""
        text = NOT_PROSE.sub("|", _unescaped(text))
        for phrase in sorted(self.spoken, key=len, reverse=True):
            if phrase in text:
                text = re.sub(_whole(phrase), "|", text)
        # A sentence that was cut short is no longer found whole.
        text = re.sub(r"[^|\n]*…", "|", text)
        return {phrase for phrase in _product_phrases() if phrase in text and re.search(_whole(phrase), text)}


@functools.cache
def wordy():
    """English, with every message as much longer as a translation may be."""
    translations = {}
    for found in extract().messages.values():
        english = [found.english, found.plural] if found.plural else [found.english]
        translations[(found.context, *english)] = [_padded(template, found.max_length) for template in english]
    return Language("en", translations)


def _padded(template, max_length):
    longer = round(len(template) * (1 + GROWTH))
    return template.ljust(min(longer, max_length or longer), "~")


def _unescaped(text):
    return re.sub(r"\\(.)", r"\1", text).replace("\u200b", "")


def _whole(phrase):
    return rf"(?<!\w){re.escape(phrase)}(?!\w)"


@functools.cache
def _phrases_in(template):
    """The runs of words between a template's placeholders, code and line breaks."""
    try:
        literal = "|".join(words for words, *_ in parse(template))
    except ValueError:  # It has braces, but is not a template.
        literal = template
    pieces = re.split(r"[|\n]", NOT_PROSE.sub("|", literal))
    runs = [re.search(r"\w.*\w|\w", piece) for piece in pieces]
    return [run[0] for run in runs if run]


@functools.cache
def _product_phrases():
    """What reads like English in the product's strings: two words or more, or one with a capital on a card."""
    phrases = set()
    for file, source in source_files():
        pattern = r"[A-Za-z]+ [a-z]{2}"
        if file.startswith(("cogs/cards/", "cogs/adapters/")):
            pattern += r"|^[A-Z][a-z]+$"
        tree = ast.parse(source)
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                phrases.update(phrase for phrase in _phrases_in(node.value) if re.search(pattern, phrase))
    return phrases - NAMES
