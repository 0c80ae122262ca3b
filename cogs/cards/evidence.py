"""An upload's text and previews on a card. They exist nowhere else, so they are carried over when it is redrawn."""

import io
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import discord
from discord import ui

from bot.i18n import ENGLISH, Language
from bot.moderation.ports import Evidence
from cogs.cards.card import Part, tagged, walk
from cogs.cards.text import cut, escape, length

MAX_FILES_PER_MESSAGE = 10
MAX_INLINE_QUOTE_LENGTH = 600  # a longer text is attached as a file
MAX_INLINE_QUOTE_LINES = 8
MAX_QUOTE_LENGTH = 2000  # where no file can be attached
MAX_EXCERPT_LENGTH = 200
EXCERPT_LINES = 3

_QUOTE_TAG = 2002
_FIRST_PREVIEW = "SPOILER_preview.jpg"
_TEXT_FILE = "message.txt"


class Shown(NamedTuple):
    """A preview on a card."""

    filename: str
    caption: str | None = None


@dataclass(frozen=True)
class CardEvidence:
    """What a card shows of its evidence."""

    quote: str = ""
    preview: bool = False  # whether it has any
    text_file: bool = False
    previews: tuple[Shown, ...] = ()

    @classmethod
    def on(cls, card: discord.Message) -> Self:
        """The evidence on a card that has been posted."""
        quote = tagged(card, _QUOTE_TAG)
        previews = tuple(Shown(_filename(part.media), part.description) for part in _previews_on(card))
        return cls(quote.content if quote else "", bool(previews), _text_file_on(card) is not None, previews)

    @classmethod
    def of(
        cls, evidence: Evidence | None, *, attach: bool, language: Language = ENGLISH
    ) -> tuple[Self, list[discord.File]]:
        """The evidence for a new card, and the files to send with it."""
        if evidence is None:
            return cls("-# " + language.say("The message's text is no longer available.")), []
        if evidence.earlier_card:
            link = evidence.earlier_card.link
            return cls("-# " + language.say("The text and previews are on the [earlier card]({link}).", link=link)), []
        quote = quoted(evidence.text)
        if not attach:
            return cls(cut(quote, MAX_QUOTE_LENGTH)), []

        shown, files = cls(cut(quote, MAX_QUOTE_LENGTH)).adding(evidence, language)
        is_long = length(quote) > MAX_INLINE_QUOTE_LENGTH or quote.count("\n") >= MAX_INLINE_QUOTE_LINES
        if not is_long or len(files) == MAX_FILES_PER_MESSAGE:
            return shown, files
        excerpt = cut("\n".join(quote.split("\n")[:EXCERPT_LINES]), MAX_EXCERPT_LENGTH)
        files.append(as_file(evidence.text.encode(errors="replace"), _TEXT_FILE))
        return replace(shown, quote=excerpt, text_file=True), files

    def adding(self, evidence: Evidence, language: Language) -> tuple[Self, list[discord.File]]:
        """This with more previews, and their files."""
        wanted: list[tuple[bytes, str | None]] = []
        for preview in evidence.previews:
            wanted.append((preview.jpeg, language.say("Picture {number}", number=preview.position)))
        if evidence.preview and not wanted:
            wanted.append((evidence.preview, None))

        previews = list(self.previews)
        files = []
        for jpeg, caption in wanted:
            filename = f"SPOILER_preview-{len(previews) + 1}.jpg" if previews else _FIRST_PREVIEW
            previews.append(Shown(filename, caption))
            files.append(as_file(jpeg, filename))
        return replace(self, preview=bool(previews), previews=tuple(previews)), files

    def without_files(self) -> Self:
        """This as text only."""
        return type(self)(self.quote)

    def within(self, room: int) -> Self:
        """This with its quote cut to fit."""
        return replace(self, quote=cut(self.quote, max(room, 2)))

    def under(self, heading: str) -> list[Part | str | None]:
        """The top of a card: one preview goes beside the heading, and several below it."""
        previews = self.previews
        if self.preview and not previews:
            previews = (Shown(_FIRST_PREVIEW),)
        parts: list[Part | str | None] = []
        if len(previews) > 1:
            parts += [heading, ui.MediaGallery(*map(_gallery_item, previews))]
        elif previews:
            thumbnail = ui.Thumbnail[Any](_address(previews[0].filename), description=previews[0].caption, spoiler=True)
            parts.append(ui.Section(heading, accessory=thumbnail))
        else:
            parts.append(heading)
        if self.quote:
            parts.append(ui.TextDisplay(self.quote, id=_QUOTE_TAG))
        if self.text_file:
            parts.append(ui.File(_address(_TEXT_FILE)))
        return parts


@dataclass(frozen=True)
class _Attached:
    """A file that an edit keeps. A component finds it again only if the edit gives its name as well as its ID."""

    id: int
    filename: str

    def to_dict(self) -> dict[str, str]:
        return {"id": str(self.id), "filename": self.filename}


def kept_files(card: discord.Message) -> list[Any]:
    """The evidence's files, as an edit must list them. Discord does not always list a component's file itself."""
    listed_ids = {file.filename: file.id for file in card.attachments}
    kept = []
    for part in filter(None, [*_previews_on(card), _text_file_on(card)]):
        filename = _filename(part.media)
        attachment_id = part.media.attachment_id or listed_ids.get(filename)
        if attachment_id:
            kept.append(_Attached(attachment_id, filename))
    return kept


def quoted(text: str) -> str:
    """Somebody's text as a quotation, from which no formatting, mention or link comes."""
    lines = escape(text.strip()).split("\n")
    return "\n".join(f"> {line}" for line in lines if line.strip())


def as_file(data: bytes, name: str) -> discord.File:
    """Bytes as a file to send."""
    return discord.File(io.BytesIO(data), name)


def _previews_on(card: discord.Message) -> list[Any]:
    kinds = (discord.ThumbnailComponent, discord.MediaGalleryItem)
    return [
        part for part in walk(card) if isinstance(part, kinds) and _filename(part.media).startswith("SPOILER_preview")
    ]


def _text_file_on(card: discord.Message) -> discord.FileComponent | None:
    for part in walk(card):
        if isinstance(part, discord.FileComponent) and _filename(part.media) == _TEXT_FILE:
            return part
    return None


def _gallery_item(preview: Shown) -> discord.MediaGalleryItem:
    return discord.MediaGalleryItem(_address(preview.filename), description=preview.caption, spoiler=True)


def _filename(media: discord.UnfurledMediaItem) -> str:
    path, _, _ = media.url.partition("?")
    return path.rpartition("/")[2]


def _address(filename: str) -> str:
    return f"attachment://{filename}"
