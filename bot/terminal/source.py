"""`purrview source`: reverse search of a file."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path

from bot import logs
from bot.clients.matches import Match, Rating
from bot.config import Settings
from bot.errors import PurrviewError
from bot.imaging.loader import PictureFile
from bot.services import open_services
from bot.sources.merge import identity_of
from bot.sources.search import SearchResults
from bot.terminal.console import cell, open_console


def run(path: Path, *, everywhere: bool) -> int:
    settings = Settings.load()
    logs.configure(settings)
    console, aside = open_console(), open_console(stderr=True)
    printed: set[str] = set()

    async def report(found: SearchResults) -> None:
        for match in found.matches:
            if identity_of(match) not in printed:
                printed.add(identity_of(match))
                console.print(cell(_describe(match), "bold"), soft_wrap=True)
                console.print(cell(f"  {match.url or 'No link'}"), soft_wrap=True)
                if match.artists_post:
                    console.print(cell(f"  Artist's post: {match.artists_post}"), soft_wrap=True)
        if found.awaited:
            aside.print(f"Waiting for {', '.join(found.awaited)}.")

    results = asyncio.run(_find(settings, path, everywhere, report))
    if not results.answered:
        raise PurrviewError("\n".join(results.failures))
    if not results.matches:
        console.print(f"No match from {', '.join(results.answered)}.")
    for note in results.notes:
        console.print(cell(note), soft_wrap=True)
    for failure in results.failures:
        aside.print(cell(failure, "yellow"), soft_wrap=True)
    return 0 if results.matches else 1


async def _find(
    settings: Settings, path: Path, everywhere: bool, report: Callable[[SearchResults], Awaitable[None]]
) -> SearchResults:
    async with open_services(settings) as services:
        file = await asyncio.to_thread(PictureFile.read, path, services.pool, quick=False)
        query = await services.search.prepare(await file.picture())
        await report(results := await services.search.find(query, everywhere=everywhere, meanwhile=report))
        return results


def _describe(match: Match) -> str:
    """A terminal shows no picture, so nothing is withheld. What is not rated safe says so."""
    parts = [
        f"{'Exact' if match.exact else 'Probable'} match on {match.site}",
        match.title,
        match.chapter,
        match.episode and f"episode {match.episode}",
        match.time and f"at {match.time}",
        f"{'art' if match.by_artist else 'posted'} by {', '.join(match.authors)}" if match.authors else None,
        {Rating.SAFE: None, Rating.UNRATED: "unrated", Rating.ADULT: "rated adult"}[match.rating],
    ]
    return ", ".join(filter(None, parts))
