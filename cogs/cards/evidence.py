"""A post's text and preview on a card. They exist nowhere else, so they are carried over whenever it is redrawn."""

import io
from dataclasses import dataclass, replace
from typing import Any, Self

import discord
from discord import ui

from bot.moderation.ports import Evidence
from cogs.cards.card import Part, beside, tagged, walk
from cogs.cards.text import cut, escape, length

_QUOTE_TAG = 2002
_PREVIEW, _TEXT = "SPOILER_preview.jpg", "message.txt"
_SHORT_QUOTE, _SHORT_LINES, _LONG_QUOTE = 600, 8, 2000


@dataclass(frozen=True)
class CardEvidence:
    quote: str = ""
    preview: bool = False
    text_file: bool = False

    @classmethod
    def on(cls, card: discord.Message) -> Self:
        quote, shown = tagged(card, _QUOTE_TAG), _media_on(card)
        return cls(quote.content if quote else "", _PREVIEW in shown, _TEXT in shown)

    @classmethod
    def of(cls, evidence: Evidence | None, *, attach: bool) -> tuple[Self, list[discord.File]]:
        if evidence is None:
            return cls("-# The message's text is no longer available."), []
        quote = quoted(evidence.text)
        long = length(quote) > _SHORT_QUOTE or quote.count("\n") >= _SHORT_LINES
        if not attach:
            return cls(cut(quote, _LONG_QUOTE)), []
        files = [as_file(evidence.preview, _PREVIEW)] if evidence.preview else []
        if long:
            files.append(as_file(evidence.text.encode(errors="replace"), _TEXT))
            quote = cut("\n".join(quote.split("\n")[:3]), 200)
        return cls(quote, bool(evidence.preview), long), files

    def within(self, room: int) -> Self:
        return replace(self, quote=cut(self.quote, max(room, 2)))

    def under(self, heading: str) -> list[Part | str | None]:
        return [
            beside(heading, f"attachment://{_PREVIEW}" if self.preview else None, spoiler=True),
            ui.TextDisplay(self.quote, id=_QUOTE_TAG) if self.quote else None,
            ui.File(f"attachment://{_TEXT}") if self.text_file else None,
        ]


@dataclass(frozen=True)
class _Attached:
    """All that an edit needs to keep a file. Discord does not list a component's file as an attachment."""

    id: int

    def to_dict(self) -> dict[str, str]:
        return {"id": str(self.id)}


def kept_files(card: discord.Message) -> list[Any]:
    """The evidence's files, for an edit that replaces the card's others."""
    listed = {file.filename: file.id for file in card.attachments}
    ids = (media.attachment_id or listed.get(name) for name, media in _media_on(card).items())
    return [_Attached(each) for each in ids if each]


def quoted(text: str) -> str:
    return "\n".join(f"> {line}" for line in escape(text.strip()).split("\n") if line.strip())


def as_file(data: bytes, name: str) -> discord.File:
    return discord.File(io.BytesIO(data), name)


def _media_on(card: discord.Message) -> dict[str, discord.UnfurledMediaItem]:
    found = {}
    for part in walk(card):
        if isinstance(part, discord.ThumbnailComponent):
            found[_PREVIEW] = part.media
        elif isinstance(part, discord.FileComponent) and part.media.url.partition("?")[0].endswith(_TEXT):
            found[_TEXT] = part.media
    return found
