"""The grammar that neither gettext nor Babel covers."""

import re
from collections.abc import Iterable

# A translation asks for a span of time in one of these cases like this: `{duration:dative}`.
CASES = ("accusative", "dative", "genitive")

# Babel has units of time in the nominative only. These are the words that differ from it, by language and case.
_INFLECTED_UNITS = {
    ("de", "dative"): {"Tage": "Tagen"},
    ("ru", "accusative"): {"секунда": "секунду", "минута": "минуту"},
    ("ru", "genitive"): {
        "секунда": "секунды",
        "секунды": "секунд",
        "минута": "минуты",
        "минуты": "минут",
        "час": "часа",
        "часа": "часов",
        "день": "дня",
        "дня": "дней",
    },
}

# Japanese and Chinese stops. Each is drawn with its own gap, so no space follows it.
_FULL_WIDTH_STOPS = ("\N{IDEOGRAPHIC FULL STOP}", "\N{FULLWIDTH EXCLAMATION MARK}", "\N{FULLWIDTH QUESTION MARK}")


def inflect(duration: str, language_code: str, case: str) -> str:
    """A span of time such as `2 Tage`, in a grammatical case."""
    inflected_units = _INFLECTED_UNITS.get((language_code, case), {})
    return re.sub(r"\w+$", lambda unit: inflected_units.get(unit[0], unit[0]), duration)


def join_sentences(sentences: Iterable[str]) -> str:
    """Sentences as a paragraph, spaced as their script is."""
    paragraph = ""
    for sentence in sentences:
        if paragraph and not paragraph.endswith(_FULL_WIDTH_STOPS):
            paragraph += " "
        paragraph += sentence
    return paragraph
