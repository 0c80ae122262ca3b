"""Enough of a search to make it again, small enough for a button's custom ID. It holds IDs, and no picture or URL."""

import base64
import hashlib
import struct
from dataclasses import dataclass
from typing import Self

from bot.imaging.loader import Media
from bot.sources.inquiry import PLATFORMS, Inquiry
from bot.sources.links import MessageLink

PATTERN = r"[A-Za-z0-9_-]{44}"
_LAYOUT = struct.Struct(">3Q7sBB")  # posted buttons hold this, so it cannot change
_SITES = (None, *PLATFORMS.values())


@dataclass(frozen=True)
class Bookmark:
    message: MessageLink | None
    avatar_of: int | None
    picture: bytes
    site: str | None
    everywhere: bool
    confidential: bool
    several: bool  # whether the message's other pictures are on offer
    spoiler: bool
    age_restricted: bool  # whether the card was drawn for such a place

    @classmethod
    def of(cls, inquiry: Inquiry, *, age_restricted: bool) -> Self:
        several = len(inquiry.media) > 1
        flags = inquiry.everywhere, inquiry.confidential, several, inquiry.picture.spoiler, age_restricted
        site = inquiry.site if inquiry.site in _SITES else None
        return cls(inquiry.message, inquiry.avatar_of, _digest(inquiry.picture), site, *flags)

    @classmethod
    def read(cls, text: str) -> Self:
        guild, channel, subject, picture, site, bits = _LAYOUT.unpack(base64.urlsafe_b64decode(text))
        message = MessageLink(guild or None, channel, subject) if channel else None
        flags = (bool(bits >> place & 1) for place in range(5))
        return cls(message, None if message else subject or None, picture, _SITES[site], *flags)

    def __str__(self) -> str:
        link = self.message or MessageLink(None, 0, self.avatar_of or 0)
        flags = self.everywhere, self.confidential, self.several, self.spoiler, self.age_restricted
        bits = sum(flag << place for place, flag in enumerate(flags))
        ids = link.guild_id or 0, link.channel_id, link.message_id
        return base64.urlsafe_b64encode(_LAYOUT.pack(*ids, self.picture, _SITES.index(self.site), bits)).decode()

    def is_of(self, media: Media) -> bool:
        """A message can be edited and an avatar changed."""
        return _digest(media) == self.picture


def _digest(media: Media) -> bytes:
    return hashlib.blake2b((media.key or media.url).encode(errors="replace"), digest_size=7).digest()
