"""Listing the uploads that were not scanned in the log channel, many to a message."""

from bot.domain import Server
from bot.moderation.ports import Log
from bot.storage.gaps import Gaps

MAX_GAPS_PER_NOTICE = 500


async def list_gaps(gaps: Gaps, channel: Log, server: Server) -> bool:
    """Returns whether there were any."""
    guild_id = server.guild_id
    if not (new := await gaps.listed_on(guild_id, None, MAX_GAPS_PER_NOTICE)):
        return False
    notice_id = await channel.open_notice(server, await gaps.latest_notice(guild_id), new[0].noticed_at)
    listed = await gaps.listed_on(guild_id, notice_id, MAX_GAPS_PER_NOTICE) if notice_id else []
    if len(listed) == MAX_GAPS_PER_NOTICE:
        notice_id, listed = None, []
    new = new[: MAX_GAPS_PER_NOTICE - len(listed)]
    await gaps.note_listed(listed + new, await channel.show_notice(server, notice_id, listed + new))
    return True
