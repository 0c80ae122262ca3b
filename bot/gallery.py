"""Anime pictures for `/neko`: reading a request as people type it, and keeping unfit pictures out."""

import asyncio
import itertools
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from bot.cache import Cache
from bot.clients.nekosia import CATEGORIES, MAX_PICTURES_PER_REQUEST, Artwork, Nekosia
from bot.errors import PurrviewError
from bot.net.errors import ServiceError
from bot.safety.gate import Check, Gate
from bot.safety.tags import is_sexualising
from bot.tasks import Tasks

ROUNDS = 3
AUTOCOMPLETE_PATIENCE = 1.5
MOST_SUGGESTIONS = 25
LONGEST_SUGGESTION = 100
_CATEGORIES = {category.replace("-", ""): category for category in CATEGORIES}
_SUGGESTED_CATEGORIES = [category for category in CATEGORIES if not is_sexualising(category)]
_COMMA = r"[,\uff0c\u3001]"


def tag(text: str) -> str:
    """`White Hair` as Nekosia spells it: `white-hair`."""
    visible = "".join(c if c.isprintable() else " " for c in text.lower())
    return re.sub(r"[\s_`-]+", "-", visible).strip("-#")


def tags(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(tag, re.split(_COMMA, text)))))


@dataclass(frozen=True)
class PictureRequest:
    category: str = "random"
    tags: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    count: int = 1

    @classmethod
    def typed(cls, category: str = "", wanted: str = "", unwanted: str = "", count: int = 1) -> Self:
        """A category that Nekosia does not have is searched as a tag."""
        known = _CATEGORIES.get(tag(category).replace("-", ""))
        return cls(known or "random", tags(wanted if known else f"{category},{wanted}"), tags(unwanted), count)

    def require_allowed(self) -> None:
        if any(map(is_sexualising, (self.category, *self.tags))):
            raise PurrviewError(
                "Purrview does not look for sexualising tags, in any channel. Pick tags from the suggestions."
            )

    def is_met_by(self, art: Artwork) -> bool:
        """Nekosia may answer with a picture that has only some of the tags."""
        if art.tags is None:
            return True
        carried = _tags_of(art)
        return carried.issuperset(self.tags) and carried.isdisjoint(self.exclude)

    def __str__(self) -> str:
        wanted = f" with {', '.join(self.tags)}" if self.tags else ""
        return self.category + wanted + (f" without {', '.join(self.exclude)}" if self.exclude else "")


class NoPicture(PurrviewError):
    pass


class Gallery:
    def __init__(self, nekosia: Nekosia, gate: Gate, tasks: Tasks) -> None:
        self._nekosia, self._gate, self._tasks = nekosia, gate, tasks
        self._tags: Cache[None, list[str]] = Cache("tags", size=1, lifetime=24 * 3600)

    async def pick(self, request: PictureRequest, *, user_id: int, age_restricted: bool = False) -> list[Artwork]:
        """Up to `request.count` pictures. One that is flagged, sexualising or not what was asked for is replaced."""
        request.require_allowed()
        chosen: list[Artwork] = []
        offered: dict[str, Artwork] = {}
        # A full batch costs one request like any other, so replacements are asked for with plenty to spare.
        for count in (request.count, *[MAX_PICTURES_PER_REQUEST] * (ROUNDS - 1)):
            try:
                batch = await self._nekosia.images(
                    request.category, user_id=user_id, count=count, tags=request.tags, exclude=request.exclude
                )
            except ServiceError:
                if not chosen:
                    raise
                break
            fresh = {art.id: art for art in batch if art.id not in offered}
            offered |= fresh
            suitable = [art for art in fresh.values() if _allowed(art) and request.is_met_by(art)]
            suitable = suitable[: request.count - len(chosen)]
            fit = await asyncio.gather(*(self._fit(art) for art in suitable))
            chosen += itertools.compress(suitable, fit)
            if len(chosen) in (request.count, len(offered)) or not fresh:
                break
        if not any(map(request.is_met_by, offered.values())):
            raise NoPicture(f"Nekosia has no picture for {request}. Try fewer tags, or pick them from the suggestions.")
        if not chosen:
            raise NoPicture(
                f"The pictures that Nekosia offered for {request} did not pass the safety check. Try again."
            )
        return chosen

    async def by_id(self, image_id: str, *, age_restricted: bool = False) -> Artwork:
        art = await self._nekosia.image(image_id.strip().lower())
        if art is None:
            raise NoPicture(f"Nekosia has no picture with the id {image_id.strip()}.")
        if art.rating.lower() != "safe":
            raise NoPicture("That picture is not rated safe, so Purrview does not show it.")
        if not _allowed(art):
            raise NoPicture("That picture has a sexualising tag, so Purrview does not show it in any channel.")
        if not await self._fit(art):
            raise NoPicture("That picture did not pass the safety check, so Purrview does not show it.")
        return art

    @staticmethod
    def suggest_categories(typed: str) -> list[str]:
        return _closest(tag(typed), _SUGGESTED_CATEGORIES)[:MOST_SUGGESTIONS]

    async def suggest_tags(self, typed: str, *, excluding: bool = False) -> list[str]:
        """Completions of the last entry in a list of tags, each with the entries before it."""
        *before, last = re.split(_COMMA, typed)
        earlier = [name for name in tags(",".join(before)) if excluding or not is_sexualising(name)]
        known = (name for name in await self._known_tags() if name not in earlier)
        whole = (", ".join([*earlier, name]) for name in _closest(tag(last), known))
        return [text for text in whole if len(text) <= LONGEST_SUGGESTION][:MOST_SUGGESTIONS]

    async def _known_tags(self) -> Sequence[str]:
        """Discord will not wait, so a slow fetch goes on in the background, for the next keystroke."""
        if self._tags.peek(None) is None:
            if not self._tags.underway(None):
                self._tasks.start(self._fetch_tags())
                await asyncio.sleep(0)
            with suppress(TimeoutError, ServiceError):
                async with asyncio.timeout(AUTOCOMPLETE_PATIENCE):
                    await self._tags.settled(None)
        return self._tags.peek(None) or _SUGGESTED_CATEGORIES[1:]

    async def _fetch_tags(self) -> None:
        async def allowed_tags() -> list[str]:
            names = await self._nekosia.tags()
            return await asyncio.to_thread(lambda: [name for name in names if not is_sexualising(name)])

        with suppress(ServiceError):
            await self._tags.get(None, allowed_tags)

    async def _fit(self, art: Artwork) -> bool:
        """The same in every channel, whatever `age_restricted` says: most of these characters look young."""
        return await self._gate.check(art.shown, via=self._nekosia) is not Check.FLAGGED


def _tags_of(art: Artwork) -> set[str]:
    return {tag(name) for name in (art.category, *(art.tags or ())) if name}


def _allowed(art: Artwork) -> bool:
    """The rule in every channel."""
    return art.rating.lower() == "safe" and not any(map(is_sexualising, _tags_of(art)))


def _closest(typed: str, names: Iterable[str]) -> list[str]:
    return sorted((name for name in names if name and typed in name), key=lambda name: not name.startswith(typed))
