"""The `/neko` card."""

import re
from collections.abc import Sequence

import discord
from discord import ui

from bot.clients.nekosia import Artwork
from bot.gallery import PictureRequest
from cogs.cards.card import Card, Part, button, panel, row, tagged
from cogs.cards.text import joined, length, link, plain, safe_url

ANOTHER = r"neko:another:(?P<count>\d+)"
# A custom ID is too short for tags, so Another reads them back from the line that shows them.
_REQUEST_TAG = 1001
_REQUEST = r"-# `(?P<category>[^`]+)`(?: with `(?P<wanted>[^`]+)`)?(?: without `(?P<unwanted>[^`]+)`)?"
_TEXT_BUDGET = 3950


def pictures_card(pictures: Sequence[Artwork], request: PictureRequest | None) -> Card:
    asked = _request_line(request) if request else ""
    budget = (_TEXT_BUDGET - length(asked)) // len(pictures)
    panels = [_picture(art, budget) for art in pictures]
    if not request:
        return Card(*panels)
    return Card(
        *panels, ui.TextDisplay(asked, id=_REQUEST_TAG), row(button("Another", f"neko:another:{request.count}"))
    )


def request_on(message: discord.Message | None, count: int) -> PictureRequest:
    line = tagged(message, _REQUEST_TAG) if message else None
    asked = re.match(_REQUEST, line.content) if line else None
    return PictureRequest.typed(**asked.groupdict("") if asked else {}, count=count)


def _request_line(request: PictureRequest) -> str:
    wanted = f" with `{', '.join(request.tags)}`" if request.tags else ""
    unwanted = f" without `{', '.join(request.exclude)}`" if request.exclude else ""
    return f"-# `{request.category}`{wanted}{unwanted} · from Nekosia"


def _picture(art: Artwork, budget: int) -> Part:
    colour = re.fullmatch(r"#?([0-9a-fA-F]{6})", art.colour or "")
    shown = safe_url(art.shown, 2000)
    gallery = ui.MediaGallery[Card](discord.MediaGalleryItem(shown)) if shown else None
    return panel(gallery, _caption(art, budget), colour=int(colour[1], 16) if colour else None)


def _caption(art: Artwork, budget: int) -> str:
    """The artist is always named. The rest goes, least important first, when ten pictures share the room."""
    if art.artist:
        credit = f"Art by **{plain(art.artist, 60)}**"
    else:
        credit = plain(art.copyright, 80) if art.copyright else "Artist unknown"
    links = [link(label, url) for label, url in (("Profile", art.profile), ("Source", art.source)) if safe_url(url)]
    links += [link("Full size", art.original)] if safe_url(art.original) else []
    about = joined((plain(name, 60) for name in (art.character, art.title) if name), ", ")
    details = [f"-# {line}" for line in (about, f"id {plain(art.id, 24)}") if line]
    while length(caption := joined([credit, joined(links), *details], "\n")) > budget:
        (details or links).pop()
    return caption
