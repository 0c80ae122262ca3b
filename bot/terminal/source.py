"""`purrview source`: reverse search of a file or a link."""

import asyncio
import os
import re
from pathlib import Path

from bot import logs
from bot.clients.matches import Match, Rating
from bot.config import Settings
from bot.errors import PurrviewError
from bot.imaging.loader import PictureFile
from bot.services import Services, open_services
from bot.sources.links import BadLink, FileLink, read_link
from bot.sources.merge import identity_of
from bot.sources.search import Query, Search, SearchResults
from bot.terminal.console import cell, open_console

# A link with its scheme, or a site's name and a path.
_LINK = re.compile(r"\W*https?://|([a-z0-9-]+\.)+[a-z]{2,}/", re.IGNORECASE)
# A terminal shows no picture, so nothing is withheld. What is not rated safe says so.
_RATING_REMARKS = {Rating.UNRATED: "unrated", Rating.ADULT: "rated adult"}


class _Report:
    """Prints one picture's matches as they come in, and then how the search went."""

    def __init__(self) -> None:
        self._output = open_console()
        self._errors = open_console(stderr=True)
        self._printed: set[str] = set()

    async def update(self, found: SearchResults) -> None:
        for match in found.matches:
            if identity_of(match) not in self._printed:
                self._printed.add(identity_of(match))
                self._print_match(match)
        if found.awaited:
            self._errors.print(f"Waiting for {', '.join(found.awaited)}.")

    def finish(self, results: SearchResults) -> None:
        if not results.answered:
            raise PurrviewError("\n".join(results.failures))
        if not results.matches:
            self._print(f"No match from {', '.join(results.answered)}.")
        for note in results.notes:
            self._print(note)
        for failure in results.failures:
            self._errors.print(cell(failure, "yellow"), soft_wrap=True)

    def _print_match(self, match: Match) -> None:
        self._print(_describe(match), "bold")
        self._print(f"  {match.url or 'No link'}")
        if match.artists_post:
            self._print(f"  Artist's post: {match.artists_post}")
        if match.characters:
            self._print(f"  Characters: {', '.join(match.characters)}")
        if match.series:
            self._print(f"  Series: {', '.join(match.series)}")

    def _print(self, text: str, style: str = "") -> None:
        self._output.print(cell(text, style), soft_wrap=True)


def run(path: str | Path, *, everywhere: bool) -> int:
    """Search a file, or the pictures behind a link. Returns the exit status, which is 1 if nothing is found."""
    settings = Settings.load()
    logs.configure(settings)
    found_any = asyncio.run(_search(settings, _link_in(path) or Path(path), everywhere=everywhere))
    return 0 if found_any else 1


def _link_in(argument: str | Path) -> FileLink | None:
    if isinstance(argument, Path) or not _LINK.match(argument) or os.path.exists(argument):  # noqa: PTH110 - never raises
        return None
    link = read_link(argument)
    if not isinstance(link, FileLink):
        raise BadLink("A Discord message can be searched only in Discord. Copy the link of its picture instead.")
    return link


async def _search(settings: Settings, target: Path | FileLink, *, everywhere: bool) -> bool:
    async with open_services(settings) as services:
        if isinstance(target, FileLink):
            return await _search_link(services.search, target, everywhere=everywhere)
        return await _search_file(services, target, everywhere=everywhere)


async def _search_file(services: Services, path: Path, *, everywhere: bool) -> bool:
    file = await asyncio.to_thread(PictureFile.read, path, services.pool, quick=False)
    query = await services.search.prepare(await file.picture())
    return await _search_picture(services.search, query, everywhere=everywhere)


async def _search_link(search: Search, link: FileLink, *, everywhere: bool) -> bool:
    """Search the picture that the link singles out, or else each of its pictures."""
    linked = await search.follow(link)
    if linked.position is not None or len(linked.media) == 1:
        query = linked.query or await search.fetch(linked.media[linked.position or 0])
        return await _search_picture(search, query, everywhere=everywhere)

    found_any = False
    for number, media in enumerate(linked.media, start=1):
        open_console().print(f"Picture {number} of {len(linked.media)}")
        try:
            found_any |= await _search_picture(search, await search.fetch(media), everywhere=everywhere)
        except PurrviewError as error:
            open_console(stderr=True).print(cell(error.message, "yellow"), soft_wrap=True)
    return found_any


async def _search_picture(search: Search, query: Query, *, everywhere: bool) -> bool:
    report = _Report()
    results = await search.find(query, everywhere=everywhere, meanwhile=report.update)
    await report.update(results)
    report.finish(results)
    return bool(results.matches)


def _describe(match: Match) -> str:
    certainty = "Exact" if match.exact else "Probable"
    parts = [f"{certainty} match on {match.site}", match.title, match.chapter]
    if match.episode:
        parts.append(f"episode {match.episode}")
    if match.time:
        parts.append(f"at {match.time}")
    if match.authors:
        role = "art" if match.by_artist else "posted"
        parts.append(f"{role} by {', '.join(match.authors)}")
    parts.append(_RATING_REMARKS.get(match.rating))
    return ", ".join(part for part in parts if part)
