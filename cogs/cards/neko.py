"""The `/neko` card, and the request that its button carries."""

import re
from collections.abc import Sequence

import discord
from discord import ui

from bot.clients.nekosia import Artwork
from bot.gallery import PictureRequest
from bot.i18n import ENGLISH, Language
from cogs.cards.card import Card, Part, button, panel, row, tagged
from cogs.cards.text import joined, length, link, plain, safe_url

ANOTHER = r"neko:another:(?P<count>\d+)(?::(?P<request>.+))?"
_MAX_CUSTOM_ID_LENGTH = 100
_MAX_TEXT_LENGTH = 3950
_MAX_PICTURE_URL_LENGTH = 2000

# A request that is too long for the button's custom ID is carried by the values of a disabled list, in pieces.
_LONG_REQUEST_TAG = 1002
_CHARACTERS_PER_PIECE = 48  # a value holds 100 UTF-16 units

# Cards of 0.1 and 0.2 have their request only in this line, which was always in English.
_OLD_REQUEST_TAG = 1001
_OLD_REQUEST_LINE = r"-# `(?P<category>[^`]+)`(?: with `(?P<wanted>[^`]+)`)?(?: without `(?P<unwanted>[^`]+)`)?"


def pictures_card(pictures: Sequence[Artwork], request: PictureRequest | None, language: Language = ENGLISH) -> Card:
    """The pictures with their credit. With a `request`, the card shows it, and has the button that repeats it."""
    request_line = _request_line(request, language) if request else ""
    max_caption_length = (_MAX_TEXT_LENGTH - length(request_line)) // len(pictures)
    panels = [_picture(art, max_caption_length, language) for art in pictures]
    if request is None:
        return Card(*panels)
    return Card(*panels, ui.TextDisplay(request_line), *_controls(request, language))


def request_on(message: discord.Message | None, count: int, packed: str | None = None) -> PictureRequest:
    """The request that a card's Another repeats. `packed` is the end of the button's custom ID, if it has one."""
    if packed:
        return _unpack(packed, count)
    if message is None:
        return PictureRequest(count=count)

    long_request = tagged(message, _LONG_REQUEST_TAG)
    if long_request:
        pieces = [option.value.partition(":")[2] for option in long_request.options]
        return _unpack("".join(pieces), count)

    old_line = tagged(message, _OLD_REQUEST_TAG)
    old_request = re.match(_OLD_REQUEST_LINE, old_line.content) if old_line else None
    if old_request:
        return PictureRequest.typed(**old_request.groupdict(""), count=count)
    return PictureRequest(count=count)


def _pack(request: PictureRequest) -> str:
    """A request as one string. No tag has an underscore or a comma."""
    return "_".join([request.category, ",".join(request.tags), ",".join(request.exclude)])


def _unpack(packed: str, count: int) -> PictureRequest:
    category, _, tags = packed.partition("_")
    wanted, _, unwanted = tags.partition("_")
    return PictureRequest.typed(category, wanted, unwanted, count)


def _controls(request: PictureRequest, language: Language) -> list[Part | None]:
    label = language.say("Another")
    bare_id = f"neko:another:{request.count}"
    packed = _pack(request)
    whole_id = f"{bare_id}:{packed}"
    if length(whole_id) <= _MAX_CUSTOM_ID_LENGTH:
        return [row(button(label, whole_id))]
    return [row(_long_request(request, language)), row(button(label, bare_id))]


def _long_request(request: PictureRequest, language: Language) -> Part:
    packed = _pack(request)
    options = []
    for start in range(0, len(packed), _CHARACTERS_PER_PIECE):
        piece = packed[start : start + _CHARACTERS_PER_PIECE]
        options.append(discord.SelectOption(label="…", value=f"{start}:{piece}"))  # no two values may be equal
    tag_count = len(request.tags) + len(request.exclude)
    placeholder = language.say_plural("{count} tag", "{count} tags", count=tag_count)
    return ui.Select(
        custom_id="neko:request", options=options, placeholder=placeholder, disabled=True, id=_LONG_REQUEST_TAG
    )


def _request_line(request: PictureRequest, language: Language) -> str:
    # Tags have no backticks, so inside these they stay text.
    description = language.render(request.describe(lambda words: f"`{words}`"))
    return "-# " + joined([description, language.say("from Nekosia")])


def _picture(art: Artwork, max_caption_length: int, language: Language) -> Part:
    url = safe_url(art.shown, _MAX_PICTURE_URL_LENGTH)
    gallery = ui.MediaGallery[Card](discord.MediaGalleryItem(url)) if url else None
    return panel(gallery, _caption(art, max_caption_length, language), colour=_colour(art))


def _colour(art: Artwork) -> int | None:
    hexadecimal = re.fullmatch(r"#?([0-9a-fA-F]{6})", art.colour or "")
    return int(hexadecimal[1], 16) if hexadecimal else None


def _caption(art: Artwork, max_length: int, language: Language) -> str:
    """The credit, and as much else as fits, since ten pictures may share the room."""
    credit = _credit(art, language)
    links = _links(art, language)
    details = _details(art)
    while True:
        caption = joined([credit, joined(links), *details], "\n")
        if length(caption) <= max_length or not (details or links):
            return caption
        least_important = details or links
        least_important.pop()


def _credit(art: Artwork, language: Language) -> str:
    if art.artist:
        return language.say("Art by {artists}", artists=f"**{plain(art.artist, 60)}**")
    if art.copyright:
        return plain(art.copyright, 80)
    return language.say("Artist unknown")


def _links(art: Artwork, language: Language) -> list[str]:
    destinations = [
        (language.say("Profile"), art.profile),
        (language.say_in_context("where a picture is from", "Source"), art.source),
        (language.say("Full size"), art.original),
    ]
    return [link(label, url) for label, url in destinations if safe_url(url)]


def _details(art: Artwork) -> list[str]:
    details = []
    names = [plain(name, 60) for name in (art.character, art.title) if name]
    if names:
        details.append(f"-# {', '.join(names)}")
    details.append(f"-# id {plain(art.id, 24)}")  # the name of the option that takes it, so it is not translated
    return details
