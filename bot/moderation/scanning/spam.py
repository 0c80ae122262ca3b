"""What counts as a burst, as pure functions."""

from collections.abc import Collection, Sequence

from bot.domain import Reason, Server, Spam
from bot.moderation.policy import BURST_WINDOW_SECONDS, LINK_PREVIEW_WAIT_SECONDS, MIN_BURST_CHANNELS
from bot.moderation.rules import rules_for
from bot.moderation.scanning.reading import is_watched
from bot.moderation.upload import Upload

SLOW_BURST_WINDOW_SECONDS = 15 * 60
BURST_GOES_ON_SECONDS = 10 * 60  # after its latest upload, in which another copy is treated like the first three


def counts(server: Server, upload: Upload) -> bool:
    """Whether an upload can be part of a burst. The server's own bots post one banner everywhere on purpose."""
    if upload.by_invited_bot or not is_watched(server, upload):
        return False
    return rules_for(server, upload.places, upload.roles).spam is not Spam.off


def is_trapped(server: Server, upload: Upload) -> bool:
    """Whether a member has posted it in the trap channel, since that became one."""
    trap_id = server.trap_channel_id
    if trap_id not in upload.places or upload.by_moderator is not False:
        return False
    set_at = max((moment for target, moment in server.resumed if target == trap_id), default=0)
    is_late_edit = upload.changed_at - upload.posted_at > LINK_PREVIEW_WAIT_SECONDS
    return upload.posted_at >= set_at and not is_late_edit


def spread_with(upload: Upload, others: Collection[Upload], seconds: float) -> list[Upload]:
    """The uploads that, with `upload`, were posted in three channels within that time. Empty if there are none."""
    near = [other for other in (upload, *others) if abs(other.posted_at - upload.posted_at) <= seconds]
    if not _in_enough_channels(near):
        return []
    for start in sorted(each.posted_at for each in near if each.posted_at <= upload.posted_at):
        within = [each for each in near if start <= each.posted_at <= start + seconds]
        if _in_enough_channels(within):
            return within
    return []


def reasons(server: Server, upload: Upload, others: Sequence[Upload]) -> dict[int, Reason]:
    """Which kind of burst each upload is part of, by its message's ID, when all of them have one picture."""
    everything = (upload, *others)
    if is_trapped(server, upload):
        return {each.ref.message_id: Reason.TRAP for each in everything}
    found = {each.ref.message_id: Reason.SLOW_BURST for each in spread_with(upload, others, SLOW_BURST_WINDOW_SECONDS)}
    fast = spread_with(upload, others, BURST_WINDOW_SECONDS)
    if fast:
        # Uploads are not always scanned in order, so some of the others may have come after the first three.
        start = min(each.posted_at for each in fast)
        end = max(each.posted_at for each in fast) + BURST_GOES_ON_SECONDS
        found |= {each.ref.message_id: Reason.BURST for each in everything if start <= each.posted_at <= end}
    return found


def _in_enough_channels(uploads: Collection[Upload]) -> bool:
    return len({_channel_of(upload) for upload in uploads}) >= MIN_BURST_CHANNELS


def _channel_of(upload: Upload) -> int:
    """All the posts of a forum are one channel, while a thread of a text channel is one by itself."""
    return upload.places[1] if upload.in_forum else upload.ref.channel_id
