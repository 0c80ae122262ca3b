"""The parts that all cards are built from, and finding them again in a message that was received."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import discord
from discord import ui

from bot.i18n import ENGLISH, Language
from cogs.cards.text import cut, joined, plain, safe_url

PURPLE = 0x9B7EDE
GREEN = 0x3BA55D
AMBER = 0xF0A732
RED = 0xDA373C
GREY = 0x80848E

# Discord's limits, in characters.
MAX_BUTTON_LABEL_LENGTH = 80
MAX_FORM_TITLE_LENGTH = 45
MAX_FIELD_LABEL_LENGTH = 45
MAX_FIELD_HINT_LENGTH = 100

MAX_FAILURE_LENGTH = 1500

# The numeric ID of the component which says that the real answer is still to come.
INTERIM_TAG = 1000

Part = ui.Item[Any]


class Card(ui.LayoutView):
    """A message's components. Parts that are `None` are left out."""

    def __init__(self, *parts: Part | None) -> None:
        super().__init__(timeout=None)
        for part in parts:
            if part is not None:
                self.add_item(part)

    def is_finished(self) -> bool:
        """Always true, so that discord.py does not keep the card in memory. Clicks are routed by custom ID."""
        return True


class Form(ui.Modal):
    """A modal with one text field."""

    def __init__(
        self,
        title: str,
        custom_id: str,
        label: str,
        *,
        max_length: int,
        hint: str | None = None,
        required: bool = True,
    ) -> None:
        super().__init__(title=cut(title, MAX_FORM_TITLE_LENGTH), custom_id=custom_id)
        field = ui.TextInput[Any](
            custom_id="text", style=discord.TextStyle.paragraph, max_length=max_length, required=required
        )
        if hint:
            hint = cut(hint, MAX_FIELD_HINT_LENGTH)
        self.add_item(ui.Label(text=cut(label, MAX_FIELD_LABEL_LENGTH), description=hint, component=field))

    def is_finished(self) -> bool:
        """Always true, so that discord.py does not keep the form in memory. Submissions are routed by custom ID."""
        return True


def panel(*parts: Part | str | None, colour: int | None = PURPLE, tag: int | None = None) -> Part:
    """A box with a coloured edge. Strings are Markdown, and empty parts are left out."""
    children: list[Part] = []
    for part in filter(None, parts):
        if isinstance(part, str):
            children.append(ui.TextDisplay(part))
        else:
            children.append(part)
    return ui.Container(*children, accent_colour=colour, id=tag)


def beside(text: str, picture: str | None, *, spoiler: bool) -> Part | str:
    """`text` with a thumbnail at its side, if there is one."""
    if not picture:
        return text
    return ui.Section(text, accessory=ui.Thumbnail(picture, spoiler=spoiler))


def row(*controls: Part | None) -> Part | None:
    """A row of up to five buttons or one menu, or `None` if there are no controls."""
    present = [control for control in controls if control]
    if not present:
        return None
    return ui.ActionRow(*present)


def button(label: str, custom_id: str, style: discord.ButtonStyle = discord.ButtonStyle.secondary) -> Part:
    """A button whose label has been translated already."""
    return ui.Button(label=cut(label, MAX_BUTTON_LABEL_LENGTH), custom_id=custom_id, style=style)


def pager(prefix: str, page: int, pages: int, language: Language = ENGLISH) -> list[Part]:
    """Buttons to the pages before and after `page`. Their custom IDs are `prefix` and a page number, from 0."""
    buttons = []
    if 0 < page <= pages:
        buttons.append(button(language.say("Previous"), f"{prefix}{page - 1}"))
    if page + 1 < pages:
        buttons.append(button(language.say("Next"), f"{prefix}{page + 1}"))
    return buttons


def notice(markdown: str, colour: int = PURPLE) -> Card:
    """A card that is only text."""
    return Card(panel(markdown, colour=colour))


def interim(markdown: str) -> Card:
    """An answer that says that the real one is still to come."""
    return Card(panel(markdown, colour=GREY, tag=INTERIM_TAG))


def failure(sentence: str, url: str | None = None, language: Language = ENGLISH) -> Card:
    """A card that says what went wrong. No link comes out of `sentence`. `url` follows it, and does open."""
    return notice(joined([explanation(sentence, language), safe_url(url)], "\n"), AMBER)


def explanation(sentence: str, language: Language) -> str:
    """A message that may quote anyone, as Markdown. Its values are escaped, and so is all of a plain string."""
    quoting = language.escaping(partial(plain, limit=MAX_FAILURE_LENGTH))
    return cut(quoting.render(sentence), MAX_FAILURE_LENGTH)


def inside(parent: object) -> list[Any]:
    """The components that a received message or component holds directly."""
    # discord.py has an attribute for each kind of parent, and sets only that one.
    held: list[Any] = []
    for attribute in ("components", "children", "items"):
        held.extend(getattr(parent, attribute, ()))
    accessory = getattr(parent, "accessory", None)
    if accessory:
        held.append(accessory)
    return held


def walk(parent: object) -> Iterator[Any]:
    """Every component of a received message, at any depth."""
    for component in inside(parent):
        yield component
        yield from walk(component)


def tagged(message: discord.Message, tag: int) -> Any:
    """The component of a received message that was sent with that numeric ID, or `None`."""
    for component in walk(message):
        if getattr(component, "id", None) == tag:
            return component
    return None
