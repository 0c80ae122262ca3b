"""Remove recent posts: taking an incident's author's other pictures of the last hour along with it."""

import dataclasses
from collections.abc import Sequence

from bot.domain import Case, Decision, Finding, Incident, Move, Reason
from bot.i18n import message, plural
from bot.moderation import lifecycle
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.filing import Filing
from bot.moderation.lifecycle import NotPossible, State
from bot.moderation.review.deciding import Click, Decider, Plan
from bot.moderation.upload import Upload
from bot.storage.store import Store


class RecentRemoval:
    """Adds uploads to an incident as confirmed cases. Nobody has looked at them, so they are never blocked or freed."""

    def __init__(self, store: Store, enforcer: Enforcer, filing: Filing, decider: Decider) -> None:
        self._store = store
        self._enforcer = enforcer
        self._filing = filing
        self._decider = decider

    async def remove(self, incident: Incident, uploads: Sequence[Upload], moderator_id: int | None) -> str:
        """Have those of `uploads` removed that are not part of the incident. Returns a word for the moderator."""
        members = {case.ref for case in incident.cases}
        others = [
            upload
            for upload in uploads
            if upload.ref not in members and not self._filing.is_deleted(upload.ref.message_id)
        ]
        message_ids = {upload.ref.message_id for upload in others}
        async with self._enforcer.locked(message_ids):
            known = await self._store.cases.of_messages(incident.guild_id, message_ids)
            plan = Plan()
            for upload in others:
                siblings = [case for case in known if case.ref == upload.ref]
                if not any(case.message_gone or case.incident_id == incident.id for case in siblings):
                    plan.changes += self._changes_for(upload, siblings, incident, moderator_id)
            if not plan.changes:
                raise NotPossible(message("The bot knows of no other picture that they posted in the last hour."))
            await self._decider.commit(Click(Move.REMOVE_RECENT, moderator_id, incident), plan)
        count = len({after.ref for _, after in plan.changes})
        return plural("{count} other post is being removed.", "{count} other posts are being removed.", count=count)

    def _changes_for(
        self, upload: Upload, siblings: Sequence[Case], incident: Incident, moderator_id: int | None
    ) -> list[tuple[Case, Case]]:
        findings = tuple(Finding(media.key, position, Reason.RECENT) for position, media in enumerate(upload.media, 1))
        # Undo leaves such a case dismissed, and not open, since nothing but this decision spoke against it.
        new_case = dataclasses.replace(
            self._filing.new_case(upload, siblings),
            findings=findings,
            incident_id=incident.id,
            posted_at=upload.posted_at,
            decision=Decision.DISMISSED,
        )
        open_cases = [case for case in siblings if lifecycle.state(case) is State.OPEN]
        self._enforcer.notices.keep_text(upload.ref, upload.text)
        return [
            (case, lifecycle.decided(case, Decision.REMOVED, Move.REMOVE_RECENT, moderator_id))
            for case in (new_case, *open_cases)
        ]
