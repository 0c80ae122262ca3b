"""Messages that are stored, or sent between processes. They travel as a code and values, never as a sentence."""

from typing import Any

from bot.i18n.texts import Duration, Listed, Message, Sentences, message

_TEMPLATES: dict[str, str] = {}


class Coded:
    """A sentence with a permanent code. Its wording may change, but its code and its placeholders may not."""

    def __init__(self, code: str, english: str) -> None:
        if _TEMPLATES.setdefault(code, english) != english:
            raise ValueError(f"Two sentences have the code {code!r}")
        self.code = code
        self.english = english

    def __call__(self, **values: object) -> Message:
        """The message, with its placeholders filled in."""
        return _CodedMessage(self.english, values)


class _CodedMessage(Message):
    """A message that `Coded` made, and so one whose template has a code."""


def to_json(value: object) -> Any:
    """What to store for a message. A string that has no code is stored as it reads."""
    if isinstance(value, _CodedMessage):
        code = next(code for code, english in _TEMPLATES.items() if english == value.template)
        return {"code": code, "values": {name: to_json(each) for name, each in value.values.items()}}
    if isinstance(value, Sentences):
        return {"sentences": [to_json(sentence) for sentence in value.sentences]}
    if isinstance(value, Listed):
        return {"items": [to_json(item) for item in value.items]}
    if isinstance(value, Duration):
        return {"seconds": value.seconds}
    if isinstance(value, str):
        return str(value)
    return value


def from_json(stored: Any) -> Any:
    """The message that `to_json` was given. A sentence that an older release stored comes back as it is."""
    if not isinstance(stored, dict):
        return stored
    if "sentences" in stored:
        return Sentences(*(from_json(sentence) for sentence in stored["sentences"]))
    if "items" in stored:
        items = [from_json(item) for item in stored["items"]]
        return Listed(items, len(items))
    if "seconds" in stored:
        return Duration(stored["seconds"])
    if stored["code"] not in _TEMPLATES:
        return message("The cause has the code {code}.", code=stored["code"])
    values = {name: from_json(value) for name, value in stored["values"].items()}
    return _CodedMessage(_TEMPLATES[stored["code"]], values)
