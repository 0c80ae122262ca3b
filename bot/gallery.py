"""Anime pictures for `/neko`: reading a request as people type it, and keeping unfit pictures out."""

import asyncio
import itertools
import re
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from bot.cache import Cache
from bot.clients.nekosia import CATEGORIES, MAX_PICTURES_PER_REQUEST, Artwork, Nekosia
from bot.errors import PurrviewError
from bot.i18n import message
from bot.net.errors import ServiceError
from bot.safety.gate import Check, Gate
from bot.safety.tags import is_sexualising
from bot.tasks import Tasks

MAX_REQUESTS_PER_PICK = 3
AUTOCOMPLETE_TIMEOUT_SECONDS = 1.5
# Discord's limits for autocomplete.
MAX_SUGGESTIONS = 25
MAX_SUGGESTION_LENGTH = 100

_CATEGORIES_WITHOUT_HYPHENS = {category.replace("-", ""): category for category in CATEGORIES}
_SUGGESTED_CATEGORIES = [category for category in CATEGORIES if not is_sexualising(category)]
_FALLBACK_TAGS = [category for category in _SUGGESTED_CATEGORIES if category != "random"]
_COMMA = r"[,\uff0c\u3001]"  # also as Chinese and Japanese keyboards type it

# Whether the server that a picture would be shown in has blocked it.
type IsBlocked = Callable[[Artwork], Awaitable[bool]]


def tag(text: str) -> str:
    """`White Hair` as Nekosia spells it: `white-hair`."""
    visible = "".join(map(_space_unless_printable, text.lower()))
    return re.sub(r"[\s_`-]+", "-", visible).strip("-#")


def tags(text: str) -> tuple[str, ...]:
    """The tags in a list with commas, each once."""
    spelled = [tag(entry) for entry in re.split(_COMMA, text)]
    return tuple(dict.fromkeys(name for name in spelled if name))


@dataclass(frozen=True)
class PictureRequest:
    """What a person asked `/neko` for."""

    category: str = "random"
    tags: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    count: int = 1

    @classmethod
    def typed(cls, category: str = "", wanted: str = "", unwanted: str = "", count: int = 1) -> Self:
        """The request for options as they were typed. A category that Nekosia does not have is searched as a tag."""
        known_category = _CATEGORIES_WITHOUT_HYPHENS.get(tag(category).replace("-", ""))
        if known_category:
            return cls(known_category, tags(wanted), tags(unwanted), count)
        return cls("random", tags(f"{category},{wanted}"), tags(unwanted), count)

    def require_allowed(self) -> None:
        """Raise if it asks for a sexualising tag. Excluding one is allowed."""
        if any(is_sexualising(name) for name in (self.category, *self.tags)):
            raise PurrviewError(
                message("Purrview does not look for sexualising tags, in any channel. Pick tags from the suggestions.")
            )

    def is_met_by(self, art: Artwork) -> bool:
        """Whether the picture has all the wanted tags and no excluded one. Nekosia may send one that has only some."""
        if art.tags is None:
            return True
        carried = _tags_of(art)
        return carried.issuperset(self.tags) and carried.isdisjoint(self.exclude)

    def describe(self, quoted: Callable[[str], str] = str) -> str:
        """The request in words. `quoted` can set the category and the lists of tags apart."""
        category = quoted(self.category)
        wanted = quoted(", ".join(self.tags))
        unwanted = quoted(", ".join(self.exclude))
        if self.tags and self.exclude:
            return message(
                "{category} with {tags} without {excluded}", category=category, tags=wanted, excluded=unwanted
            )
        if self.tags:
            return message("{category} with {tags}", category=category, tags=wanted)
        if self.exclude:
            return message("{category} without {excluded}", category=category, excluded=unwanted)
        return category

    def __str__(self) -> str:
        return str(self.describe())


class NoPicture(PurrviewError):
    """Nekosia has no picture for the request that may be shown."""


class Gallery:
    """Picks pictures from Nekosia, and suggests categories and tags.

    Its rules are the same in every channel, since most of these characters look young. So `age_restricted`, which
    is kept from 0.1, changes nothing.
    """

    def __init__(self, nekosia: Nekosia, gate: Gate, tasks: Tasks) -> None:
        self._nekosia = nekosia
        self._gate = gate
        self._tasks = tasks
        self._tags: Cache[None, list[str]] = Cache("tags", size=1, lifetime=24 * 3600)

    async def pick(
        self,
        request: PictureRequest,
        *,
        user_id: int,
        age_restricted: bool = False,
        is_blocked: IsBlocked | None = None,
    ) -> list[Artwork]:
        """Up to `request.count` pictures. One that is unfit, blocked or not what was asked for is replaced."""
        request.require_allowed()
        chosen: list[Artwork] = []
        offered: dict[str, Artwork] = {}
        batch_size = request.count
        for _ in range(MAX_REQUESTS_PER_PICK):
            try:
                batch = await self._nekosia.images(
                    request.category, user_id=user_id, count=batch_size, tags=request.tags, exclude=request.exclude
                )
            except ServiceError:
                if not chosen:
                    raise
                break
            fresh = {art.id: art for art in batch if art.id not in offered}
            offered |= fresh
            suitable = [art for art in fresh.values() if _is_allowed(art) and request.is_met_by(art)]
            still_needed = request.count - len(chosen)
            chosen += await self._showable(suitable[:still_needed], is_blocked)

            has_enough = len(chosen) == request.count
            has_no_more = len(chosen) == len(offered) or not fresh
            if has_enough or has_no_more:
                break
            # A full batch costs one request like any other, so replacements are asked for with plenty to spare.
            batch_size = MAX_PICTURES_PER_REQUEST

        if not chosen:
            raise _why_none(request, offered.values())
        return chosen

    async def by_id(
        self, image_id: str, *, age_restricted: bool = False, is_blocked: IsBlocked | None = None
    ) -> Artwork:
        """One picture, if it may be shown."""
        image_id = image_id.strip()
        art = await self._nekosia.image(image_id.lower())
        if art is None:
            raise NoPicture(message("Nekosia has no picture with the id {id}.", id=image_id))
        if art.rating.lower() != "safe":
            raise NoPicture(message("That picture is not rated safe, so Purrview does not show it."))
        if not _is_allowed(art):
            raise NoPicture(message("That picture has a sexualising tag, so Purrview does not show it in any channel."))
        if await self._is_flagged(art):
            raise NoPicture(message("That picture did not pass the safety check, so Purrview does not show it."))
        if is_blocked and await is_blocked(art):
            raise NoPicture(message("That picture is blocked in this server."))
        return art

    @staticmethod
    def suggest_categories(typed: str) -> list[str]:
        """The categories that fit what has been typed so far."""
        return _containing(tag(typed), _SUGGESTED_CATEGORIES)[:MAX_SUGGESTIONS]

    async def suggest_tags(self, typed: str, *, excluding: bool = False) -> list[str]:
        """Completions of the last entry in a list of tags, each with the entries before it."""
        *finished_entries, last_entry = re.split(_COMMA, typed)
        earlier = tags(",".join(finished_entries))
        if not excluding:
            earlier = tuple(name for name in earlier if not is_sexualising(name))
        unused = [name for name in await self._known_tags() if name not in earlier]
        completions = [", ".join([*earlier, name]) for name in _containing(tag(last_entry), unused)]
        return [text for text in completions if len(text) <= MAX_SUGGESTION_LENGTH][:MAX_SUGGESTIONS]

    async def _known_tags(self) -> Sequence[str]:
        # Discord will not wait for suggestions, so a slow fetch goes on in the background, for the next keystroke.
        if self._tags.peek(None) is None:
            if not self._tags.underway(None):
                self._tasks.start(self._fetch_tags())
                await asyncio.sleep(0)
            with suppress(TimeoutError, ServiceError):
                async with asyncio.timeout(AUTOCOMPLETE_TIMEOUT_SECONDS):
                    await self._tags.settled(None)
        return self._tags.peek(None) or _FALLBACK_TAGS

    async def _fetch_tags(self) -> None:
        async def allowed_tags() -> list[str]:
            names = await self._nekosia.tags()
            return await asyncio.to_thread(lambda: [name for name in names if not is_sexualising(name)])

        with suppress(ServiceError):
            await self._tags.get(None, allowed_tags)

    async def _showable(self, pictures: Sequence[Artwork], is_blocked: IsBlocked | None) -> list[Artwork]:
        async def may_show(art: Artwork) -> bool:
            if await self._is_flagged(art):
                return False
            try:
                return not (is_blocked and await is_blocked(art))
            except PurrviewError:  # it could not be compared with the blocklist, so it may be on it
                return False

        verdicts = await asyncio.gather(*map(may_show, pictures))
        return list(itertools.compress(pictures, verdicts))

    async def _is_flagged(self, art: Artwork) -> bool:
        return await self._gate.check(art.shown, via=self._nekosia) is Check.FLAGGED


def _why_none(request: PictureRequest, offered: Iterable[Artwork]) -> NoPicture:
    if any(request.is_met_by(art) for art in offered):
        return NoPicture(
            message(
                "The pictures that Nekosia offered for {request} did not pass the safety check. Try again.",
                request=request.describe(),
            )
        )
    return NoPicture(
        message(
            "Nekosia has no picture for {request}. Try fewer tags, or pick them from the suggestions.",
            request=request.describe(),
        )
    )


def _space_unless_printable(character: str) -> str:
    return character if character.isprintable() else " "


def _tags_of(art: Artwork) -> set[str]:
    names = [art.category, *(art.tags or ())]
    return {tag(name) for name in names if name}


def _is_allowed(art: Artwork) -> bool:
    return art.rating.lower() == "safe" and not any(is_sexualising(name) for name in _tags_of(art))


def _containing(typed: str, names: Iterable[str]) -> list[str]:
    """The names that contain what was typed. Those that start with it come first."""
    found = [name for name in names if name and typed in name]
    return sorted(found, key=lambda name: not name.startswith(typed))
