"""Recognising the pictures that a server's moderators have blocked, or marked safe."""

from dataclasses import dataclass

from bot.imaging.files import PictureFile
from bot.imaging.pool import Pool
from bot.matching import Features, Hit, Likeness, is_flagged
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import FeatureCache


@dataclass(frozen=True)
class EntryHit(Hit):
    """A hit on a server's blocklist."""

    imported: bool = False
    flagged: bool = False  # the classifier flagged the entry's picture. It is not looked up for the exact file

    @property
    def may_be_censored(self) -> bool:
        """Whether the part that is hidden in the copy may be the one that the entry was blocked for."""
        return self.flagged and self.change.may_hide_something


class Recogniser:
    """Looks pictures up among a server's blocks and safe marks."""

    def __init__(self, pool: Pool, blocklists: Blocklists, features: FeatureCache) -> None:
        self._pool = pool
        self._blocklists = blocklists
        self._features = features

    async def best_entry(self, guild_id: int, file: PictureFile) -> EntryHit | None:
        """The entry that says most against a file. The exact file of an own entry is not even decoded."""
        blocklist = await self._blocklists.of(guild_id)
        if file.sha256 in blocklist.origins and not blocklist.is_imported(file.sha256):
            return EntryHit(file.sha256, Likeness.SAME)
        hits = await self.entries(guild_id, file)
        return hits[0] if hits else None

    async def entries(self, guild_id: int, file: PictureFile) -> list[EntryHit]:
        """The entries that a file is or may be a copy of, the best first."""
        blocklist = await self._blocklists.of(guild_id)
        hits = []
        if file.sha256 in blocklist.origins:
            hits.append(EntryHit(file.sha256, Likeness.SAME, imported=blocklist.is_imported(file.sha256)))
        if len(blocklist.blocked) == 0:
            return hits

        features = await self._features.features_of(file)
        shortlist = await self._pool.run(blocklist.blocked.shortlist, features)
        if shortlist.is_empty:
            return hits
        signatures = await self._blocklists.entry_signatures(guild_id, shortlist.names)
        for hit in await self._pool.run(shortlist.confirm, signatures):
            if hit.name != file.sha256:
                flagged = is_flagged(signatures.get(hit.name, b""))
                hits.append(EntryHit(hit.name, hit.likeness, hit.change, blocklist.is_imported(hit.name), flagged))
        return sorted(hits, key=_strength, reverse=True)

    async def is_resave_of_safe(self, guild_id: int, features: Features, *, age_restricted: bool) -> bool:
        """Whether a picture shows just what one that was marked safe did, with nothing added or changed."""
        blocklist = await self._blocklists.of(guild_id)
        safe = blocklist.safe_hashes(age_restricted=age_restricted)
        index = await self._blocklists.safe_index(guild_id)
        shortlist = await self._pool.run(index.shortlist, features)
        signatures = await self._blocklists.safe_signatures(guild_id, safe.intersection(shortlist.names))
        hits = await self._pool.run(shortlist.confirm, signatures)
        return any(hit.is_resave and hit.name in safe for hit in hits)


def _strength(hit: EntryHit) -> tuple[Likeness, bool, bool, int]:
    return hit.likeness, not hit.imported, not hit.may_be_censored, -hit.change
