"""Bringing one card up to date: redrawing it, or posting it for the first time or in a new log channel."""

import dataclasses
from contextlib import suppress

from bot import clock
from bot.domain import Case, Incident, MessageRef, Preview, Server, Step
from bot.moderation import lifecycle, scope
from bot.moderation.cases.held_evidence import HeldEvidence, previews_for
from bot.moderation.cases.pings import Pings
from bot.moderation.cases.single_case_log import SingleCaseLog
from bot.moderation.ports import AlertLog, CardLog, Chat, Evidence, Log, MessageRefused, Unreadable
from bot.storage.store import Store


class CardPoster:
    """Draws cases and incidents by one path, and notes which pictures each card shows."""

    def __init__(self, store: Store, chat: Chat, log: Log, evidence: HeldEvidence) -> None:
        self._store = store
        self._chat = chat
        self._cards = log if isinstance(log, CardLog) else SingleCaseLog(log)
        self._alerts = log if isinstance(log, AlertLog) else None
        self._evidence = evidence
        self._pings = Pings(store.servers)

    async def show(self, incident: Incident, *, plain: bool = False) -> MessageRef | None:
        """Returns the card. A settled one that someone has deleted stays deleted, and then there is none."""
        server = self._store.servers.get(incident.guild_id)
        held = self._evidence.get(incident.key)
        card = incident.card
        if incident.posting_since:
            card = await self._cards.find_incident(server, incident, incident.posting_since) or card

        waits = any(map(lifecycle.needs_decision, incident.cases))
        left_behind = card if waits and self._is_in_former_log(server, card) else None
        is_up = False
        if card and not left_behind:
            incident, is_up = await self._update(server, card, incident, held, plain)
        if card is None or (waits and not is_up):
            incident, card = await self._post(server, incident, held, left_behind, plain)
            is_up = True

        if left_behind and self._alerts:
            await self._alerts.retire_card(server, left_behind, card)
        await self._announce_appeals(server, incident, card)
        await self._store.incidents.note_shown(incident, card)
        self._evidence.release(incident, held)
        return card if is_up else None

    async def _update(
        self, server: Server, card: MessageRef, incident: Incident, held: Evidence | None, plain: bool
    ) -> tuple[Incident, bool]:
        before = scope.shown_files(incident)
        incident = _showing(incident, server, () if plain else before, held, plain)
        previews = previews_for(incident, held, (incident.shown or ())[len(before) :])
        added = dataclasses.replace(held, previews=previews, preview=None) if held and previews else None
        return incident, await self._cards.update_incident(server, card, incident, added, plain=plain)

    async def _post(
        self, server: Server, incident: Incident, held: Evidence | None, left_behind: MessageRef | None, plain: bool
    ) -> tuple[Incident, MessageRef]:
        urgent = incident.card is None and any(map(_is_urgent, incident.cases))
        incident = _showing(incident, server, (), held, plain)
        evidence = None
        if not plain:
            evidence = await self._evidence_for(incident, held, left_behind)
        await self._store.incidents.note_posting(incident, clock.now())
        async with self._pings.sending(server, urgent=urgent) as addressed:
            return incident, await self._cards.post_incident(addressed, incident, evidence, plain=plain)

    async def _evidence_for(
        self, incident: Incident, held: Evidence | None, left_behind: MessageRef | None
    ) -> Evidence | None:
        if held and not left_behind:
            return dataclasses.replace(held, previews=previews_for(incident, held, incident.shown or ()))
        if left_behind:
            return Evidence("", earlier_card=left_behind)
        for case in [case for case in incident.cases if not case.message_gone][:1]:
            with suppress(Unreadable):
                upload = await self._chat.fetch(case.ref)
                if upload:
                    return Evidence(upload.text)
        return None

    async def _announce_appeals(self, server: Server, incident: Incident, card: MessageRef) -> None:
        """An edit notifies nobody, so an appeal also gets a short message of its own."""
        appealed = [case for case in incident.cases if has_unannounced_appeal(case)]
        if not appealed or not self._alerts:
            return
        with suppress(MessageRefused):
            async with self._pings.sending(server, urgent=True) as addressed:
                await self._alerts.announce_appeal(addressed, appealed[0], card)
        for case in appealed:
            await self._store.appeals.note_announced(case)

    def _is_in_former_log(self, server: Server, card: MessageRef | None) -> bool:
        return card is not None and card.channel_id != server.log_channel_id and self._alerts is not None


def has_unannounced_appeal(case: Case) -> bool:
    """Whether moderators have yet to be told of its appeal."""
    return case.appeal is not None and not case.appeal.announced and lifecycle.appeal_waits(case)


def _showing(
    incident: Incident, server: Server, shown: tuple[str, ...], held: Evidence | None, plain: bool
) -> Incident:
    """The incident with the files that its card is about to show: by a preview, or if it has none, in a list."""
    if plain:
        return dataclasses.replace(incident, shown=())
    previewed = [preview.sha256 for preview in held.previews] if held else []
    shown = scope.with_more_shown(incident, shown, previewed)
    if not shown or server.preview is Preview.none:
        listed = [str(finding.sha256) for finding in scope.findings_of(incident.cases)]
        shown = scope.with_more_shown(incident, shown, listed)
    return dataclasses.replace(incident, shown=shown)


def _is_urgent(case: Case) -> bool:
    """What the bot has already removed can wait, and must not use up the ping that a worse case will need."""
    return lifecycle.needs_decision(case) and case.removal not in (Step.DONE, Step.PENDING)
