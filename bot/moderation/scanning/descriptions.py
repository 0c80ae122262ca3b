"""Storing what flagged pictures can be blocked by, as their descriptions become ready."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.pictures import CheckedPicture
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store

UnderWay = Mapping[str, asyncio.Future[bytes | None]]


def under_way(checked: Sequence[CheckedPicture]) -> UnderWay:
    return {each.finding.sha256: each.description for each in checked if each.finding.sha256 and each.description}


async def finished(descriptions: UnderWay) -> dict[str, bytes]:
    return {sha256: data for sha256, description in descriptions.items() if (data := await description) is not None}


async def store_when_finished(store: Store, blocklists: Blocklists, guild_id: int, descriptions: UnderWay) -> None:
    """An entry that had only hashes for one of these files is described anew."""
    described = await finished(descriptions)
    with suppress(DatabaseUnavailable):  # then the picture can be blocked by its exact file, and described later
        await store.descriptions.add(guild_id, described)
        outdated = (await blocklists.of(guild_id)).outdated
        if anew := {sha256: data for sha256, data in described.items() if data and sha256 in outdated}:
            await store.marks.describe_anew(guild_id, anew)
            await blocklists.changed(guild_id)
