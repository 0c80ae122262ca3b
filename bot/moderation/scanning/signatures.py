"""Storing the signatures of cases' pictures, by which a moderator can block one whose file is gone."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from bot.matching import is_flagged
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import FeatureCache
from bot.moderation.scanning.pictures import CheckedPicture
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store


class SignatureKeeper:
    """Takes signatures from memory to the database."""

    def __init__(self, store: Store, blocklists: Blocklists, features: FeatureCache) -> None:
        self._store = store
        self._blocklists = blocklists
        self._queue = features.signatures

    async def store_when_ready(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        """Wait for the signatures that a scan has started, and store them. It can take long in a flood."""
        signatures = {}
        for picture in checked:
            if picture.signature is None or picture.finding.sha256 is None:
                continue
            signature = await asyncio.shield(picture.signature)  # other uploads of that file share it
            if signature is not None:
                signatures[picture.finding.sha256] = signature
        with suppress(DatabaseUnavailable):  # `store_now` tries again before a decision
            await self._save(guild_id, signatures)

    async def store_now(self, guild_id: int, hashes: Iterable[str | None]) -> dict[str, bytes]:
        """Finish and store those of these files' signatures that are still in memory, and return them.

        A card can be quicker than its pictures' signatures, so call this before a decision that copies them.
        """
        signatures = {}
        for sha256 in set(filter(None, hashes)):
            signature = await self._queue.finish(sha256)
            if signature is not None:
                signatures[sha256] = signature
        await self._save(guild_id, signatures)
        return signatures

    async def _save(self, guild_id: int, signatures: Mapping[str, bytes]) -> None:
        if not signatures:
            return
        flagged = {sha256: data for sha256, data in signatures.items() if is_flagged(data)}
        others = {sha256: data for sha256, data in signatures.items() if sha256 not in flagged}
        # A stored signature may gain the flag, but never loses it.
        await self._store.signatures.replace(guild_id, flagged)
        await self._store.signatures.add(guild_id, others)

        # An entry from release 0.1, or one that was blocked before it had a signature, gets this one.
        blocklist = await self._blocklists.of(guild_id)
        renewed = {sha256: data for sha256, data in signatures.items() if data and sha256 in blocklist.outdated}
        if renewed:
            await self._store.marks.replace_signatures(guild_id, renewed)
            await self._blocklists.changed(guild_id)
