"""What all cards share."""

from collections.abc import Iterator
from typing import Any

import discord
from discord import ui

from cogs.cards.text import joined, plain, safe_url

PURPLE, GREEN, AMBER, RED, GREY = 0x9B7EDE, 0x3BA55D, 0xF0A732, 0xDA373C, 0x80848E
INTERIM_TAG = 1000
Part = ui.Item[Any]


class Card(ui.LayoutView):
    """A message's components. Clicks are routed by custom ID, so discord.py need not keep it."""

    def __init__(self, *parts: Part | None) -> None:
        super().__init__(timeout=None)
        for part in filter(None, parts):
            self.add_item(part)

    def is_finished(self) -> bool:
        return True


class Form(ui.Modal):
    """A modal with one field. Its submission is routed by custom ID, so discord.py need not keep it."""

    def __init__(self, title: str, custom_id: str, label: str, *, longest: int, hint: str | None = None) -> None:
        super().__init__(title=title, custom_id=custom_id)
        field = ui.TextInput[Any](custom_id="text", style=discord.TextStyle.paragraph, max_length=longest)
        self.add_item(ui.Label(text=label, description=hint, component=field))

    def is_finished(self) -> bool:
        return True


def panel(*parts: Part | str | None, colour: int | None = PURPLE, tag: int | None = None) -> Part:
    children = (ui.TextDisplay(part) if isinstance(part, str) else part for part in parts if part)
    return ui.Container(*children, accent_colour=colour, id=tag)


def beside(text: str, picture: str | None, *, spoiler: bool) -> Part | str:
    """`text` with a thumbnail at its side, if there is one."""
    return ui.Section(text, accessory=ui.Thumbnail(picture, spoiler=spoiler)) if picture else text


def row(*controls: Part | None) -> Part | None:
    present = [control for control in controls if control]
    return ui.ActionRow(*present) if present else None


def button(label: str, custom_id: str, style: discord.ButtonStyle = discord.ButtonStyle.secondary) -> Part:
    return ui.Button(label=label, custom_id=custom_id, style=style)


def pager(prefix: str, page: int, pages: int) -> list[Part]:
    """Buttons whose custom IDs are `prefix` and a page number."""
    steps = (("Previous", page - 1), ("Next", page + 1))
    return [button(label, f"{prefix}{target}") for label, target in steps if 0 <= target < pages]


def notice(markdown: str, colour: int = PURPLE) -> Card:
    return Card(panel(markdown, colour=colour))


def interim(markdown: str) -> Card:
    """An answer that says that the real one is still to come."""
    return Card(panel(markdown, colour=GREY, tag=INTERIM_TAG))


def failure(sentence: str, url: str | None = None) -> Card:
    """No link comes out of `sentence`, which may quote anyone. `url` follows it, and does open."""
    return notice(joined([plain(sentence, 1500), safe_url(url)], "\n"), AMBER)


def inside(parent: object) -> list[Any]:
    """What a received message or component holds. discord.py has a name for each kind, and sets only that one."""
    accessory = getattr(parent, "accessory", None)
    held = [part for name in ("components", "children", "items") for part in getattr(parent, name, ())]
    return [*held, accessory] if accessory else held


def walk(parent: object) -> Iterator[Any]:
    """Every component of a received message, at any depth."""
    for component in inside(parent):
        yield component
        yield from walk(component)


def tagged(message: discord.Message, tag: int) -> Any:
    """The component of a received message that was sent with that numeric ID, or `None`."""
    return next((part for part in walk(message) if getattr(part, "id", None) == tag), None)
