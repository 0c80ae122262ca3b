"""Nekosia: anime pictures with their artists."""

import re
from collections.abc import Sequence
from functools import partial

from pydantic import AliasChoices, AliasPath, Field

from bot.clients.lenient import Each, Lenient, Link, Maybe, Results
from bot.i18n import message
from bot.net.errors import Refused
from bot.net.messages import Answer, Request
from bot.net.service import Limits, Rate, Service
from bot.net.web import downloaded

BASE = "https://api.nekosia.cat/api/v1"
MAX_PICTURES_PER_REQUEST = 20

# Each of these carries Nekosia's safety filters. `nothing`, which skips them, is left out on purpose.
CATEGORIES = (
    *("random", "catgirl", "foxgirl", "wolfgirl", "animal-ears", "tail", "tail-with-ribbon", "tail-from-under-skirt"),
    *("cute", "cuteness-is-justice", "blue-archive", "girl", "young-girl", "maid", "maid-uniform", "vtuber"),
    *("w-sitting", "lying-down", "hands-forming-a-heart", "wink", "valentine", "headphones", "thigh-high-socks"),
    *("knee-high-socks", "white-tights", "black-tights", "heterochromia", "uniform", "sailor-uniform", "hoodie"),
    *("ribbon", "white-hair", "blue-hair", "long-hair", "blonde", "blue-eyes", "purple-eyes"),
)


class Artwork(Lenient, frozen=True):
    """One of Nekosia's pictures, with its credit."""

    id: str
    rating: str = Field(validation_alias=AliasChoices(AliasPath("rating", "rating"), "rating"))
    original: Link = Field(validation_alias=AliasPath("image", "original", "url"))
    compressed: Maybe[Link] = Field(None, validation_alias=AliasPath("image", "compressed", "url"))
    colour: Maybe[str] = Field(None, validation_alias=AliasPath("colors", "main"))
    artist: Maybe[str] = Field(None, validation_alias=AliasPath("attribution", "artist", "username"))
    profile: Maybe[Link] = Field(None, validation_alias=AliasPath("attribution", "artist", "profile"))
    copyright: Maybe[str] = Field(None, validation_alias=AliasPath("attribution", "copyright"))
    source: Maybe[Link] = Field(None, validation_alias=AliasPath("source", "url"))
    title: Maybe[str] = Field(None, validation_alias=AliasPath("anime", "title"))
    character: Maybe[str] = Field(None, validation_alias=AliasPath("anime", "character"))
    category: Maybe[str] = None
    tags: Each[str] | None = None

    @property
    def shown(self) -> str:
        """The address of the copy that a card shows."""
        return self.compressed or self.original


class _Batch(Lenient, frozen=True):
    images: Results[Artwork] | None


class _Tags(Lenient, frozen=True):
    tags: Each[str]


class Nekosia(Service):
    """The client for Nekosia's API and its CDN."""

    name = "Nekosia"
    # A little under the 300 and 600 requests that Nekosia allows, since repeated excess earns a permanent block.
    limits = Limits(
        at_once=12,
        rates={"api.nekosia.cat": Rate(290, 300, burst=40), "cdn.nekosia.cat": Rate(580, 300, burst=80)},
        pause_after_429=300,
    )

    async def images(
        self,
        category: str,
        *,
        user_id: int | None,
        count: int = 1,
        tags: Sequence[str] = (),
        exclude: Sequence[str] = (),
    ) -> list[Artwork]:
        """Safe-rated pictures that this person has not seen lately, or none if nothing matches."""
        if category not in CATEGORIES:
            raise Refused(message("Nekosia has no category named {category}.", category=category))
        params = {"count": str(count), "rating": "safe"}
        if user_id:
            params["session"] = "id"
            params["id"] = str(user_id)
        if tags:
            params["additionalTags"] = ",".join(tags)
        if exclude:
            params["blacklistedTags"] = ",".join(exclude)
        return await self._call(Request("GET", f"{BASE}/images/{category}", params), self._read)

    async def image(self, image_id: str) -> Artwork | None:
        """One picture, of any rating."""
        if not re.fullmatch(r"[0-9a-f]{24}", image_id):
            raise Refused(message("A picture's id is 24 characters long, all 0-9 or a-f."))
        found = await self._call(Request("GET", f"{BASE}/getImageById/{image_id}"), self._read)
        return found[0] if found else None

    async def tags(self) -> list[str]:
        """Every tag that Nekosia knows, sexualising ones included."""
        found = await self._call(Request("GET", f"{BASE}/tags"), partial(self._parse, _Tags))
        return found.tags

    async def download(self, url: str, max_bytes: int) -> Answer:
        """A file from its CDN, which has a rate limit of its own."""
        return await self._call(Request("GET", url, follow_redirects=True, max_bytes=max_bytes), downloaded)

    def _read(self, answer: Answer) -> list[Artwork]:
        fields = answer.fields
        if answer.status == 400 and fields.get("success") is False:
            return []
        if "images" not in fields:
            return [self._parse(Artwork, answer)]
        return self._parse(_Batch, answer).images or []
