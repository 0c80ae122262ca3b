"""What a search engine must offer, and what it may offer besides."""

from collections.abc import Set as AbstractSet
from typing import Protocol, runtime_checkable

from bot.clients.matches import Candidates, Match


class Engine(Protocol):
    """A reverse search service."""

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
    """An engine whose doubtful results are worth checking against the picture."""

    async def candidates(self, png: bytes) -> Candidates:
        """Like `search`, with the results that the engine itself doubts."""


@runtime_checkable
class SendsSignature(Protocol):
    """An engine that computes a signature here, so that the picture never leaves the host."""

    signature_only: bool


def covers(engine: Engine, site: str | None) -> bool:
    """Whether the engine may have matches on `site`. `None` stands for any site."""
    return site is None or not isinstance(engine, Specialist) or site in engine.sites


def wants_frames(engine: Engine) -> bool:
    """Whether the engine knows only frames of videos."""
    return isinstance(engine, Specialist) and engine.frames_only


def gets_signature_only(engine: Engine) -> bool:
    """Whether the service is sent a signature in place of the picture."""
    return isinstance(engine, SendsSignature) and engine.signature_only


async def candidates(engine: Engine, png: bytes) -> Candidates:
    """The engine's matches, with its doubtful results if it offers them."""
    if isinstance(engine, OffersCandidates):
        return await engine.candidates(png)
    return Candidates(await engine.search(png))
