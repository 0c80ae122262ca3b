"""Enough of a search to make it again, small enough for a button's custom ID. It holds IDs, and no picture or URL."""

import base64
import hashlib
import struct
from dataclasses import dataclass
from typing import Self

from bot.imaging.loader import Media
from bot.sources.links import MessageLink
from bot.sources.session import PLATFORMS, SearchSession

PATTERN = r"[A-Za-z0-9_-]{44}"
# Posted buttons hold these, so the layout cannot change, and a new flag goes at the end.
_LAYOUT = struct.Struct(">3Q7sBB")  # server, channel, message or avatar's owner; the picture's digest; site; flags
_FLAGS = ("everywhere", "confidential", "several", "spoiler", "age_restricted", "sensitive")
_SITES = (None, *PLATFORMS.values())


@dataclass(frozen=True)
class Bookmark:
    """What a card's controls carry, for when the bot no longer remembers the session. `str()` packs it."""

    message: MessageLink | None
    avatar_of: int | None
    picture_digest: bytes
    site: str | None
    everywhere: bool
    confidential: bool
    several: bool  # whether the other pictures of the message or post are on offer
    spoiler: bool
    age_restricted: bool  # whether the card was drawn for such a place
    sensitive: bool  # whether the picture's site marks it so

    @classmethod
    def of(cls, session: SearchSession, *, age_restricted: bool) -> Self:
        """The bookmark for a card of that session."""
        return cls(
            message=session.message,
            avatar_of=session.avatar_of,
            picture_digest=_digest(session.picture),
            site=session.site if session.site in _SITES else None,
            everywhere=session.everywhere,
            confidential=session.confidential,
            several=len(session.media) > 1,
            spoiler=session.picture.spoiler,
            age_restricted=age_restricted,
            sensitive=session.is_sensitive,
        )

    @classmethod
    def read(cls, text: str) -> Self:
        """Unpack a bookmark from a custom ID."""
        packed = base64.urlsafe_b64decode(text)
        guild_id, channel_id, subject_id, picture_digest, site_index, bits = _LAYOUT.unpack(packed)
        message = None
        avatar_of = None
        if channel_id:
            message = MessageLink(guild_id or None, channel_id, subject_id)
        elif subject_id:
            avatar_of = subject_id
        flags = {name: bool(bits & (1 << place)) for place, name in enumerate(_FLAGS)}
        return cls(message, avatar_of, picture_digest, _SITES[site_index], **flags)

    def __str__(self) -> str:
        if self.message:
            ids = (self.message.guild_id or 0, self.message.channel_id, self.message.message_id)
        else:
            ids = (0, 0, self.avatar_of or 0)
        bits = sum(1 << place for place, name in enumerate(_FLAGS) if getattr(self, name))
        packed = _LAYOUT.pack(*ids, self.picture_digest, _SITES.index(self.site), bits)
        return base64.urlsafe_b64encode(packed).decode()

    def is_of(self, media: Media) -> bool:
        """Whether that is the picture which was searched. A message or an avatar may have changed since."""
        return _digest(media) == self.picture_digest


def _digest(media: Media) -> bytes:
    identity = media.key or media.url
    return hashlib.blake2b(identity.encode(errors="replace"), digest_size=7).digest()
