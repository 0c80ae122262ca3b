"""Members pointing at what the classifier missed. A report raises a card, and never removes anything."""

import dataclasses
from collections.abc import Sequence

from bot import clock
from bot.domain import Case, Reason
from bot.i18n import Duration, message
from bot.moderation import lifecycle, policy
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.lifecycle import NotPossible
from bot.moderation.review.reasons import cleaned_reason
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.uploads import UploadScanner, evidence
from bot.moderation.upload import Upload
from bot.rate_limit import RateLimit
from bot.storage.store import Store

MAX_REPORTS_PER_WINDOW = 5  # by one member in one server
REPORT_WINDOW_SECONDS = 600
SOUND_ONLY = message("That message has sound but no picture.")


class MemberReports:
    """Takes reports, and adds each to the upload's open case or opens one."""

    def __init__(self, store: Store, checker: PictureChecker, scanner: UploadScanner, enforcer: Enforcer) -> None:
        self._store = store
        self._checker = checker
        self._scanner = scanner
        self._enforcer = enforcer
        self._limit = RateLimit(MAX_REPORTS_PER_WINDOW, REPORT_WINDOW_SECONDS, max_keys=20_000)

    async def report(self, upload: Upload, reporter_id: int) -> Case:
        """Returns the case that the report is part of."""
        ref = upload.ref
        if self._store.servers.get(ref.guild_id).enabled_at is None:
            raise NotPossible(message("This server does not take reports through the bot. Tell a moderator directly."))
        self._count_report(ref.guild_id, reporter_id)
        upload = await self._scanner.reader.with_signed_links(upload)

        checked: list[CheckedPicture] = []
        async with self._enforcer.lock(ref.message_id):
            siblings = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            case = _open_case(upload, siblings)
            if case is None:
                checked = await self._new_pictures(upload, siblings)
                findings = [picture.finding for picture in checked]
                case = policy.with_findings(
                    self._scanner.filing.new_case(upload, siblings), findings, None, clock.now()
                )
            await self._save(case, reporter_id, upload, checked)
        self._scanner.publish(ref.guild_id, checked)
        self._enforcer.wake(ref.guild_id)
        return case

    async def add_reason(self, guild_id: int, message_id: int, number: int, reporter_id: int, reason: str) -> None:
        """Add a reporter's words to the card, once."""
        reason = cleaned_reason(reason)
        if not reason:
            raise NotPossible(message("Write a few words on what is wrong with the picture, and send it again."))
        case = await self._store.cases.get(guild_id, message_id, number)
        if case is None or not await self._store.reporters.add_reason(case, reporter_id, reason):
            raise NotPossible(message("That report already has a reason, or is no longer on record."))
        self._enforcer.wake(guild_id)

    def _count_report(self, guild_id: int, reporter_id: int) -> None:
        key = (guild_id, reporter_id)
        if not self._limit.try_acquire(key):
            raise NotPossible(
                message(
                    "You have reached the rate limit for reports. Try again in {duration}, or tell a moderator.",
                    duration=Duration(self._limit.retry_after(key)),
                )
            )

    async def _save(self, case: Case, reporter_id: int, upload: Upload, checked: Sequence[CheckedPicture]) -> None:
        """`checked` has the pictures of a new case, and is empty for one that was open already."""
        async with self._store.database.transaction() as connection:
            if not await self._store.reporters.add(connection, case, reporter_id):
                return
            case = dataclasses.replace(case, reports=case.reports + 1)
            if checked:
                server = self._store.servers.get(case.ref.guild_id)
                await self._scanner.filing.save(connection, case, evidence(server, upload, checked))
            else:
                await self._store.cases.change(connection, [case], reports=case.reports)

    async def _new_pictures(self, upload: Upload, siblings: Sequence[Case]) -> list[CheckedPicture]:
        """Those that no case is about. One that the bot cannot read is reported too, since people may see it."""
        covered = _covered_keys(siblings)
        if covered >= {media.key for media in upload.media}:
            raise NotPossible(message("The moderators have already looked at that message."))
        server = self._store.servers.get(upload.ref.guild_id)
        checked = []
        for position, media in enumerate(upload.media, 1):
            if media.key in covered:
                continue
            picture = await self._checker.report(server, media, position)
            if picture:
                finding = dataclasses.replace(picture.finding, reason=Reason.MEMBER_REPORT)
                checked.append(dataclasses.replace(picture, finding=finding))
        if not checked:
            raise NotPossible(SOUND_ONLY)
        return checked


def _covered_keys(cases: Sequence[Case]) -> set[str]:
    return {finding.key for case in cases for finding in case.objections}


def _open_case(upload: Upload, siblings: Sequence[Case]) -> Case | None:
    """The card that moderators already have for the upload, unless a picture has been edited in since."""
    all_covered = _covered_keys(siblings) >= {media.key for media in upload.media}
    for case in reversed(siblings):
        if lifecycle.needs_decision(case) and (all_covered or upload.changed_at <= case.opened_at):
            return case
    return None
