"""Whether a place is still age-restricted when a slow answer is ready."""

from collections.abc import Callable

import discord

from cogs.adapters.places import age_restricted, restricted_here

Restricted = Callable[[], bool]


def watch_restriction(interaction: discord.Interaction) -> Restricted:
    """Call this as the interaction arrives. It tells how things stood then, and only the cache hears of a change."""
    cached_at_first = age_restricted(interaction.channel)
    return lambda: restricted_here(interaction) and (age_restricted(interaction.channel) or not cached_at_first)
