"""What `/scan exempt` and `/scan unexempt` changed, or why they changed nothing."""

from collections.abc import Sequence

import discord

from bot.domain import Server


def channel_outcome(
    before: Server, channel: discord.abc.GuildChannel | discord.Thread, lineage: Sequence[int], *, exempt: bool
) -> str:
    """`lineage` is the channel and what it lies in, nearest first."""
    was_exempt = channel.id in before.exempt_channels
    sentence = _outcome(channel.mention, was_exempt, exempt)
    if exempt:
        return sentence
    kinds = ("parent channel", "category") if isinstance(channel, discord.Thread) else ("category",)
    around = zip(kinds, lineage[1:], strict=False)
    if covers := [f"its {kind} <#{place}>" for kind, place in around if place in before.exempt_channels]:
        start = "Its own exemption is gone, but" if was_exempt else "Nothing changed:"
        those = "both" if len(covers) > 1 else "that"
        return f"{start} {channel.mention} is still exempt through {' and '.join(covers)}. Unexempt {those} to scan it."
    inside = getattr(channel, "channels", None) or getattr(channel, "threads", ())
    if any(place.id in before.exempt_channels for place in inside):
        return f"{sentence} What is exempt inside it stays so, until you unexempt each."
    return sentence


def role_outcome(before: Server, role_id: int, *, exempt: bool) -> str:
    sentence = _outcome(role_mention(before, role_id), role_id in before.exempt_roles, exempt)
    if not exempt and before.guild_id in before.exempt_roles - {role_id}:
        return f"{sentence} Its members are still exempt through @everyone. Unexempt that to scan them."
    return sentence


def role_mention(server: Server, role_id: int) -> str:
    return "@everyone" if role_id == server.guild_id else f"<@&{role_id}>"


def _outcome(mention: str, was_exempt: bool, exempt: bool) -> str:
    if was_exempt == exempt:
        return f"Nothing changed: {mention} was {'already' if exempt else 'not'} exempt."
    return f"{mention} is {'now' if exempt else 'no longer'} exempt."
