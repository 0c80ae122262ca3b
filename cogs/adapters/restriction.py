"""Whether a place is still age-restricted when a slow answer is ready."""

import discord

from bot.sources.audience import IsAgeRestricted
from cogs.adapters.places import age_restricted, restricted_here


def watch_restriction(interaction: discord.Interaction) -> IsAgeRestricted:
    """A way to ask later whether the interaction's channel is age-restricted. Call this as the interaction arrives."""
    # The interaction tells how things stood when it was made. Only the cache hears of a change after that.
    was_cached_as_restricted = age_restricted(interaction.channel)

    def is_age_restricted() -> bool:
        has_lost_restriction = was_cached_as_restricted and not age_restricted(interaction.channel)
        return restricted_here(interaction) and not has_lost_restriction

    return is_age_restricted
