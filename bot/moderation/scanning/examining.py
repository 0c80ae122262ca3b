"""Going through the pictures of one upload."""

import dataclasses
from dataclasses import dataclass, field

from bot.domain import Action, Finding, Reason, Sensitivity, Server, Ticket
from bot.i18n.codes import Coded
from bot.imaging.loader import Media
from bot.moderation.ports import Chat, ChatUnavailable, Unreadable
from bot.moderation.rules import rules_for
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.reading import UploadReader
from bot.moderation.upload import PASTED_LINK, Upload, is_likely_slow
from bot.safety.verdict import NoClassifier

MAX_ATTEMPTS = 6
GAVE_UP = Coded("gave up", "The bot failed several times while it worked on this message.")()
NOT_SIGNED = Coded("link not signed", "Discord did not let the bot open a linked attachment.")()


@dataclass
class Examination:
    """What one pass over an upload's pictures came to."""

    upload: Upload | None
    pictures: list[CheckedPicture] = field(default_factory=list)
    sensitivity: Sensitivity | None = None  # the classifier's, if it was asked
    waiting: bool = False  # some pictures wait for a classifier
    cut_short: bool = False  # some were left for a second pass, so that a removal need not wait for them

    @property
    def blocklist_only(self) -> bool:
        """Whether the upload was examined, but the classifier was not asked."""
        return self.upload is not None and self.sensitivity is None

    @property
    def counted(self) -> list[CheckedPicture]:
        """The pictures to record. Where only the blocklist applies, nothing but its matches is counted."""
        if self.blocklist_only:
            return [picture for picture in self.pictures if picture.finding.reason.is_objection]
        return self.pictures


def sensitivity_for(server: Server, upload: Upload) -> Sensitivity | None:
    """How the classifier judges an upload. `None` where only the blocklist applies."""
    if upload.age_restricted:
        return None
    return rules_for(server, upload.places, upload.roles).sensitivity


class Examiner:
    """Checks each picture of an upload that no earlier scan has dealt with."""

    def __init__(self, checker: PictureChecker, blocklists: Blocklists, reader: UploadReader, chat: Chat) -> None:
        self._checker = checker
        self._blocklists = blocklists
        self._reader = reader
        self._chat = chat

    async def examine(self, server: Server, upload: Upload, ticket: Ticket, *, may_remove: bool) -> Examination:
        """Raises only what a later try may cure."""
        result = Examination(upload, sensitivity=sensitivity_for(server, upload))
        if result.blocklist_only and not (await self._blocklists.of(server.guild_id)).origins:
            return result

        signing_may_work_later = False
        try:
            upload = await self._reader.with_signed_links(upload)
        except ChatUnavailable:
            signing_may_work_later = True
        result.upload = upload

        action = rules_for(server, upload.places, upload.roles).action
        unseen = [(position, media) for position, media in enumerate(upload.media, 1) if media.key not in ticket.seen]
        quick_first = sorted(unseen, key=lambda each: is_likely_slow(each[1]))
        for position, media in quick_first:
            if may_remove and is_likely_slow(media) and _calls_for_removal(result.pictures, action):
                result.cut_short = True
                break
            if ticket.attempts > MAX_ATTEMPTS:  # or a file that crashes the bot would keep it down
                result.pictures.append(CheckedPicture(_not_scanned(media, position, GAVE_UP)))
            elif media.key in upload.unsigned_keys:
                finding = _not_scanned(media, position, NOT_SIGNED)
                result.pictures.append(CheckedPicture(finding, retryable=signing_may_work_later))
            else:
                await self._check(server, upload, position, result)

        withdrawn = await self._withdrawn_keys(upload, result.pictures)
        result.pictures = [picture for picture in result.pictures if picture.finding.key not in withdrawn]
        result.pictures.sort(key=lambda picture: picture.finding.position)
        return result

    async def _check(self, server: Server, upload: Upload, position: int, result: Examination) -> None:
        if result.sensitivity and result.sensitivity is not server.sensitivity:
            server = dataclasses.replace(server, sensitivity=result.sensitivity)
        media = upload.media[position - 1]
        try:
            picture = await self._checker.scan(
                server, media, position, classify=not result.blocklist_only, age_restricted=upload.age_restricted
            )
        except NoClassifier:
            result.waiting = True
            return
        if picture:
            result.pictures.append(picture)

    async def _withdrawn_keys(self, upload: Upload, pictures: list[CheckedPicture]) -> set[str]:
        """A file that is gone because its author deleted it is nothing to report. Nor is a link to such a file."""
        gone = {picture.finding.key for picture in pictures if picture.gone}
        dead_links = gone & {media.key for media in upload.media if media.name == PASTED_LINK}
        if gone == dead_links:
            return gone
        try:
            current = await self._chat.fetch(upload.ref)
        except Unreadable:
            return dead_links
        still_there = {media.key for media in current.media} if current else set()
        return dead_links | (gone - still_there)


def _not_scanned(media: Media, position: int, why: str) -> Finding:
    return Finding(media.key, position, Reason.NOT_SCANNED, note=why)


def _calls_for_removal(pictures: list[CheckedPicture], action: Action) -> bool:
    reasons = {picture.finding.reason for picture in pictures}
    return Reason.BLOCKED in reasons or (Reason.CERTAIN in reasons and action is not Action.report)
