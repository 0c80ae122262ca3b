"""Lets a log that was written for release 0.1, which knows only a case's own card, stand in for a `CardLog`."""

from bot.domain import Incident, MessageRef, Server
from bot.moderation.ports import Evidence, Log


class SingleCaseLog:
    """With such a log no burst or flood is ever filed, so every incident is a case by itself."""

    def __init__(self, log: Log) -> None:
        self._log = log

    async def post_incident(
        self, server: Server, incident: Incident, evidence: Evidence | None, *, plain: bool
    ) -> MessageRef:
        return await self._log.post_card(server, incident.cases[0], incident.earlier_confirmed, evidence)

    async def update_incident(
        self, server: Server, card: MessageRef, incident: Incident, added: Evidence | None, *, plain: bool
    ) -> bool:
        return await self._log.update_card(card, incident.cases[0], incident.earlier_confirmed)

    async def find_incident(self, server: Server, incident: Incident, since: float) -> MessageRef | None:
        return await self._log.find_card(server, incident.cases[0], since)
