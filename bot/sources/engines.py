"""What a search engine must offer, and what it may offer besides."""

from collections.abc import Set as AbstractSet
from typing import Protocol, runtime_checkable

from bot.clients.matches import Candidates, Match


class Engine(Protocol):
    name: str

    async def search(self, png: bytes) -> list[Match]:
        """Likely matches only, best first. Raises `ServiceError` when it could not look."""


@runtime_checkable
class Specialist(Protocol):
    """An engine that says where it can help, so that its quota is not spent elsewhere."""

    sites: AbstractSet[str]
    frames_only: bool


@runtime_checkable
class OffersCandidates(Protocol):
    async def candidates(self, png: bytes) -> Candidates:
        """Like `search`, with the results that the engine itself doubts."""


def covers(engine: Engine, site: str | None) -> bool:
    return site is None or not isinstance(engine, Specialist) or site in engine.sites


def wants_frames(engine: Engine) -> bool:
    return isinstance(engine, Specialist) and engine.frames_only


async def candidates(engine: Engine, png: bytes) -> Candidates:
    if isinstance(engine, OffersCandidates):
        return await engine.candidates(png)
    return Candidates(await engine.search(png))
