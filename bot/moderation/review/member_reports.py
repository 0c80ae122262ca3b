"""Members pointing at what the classifier missed. A report raises a card, and never removes anything."""

import dataclasses
import time
from collections import deque
from collections.abc import Sequence

from cachetools import TTLCache

from bot.domain import Case, Reason
from bot.moderation import lifecycle, policy
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.lifecycle import NotPossible
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.uploads import UploadScanner, evidence
from bot.moderation.upload import Upload
from bot.storage.store import Store
from bot.wording import duration

MOST_REPORTS, IN_SECONDS = 5, 600


class MemberReports:
    def __init__(self, store: Store, checker: PictureChecker, scanner: UploadScanner, enforcer: Enforcer) -> None:
        self._store, self._checker, self._scanner, self._enforcer = store, checker, scanner, enforcer
        self._made: TTLCache[tuple[int, int], deque[float]] = TTLCache(20_000, IN_SECONDS)

    async def report(self, upload: Upload, reporter_id: int) -> None:
        store, ref, filing = self._store, upload.ref, self._scanner.filing
        if (server := store.servers.get(ref.guild_id)).enabled_at is None:
            raise NotPossible("This server does not take reports through the bot. Tell a moderator directly.")
        self._count(ref.guild_id, reporter_id)
        checked: list[CheckedPicture] = []
        async with self._enforcer.lock(ref.message_id):
            siblings = await store.cases.of_messages(ref.guild_id, [ref.message_id])
            if not (case := _open_case(upload, siblings)):
                checked = await self._new_pictures(upload, siblings)
                findings = [picture.finding for picture in checked]
                case = policy.with_findings(filing.new_case(upload, siblings), findings, None, time.time())
            async with store.database.transaction() as connection:
                if await store.reporters.add(connection, case, reporter_id):
                    case = dataclasses.replace(case, reports=case.reports + 1)
                    if checked:
                        await filing.save(connection, case, evidence(server, upload, checked))
                    else:
                        await store.cases.save(connection, case)
        self._scanner.publish(ref.guild_id, checked)

    def _count(self, guild_id: int, reporter_id: int) -> None:
        now, made = time.monotonic(), self._made.get((guild_id, reporter_id)) or deque(maxlen=MOST_REPORTS)
        if len(made) == MOST_REPORTS and (wait := made[0] + IN_SECONDS - now) > 0:
            raise NotPossible(
                f"You have reached the rate limit for reports. Try again in {duration(wait)}, or tell a moderator."
            )
        made.append(now)
        self._made[guild_id, reporter_id] = made

    async def _new_pictures(self, upload: Upload, siblings: Sequence[Case]) -> list[CheckedPicture]:
        """Those that no case is about. One that the bot cannot read is reported too, since people may see it."""
        server, covered = self._store.servers.get(upload.ref.guild_id), _covered(siblings)
        new = [(at, media) for at, media in enumerate(upload.media, 1) if media.key not in covered]
        if not new:
            raise NotPossible("The moderators have already looked at that message.")
        if not (
            checked := [picture for at, media in new if (picture := await self._checker.report(server, media, at))]
        ):
            raise NotPossible("That message has sound but no picture.")
        return [
            dataclasses.replace(picture, finding=dataclasses.replace(picture.finding, reason=Reason.MEMBER_REPORT))
            for picture in checked
        ]


def _covered(cases: Sequence[Case]) -> set[str]:
    return {finding.key for case in cases for finding in case.objections}


def _open_case(upload: Upload, siblings: Sequence[Case]) -> Case | None:
    """The card that moderators already have for the message, unless a picture has been edited in since."""
    whole = _covered(siblings) >= {media.key for media in upload.media}
    waiting = (case for case in reversed(siblings) if lifecycle.needs_decision(case))
    return next((case for case in waiting if whole or upload.changed_at <= case.opened_at), None)
