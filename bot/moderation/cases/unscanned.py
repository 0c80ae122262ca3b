"""Listing the uploads that were not scanned in the log channel, many to a notice."""

from bot.domain import Server
from bot.moderation.ports import Log
from bot.storage.gaps import Gaps

MAX_GAPS_PER_NOTICE = 500


async def list_gaps(gaps: Gaps, channel: Log, server: Server) -> bool:
    """Post, extend or correct one notice. Returns whether any needed it."""
    return await _list_new(gaps, channel, server) or await _correct(gaps, channel, server)


async def _list_new(gaps: Gaps, channel: Log, server: Server) -> bool:
    guild_id = server.guild_id
    new = await gaps.listed_on(guild_id, None, MAX_GAPS_PER_NOTICE)
    if not new:
        return False
    latest_id = await gaps.latest_notice(guild_id)
    notice_id = await channel.open_notice(server, latest_id, new[0].noticed_at)
    listed = []
    if notice_id:
        listed = await gaps.listed_on(guild_id, notice_id, MAX_GAPS_PER_NOTICE)
    if len(listed) == MAX_GAPS_PER_NOTICE:
        notice_id = None
        listed = []
    room = MAX_GAPS_PER_NOTICE - len(listed)
    listed += new[:room]
    notice_id = await channel.show_notice(server, notice_id, listed)
    await gaps.note_listed(listed, notice_id)
    return True


async def _correct(gaps: Gaps, channel: Log, server: Server) -> bool:
    notice_id = await gaps.outdated_notice(server.guild_id)
    if notice_id is None:
        return False
    listed = await gaps.listed_on(server.guild_id, notice_id, MAX_GAPS_PER_NOTICE)
    notice_id = await channel.show_notice(server, notice_id, listed)
    await gaps.note_listed(listed, notice_id)
    return True
