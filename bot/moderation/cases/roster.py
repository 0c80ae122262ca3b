"""Which incident a case belongs to. Bursts and floods both get their members here."""

from collections.abc import Collection
from dataclasses import dataclass, field

from cachetools import LRUCache

from bot.domain import Case, MessageRef
from bot.moderation.policy import BURST_WINDOW_SECONDS, CASES_BEFORE_A_FLOOD
from bot.moderation.upload import Poster
from bot.rate_limit import RateLimit
from bot.storage.incidents import Incidents

MAX_CASES_PER_INCIDENT = 1000  # then another begins, since a card is drawn from all its cases
MAX_INCIDENTS_IN_MEMORY = 1000
MAX_NEIGHBOURS = 30


def flood_limit() -> RateLimit:
    """How many cases about one thing get cards of their own. The rest are a flood."""
    return RateLimit(CASES_BEFORE_A_FLOOD, BURST_WINDOW_SECONDS)


@dataclass
class Repeats:
    """The latest cases about one picture, whoever posted it."""

    limit: RateLimit = field(default_factory=flood_limit)
    incident_id: int | None = None


@dataclass
class _Members:
    """Who is in an incident. It is kept in memory, since a query for each upload would slow a flood's removal."""

    count: int = 0
    posters: set[Poster] = field(default_factory=set)
    is_burst: bool = False

    def add(self, case: Case) -> None:
        self.count += 1
        self.posters.add(_poster_of(case))
        self.is_burst |= any(finding.reason.is_spam for finding in case.findings)


class Roster:
    """Begins incidents, and admits cases to them. A server's cases must come one at a time."""

    def __init__(self, incidents: Incidents) -> None:
        self._incidents = incidents
        self._members: LRUCache[int, _Members] = LRUCache(MAX_INCIDENTS_IN_MEMORY)

    async def begin(self, first: MessageRef) -> int:
        """The ID for a new incident: that of its first message or, if that has begun one already, the next free one."""
        incident_id = first.message_id
        while (await self._incidents.summary(incident_id)).cases or incident_id in self._members:
            incident_id += 1
        self._members[incident_id] = _Members()
        return incident_id

    async def admit(self, case: Case, incident_id: int | None) -> int:
        """Give a new case a place in that incident, or in a new one if there is none or it is full."""
        guild_id = case.ref.guild_id
        if incident_id is None or (await self._members_of(guild_id, incident_id)).count >= MAX_CASES_PER_INCIDENT:
            incident_id = await self.begin(case.ref)
        members = await self._members_of(guild_id, incident_id)
        members.add(case)
        return incident_id

    async def admit_to_flood(self, case: Case, repeats: Repeats | None, avoid: Collection[int | None]) -> int | None:
        """Give a new case a place in a flood, if three others about its picture or by its author came just before."""
        if repeats:
            is_one_too_many = repeats.limit.retry_after(now=case.posted_at) > 0
            repeats.limit.record(now=case.posted_at)
            if is_one_too_many:
                return await self._admit_to_flood_of_picture(case, repeats)
        return await self._admit_to_flood_of_person(case, avoid)

    async def _admit_to_flood_of_picture(self, case: Case, repeats: Repeats) -> int:
        if repeats.incident_id and not (await self._incidents.summary(repeats.incident_id)).undecided:
            repeats.incident_id = None
        repeats.incident_id = await self.admit(case, repeats.incident_id)
        return repeats.incident_id

    async def _admit_to_flood_of_person(self, case: Case, avoid: Collection[int | None]) -> int | None:
        """Their pictures may all differ, so they join no incident that is about one picture or about other people."""
        # The database counts these, since it knows which are decided, and still knows after a restart.
        neighbours = await self._incidents.neighbours(case, BURST_WINDOW_SECONDS, MAX_NEIGHBOURS)
        outside_bursts = len(neighbours)
        for incident_id in dict.fromkeys(filter(None, neighbours)):
            members = await self._members_of(case.ref.guild_id, incident_id)
            if members.is_burst:
                outside_bursts -= neighbours.count(incident_id)
            elif members.posters == {_poster_of(case)} and incident_id not in avoid:
                return await self.admit(case, incident_id)
        if outside_bursts >= CASES_BEFORE_A_FLOOD or len(neighbours) == MAX_NEIGHBOURS:
            return await self.admit(case, None)
        return None

    async def _members_of(self, guild_id: int, incident_id: int) -> _Members:
        if incident_id not in self._members:
            members = _Members()
            for case in await self._incidents.members(guild_id, incident_id):
                members.add(case)
            self._members[incident_id] = members
        return self._members[incident_id]


def _poster_of(case: Case) -> Poster:
    return case.author_id, case.posted_as
