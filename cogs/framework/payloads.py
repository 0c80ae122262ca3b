"""Keeping what Discord sends and discord.py 2.7 drops. Importing this module puts it in force.

discord.py has no hook between a payload and the object made of it, and builds messages in many places: events, fetches,
history, forwards and a menu's target. So it is handed subclasses, under the names that it builds from.
"""

import time
from collections.abc import Mapping
from typing import Any, Self

import discord

type Payload = Mapping[str, Any]


class _Embed(discord.Embed):
    """Keeps the components of a link's preview."""

    __slots__ = ("components",)
    components: list[Payload]

    @classmethod
    def from_dict(cls, data: Payload) -> Self:
        embed = super().from_dict(data)
        embed.components = data.get("components") or []
        return embed


class _Interaction(discord.Interaction):
    """Keeps the channel as it was sent, and the moment of arrival."""

    __slots__ = ()

    def __init__(self, *, data: Any, state: Any) -> None:
        super().__init__(data=data, state=state)
        self.extras["channel"] = data.get("channel") or {}
        self.extras["arrived"] = time.monotonic()


class _Guild(discord.Guild):
    """Keeps the rating that the owner gave the whole server."""

    __slots__ = ("owner_configured_content_level",)
    owner_configured_content_level: int | None

    def _from_data(self, guild: Any) -> None:
        super()._from_data(guild)
        # A payload that leaves the field out, as a partial one does, changes nothing.
        known_level = getattr(self, "owner_configured_content_level", None)
        self.owner_configured_content_level = guild.get("owner_configured_content_level", known_level)


vars(discord.message)["Embed"] = _Embed
vars(discord.state)["Interaction"] = _Interaction
vars(discord.state)["Guild"] = _Guild


def components_of(embed: discord.Embed) -> list[Payload]:
    """What a link preview is made of, if it is made of components."""
    return getattr(embed, "components", [])


def channel_of(interaction: discord.Interaction) -> Payload:
    """The channel as the interaction describes it. `Interaction.channel` is the cached one, which may be censored."""
    channel: Payload = interaction.extras.get("channel", {})
    return channel


def content_level_of(guild: discord.Guild | None) -> int | None:
    """The rating that its owner gave the whole server, as Discord's number, or `None` if Discord has not sent one."""
    return getattr(guild, "owner_configured_content_level", None)


def age_of(interaction: discord.Interaction) -> float:
    """Seconds since it arrived. Its own timestamp would mislead on a host whose clock is wrong."""
    now = time.monotonic()
    return now - float(interaction.extras.get("arrived", now))


def owner_has_2fa(guild: discord.Guild) -> bool:
    """Whether the bot's owner has two-factor authentication, which Discord reports as the bot's own."""
    user = guild._state.user
    return bool(user and user.mfa_enabled)
