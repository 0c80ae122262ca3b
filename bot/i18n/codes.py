"""Messages that are stored, or sent between processes. They travel as a code and values, never as a sentence."""

import re
from typing import Any

from bot.i18n.templates import placeholders
from bot.i18n.texts import Duration, Listed, Message, Sentences

# Bounds on what `from_json` is given, which may come from a worker that a file has taken over.
MAX_DEPTH = 6
MAX_ITEMS = 50
MAX_STRING_LENGTH = 2000
MAX_NUMBER = 2**64

# Characters that PostgreSQL cannot store, or that UTF-8 cannot encode.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

_BY_CODE: dict[str, Coded] = {}


class Coded:
    """A sentence with a permanent code. Its wording may change, but its code and its placeholders may not.

    Define it in a module that the bot's own process imports, or that process cannot read it back.
    One with a `plural` needs a `count`.
    """

    def __init__(self, code: str, english: str, plural: str | None = None) -> None:
        self.code = code
        self.english = english
        self.plural = plural
        self.placeholders = placeholders(english)
        if plural is not None:
            self.placeholders |= placeholders(plural) | {"count"}
        if _BY_CODE.setdefault(code, self).english != english:
            raise ValueError(f"Two sentences have the code {code!r}")

    def __call__(self, **values: object) -> Message:
        """The message, with its placeholders filled in."""
        filled_in = _CodedMessage(self.english, values, plural_template=self.plural)
        filled_in.code = self.code
        return filled_in


class _CodedMessage(Message):
    """A message that remembers the code that it was made from."""

    code: str


_UNKNOWN_CODE = Coded("unknown_code", "The cause has the code {code}.")
_UNREADABLE = Coded("unreadable_cause", "The cause is unknown.")


def to_json(value: object) -> Any:
    """What to store for a message. A string that has no code is stored as it reads."""
    if isinstance(value, _CodedMessage):
        return {"code": value.code, "values": {name: to_json(each) for name, each in value.values.items()}}
    if isinstance(value, Sentences):
        return {"sentences": [to_json(sentence) for sentence in value.sentences]}
    if isinstance(value, Listed):
        return {"items": [to_json(item) for item in value.items]}
    if isinstance(value, Duration):
        return {"seconds": value.seconds}
    if value is None or isinstance(value, int | float):
        return value
    return str(value)


def from_json(stored: Any) -> Any:
    """The message that `to_json` was given, or `None` for `None`.

    A sentence that an older release stored comes back as it is. Anything malformed gives a sentence that says so.
    """
    if stored is None:
        return None
    try:
        return _read_text(stored, depth=0)
    except ValueError:
        return _UNREADABLE()


def _read_text(stored: object, depth: int) -> str:
    if depth > MAX_DEPTH:
        raise ValueError("nested too deeply")
    match stored:
        case str():
            return _UNSTORABLE.sub("\N{REPLACEMENT CHARACTER}", stored[:MAX_STRING_LENGTH])
        case {"sentences": list(sentences)}:
            return Sentences(*_read_texts(sentences, depth))
        case {"items": list(items)}:
            return Listed(_read_texts(items, depth), MAX_ITEMS)
        case {"seconds": seconds}:
            return Duration(_read_number(seconds))
        case {"code": str(code), "values": dict(values)}:
            return _read_coded(code, values, depth)
    raise ValueError("not a message")


def _read_texts(stored: list[object], depth: int) -> list[str]:
    if len(stored) > MAX_ITEMS:
        raise ValueError("too many items")
    return [_read_text(each, depth + 1) for each in stored]


def _read_number(stored: object) -> float:
    # NaN fails this comparison too.
    if isinstance(stored, int | float) and abs(stored) < MAX_NUMBER:
        return stored
    raise ValueError("not a number")


def _read_coded(code: str, stored_values: dict[str, object], depth: int) -> Message:
    coded = _BY_CODE.get(code)
    if coded is None:
        return _UNKNOWN_CODE(code=_read_text(code, depth))
    values: dict[str, object] = {}
    for name in coded.placeholders:
        stored = stored_values.get(name)
        is_count = name == "count" and coded.plural is not None
        if is_count or isinstance(stored, int | float):
            values[name] = _read_number(stored)
        else:
            values[name] = _read_text(stored, depth + 1)
    return coded(**values)
