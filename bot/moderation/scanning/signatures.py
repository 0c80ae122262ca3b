"""Storing what flagged pictures can be blocked by, as their signatures become ready."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.pictures import CheckedPicture
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store

UnderWay = Mapping[str, asyncio.Future[bytes | None]]


def under_way(checked: Sequence[CheckedPicture]) -> UnderWay:
    return {each.finding.sha256: each.signature for each in checked if each.finding.sha256 and each.signature}


async def finished(signatures: UnderWay) -> dict[str, bytes]:
    return {sha256: data for sha256, signature in signatures.items() if (data := await signature) is not None}


async def store_when_finished(store: Store, blocklists: Blocklists, guild_id: int, signatures: UnderWay) -> None:
    """An entry that had only hashes for one of these files is described anew."""
    described = await finished(signatures)
    with suppress(DatabaseUnavailable):  # then the picture can be blocked by its exact file, and described later
        await store.signatures.add(guild_id, described)
        outdated = (await blocklists.of(guild_id)).outdated
        if anew := {sha256: data for sha256, data in described.items() if data and sha256 in outdated}:
            await store.marks.describe_anew(guild_id, anew)
            await blocklists.changed(guild_id)
