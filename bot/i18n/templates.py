"""Sentences with `{placeholders}`, and whether a translation can stand in for one."""

from collections.abc import Sequence
from string import Formatter

from bot.i18n.grammar import CASES

parse = Formatter().parse


def placeholders(template: str) -> set[str]:
    """The names in a template. Raises `ValueError` if its braces do not pair up."""
    return {name for _, name, _, _ in parse(template) if name is not None}


def mismatch(english: Sequence[str], translation: str) -> str | None:
    """Why `translation` cannot be filled in as the English can, or `None` if it can.

    `english` is one template, or a singular and a plural.
    """
    try:
        used = placeholders(translation)
    except ValueError:
        return "its braces do not pair up"

    names = [placeholders(template) for template in english]
    allowed = set.union(*names)
    required = set.intersection(*names)
    if len(english) > 1:
        # A language may spell out a number that English leaves out, and the other way round.
        allowed.add("count")
        required.discard("count")
    if used - allowed:
        return f"it has the unknown placeholder {{{min(used - allowed)}}}"
    if required - used:
        return f"it lacks {{{min(required - used)}}}"

    english_formats = {(name, spec) for template in english for _, name, spec, _ in parse(template)}
    for _, name, spec, conversion in parse(translation):
        is_known_format = not spec or spec in CASES or (name, spec) in english_formats
        if conversion or not is_known_format:
            return f"{{{name}}} has an unknown format"
    return None
