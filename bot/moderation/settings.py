"""Changing a server's settings, exemptions and rules. Each change is written to the audit log with it."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

from bot.domain.audit import Actor, Change
from bot.domain.servers import Rule, Server
from bot.errors import PurrviewError
from bot.i18n import ENGLISH, language_for, message
from bot.moderation.policy import MAX_CATCH_UP_SECONDS
from bot.storage.audit import record_changes
from bot.storage.store import Store

MAX_RULES_PER_SERVER = 250
NO_ROLE = 0  # as a `ping_role_id`, it clears the setting


class ServerSettings:
    """The one way in which moderators change how their server is scanned."""

    def __init__(self, store: Store, wake_delivery: Callable[[int], None]) -> None:
        self._store = store
        self._servers = store.servers
        self._wake_delivery = wake_delivery

    async def enable(self, guild_id: int, actor: Actor, *, locale: str | None = None, **options: object) -> Server:
        """Turn scanning on, and change those of the `options`, which are fields of `Server`, that are not `None`.

        A server that is set up for the first time tells authors of removals, and speaks its Discord `locale`.
        """
        given = _given(options)

        def edit(server: Server) -> Server:
            if server.log_channel_id is None:
                server = dataclasses.replace(server, notify=True, language=_stored_language(locale or server.language))
            return dataclasses.replace(server, enabled_at=server.enabled_at or actor.at, **given)

        server = await self._servers.update(guild_id, edit, actor)
        if server.log_channel_id:
            await self._store.cases.move_open(guild_id, server.log_channel_id)
        self._wake_delivery(guild_id)
        return server

    async def disable(self, guild_id: int, actor: Actor) -> Server:
        """Turn scanning off. Every other setting is kept."""

        def edit(server: Server) -> Server:
            return dataclasses.replace(server, enabled_at=None, outage_told=False)

        return await self._servers.update(guild_id, edit, actor)

    async def adopt_locale(self, guild_id: int, locale: str) -> None:
        """Have a new server speak its Discord locale. One that has set up scanning keeps its language."""
        language = _stored_language(locale)
        server = self._servers.get(guild_id)
        if server.log_channel_id is None and server.language != language:
            await self._servers.change(guild_id, language=language)

    async def exempt(self, guild_id: int, channels: Collection[int], roles: Collection[int], actor: Actor) -> Server:
        """Stop scanning these channels and roles."""

        def edit(server: Server) -> Server:
            return dataclasses.replace(
                server,
                exempt_channels=server.exempt_channels.union(channels),
                exempt_roles=server.exempt_roles.union(roles),
            )

        return await self._servers.update(guild_id, edit, actor)

    async def unexempt(self, guild_id: int, channels: Collection[int], roles: Collection[int], actor: Actor) -> Server:
        """Scan these channels and roles again, from now on."""

        def edit(server: Server) -> Server:
            ended = server.exempt_channels.intersection(channels) | server.exempt_roles.intersection(roles)
            return dataclasses.replace(
                _with_resumed(server, ended, actor.at),
                exempt_channels=server.exempt_channels.difference(channels),
                exempt_roles=server.exempt_roles.difference(roles),
            )

        return await self._servers.update(guild_id, edit, actor)

    async def resume(self, guild_id: int, targets: Collection[int], now: float) -> None:
        """Note that scanning comes back to these channels, or under its own ID to the server, from `now` only."""
        if self._servers.get(guild_id).is_scanning:
            await self._servers.update(guild_id, lambda server: _with_resumed(server, targets, now))

    async def set_rule(self, guild_id: int, rule: Rule, actor: Actor, *, reset: bool = False) -> Server:
        """Add the options that `rule` sets to its target's rule. With `reset`, drop that rule's options first."""

        def edit(server: Server) -> Server:
            present = server.rule_of(rule.target_id)
            rules = [other for other in server.rules if other is not present]
            merged = rule
            if present and not reset:
                merged = dataclasses.replace(present, **rule.options)
            if merged.options:
                rules.append(merged)
            if len(rules) > MAX_RULES_PER_SERVER:
                raise TooManyRules
            rules.sort(key=lambda each: each.target_id)
            return dataclasses.replace(server, rules=tuple(rules))

        return await self._servers.update(guild_id, edit, actor)

    async def set_trap(self, guild_id: int, channel_id: int | None, actor: Actor) -> Server:
        """Name the channel that people are told never to post in, or with `None`, have none."""

        def edit(server: Server) -> Server:
            if channel_id and channel_id != server.trap_channel_id:
                # What was posted there before must not spring the trap, when it is edited or caught up on.
                server = _with_resumed(server, [channel_id], actor.at)
            return dataclasses.replace(server, trap_channel_id=channel_id)

        return await self._servers.update(guild_id, edit, actor)

    async def forget_deleted(self, guild_id: int, deleted_ids: Collection[int], now: float) -> None:
        """Take channels and roles that no longer exist out of the exemptions, the rules and the trap."""

        def edit(server: Server) -> Server:
            if server.trap_channel_id in deleted_ids:
                server = dataclasses.replace(server, trap_channel_id=None)
            return dataclasses.replace(
                server,
                exempt_channels=server.exempt_channels.difference(deleted_ids),
                exempt_roles=server.exempt_roles.difference(deleted_ids),
                rules=tuple(rule for rule in server.rules if rule.target_id not in deleted_ids),
            )

        present = self._servers.get(guild_id)
        if edit(present) != present:
            await self._servers.update(guild_id, edit, Actor(None, now))

    async def record(self, guild_id: int, changes: list[Change], actor: Actor) -> None:
        """Write to the audit log what a moderator changed in the blocklist or the safe marks."""
        async with self._store.database.transaction() as connection:
            await record_changes(connection, guild_id, changes, actor)


class TooManyRules(PurrviewError):
    """A server has as many rules as it may."""

    def __init__(self) -> None:
        super().__init__(
            message(
                "A server can have {limit} rules. Reset one first, or give a whole category one rule.",
                limit=MAX_RULES_PER_SERVER,
            )
        )


def _given(options: dict[str, object]) -> dict[str, Any]:
    """The fields to change, with the values that they are stored with."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if given.get("ping_role_id") == NO_ROLE:
        given["ping_role_id"] = None
    if "language" in given:
        given["language"] = _stored_language(given["language"])
    return given


def _stored_language(locale: str | None) -> str | None:
    # A locale without a translation is stored as English, so that a later release changes no server's language.
    language = language_for(locale)
    if language is ENGLISH:
        return None
    return language.code


def _with_resumed(server: Server, targets: Collection[int], now: float) -> Server:
    """Scanning applies to these from `now`. Notes older than catching up can reach are dropped."""
    oldest = now - MAX_CATCH_UP_SECONDS
    kept = [(target, at) for target, at in server.resumed if target not in targets and at > oldest]
    added = [(target, now) for target in targets]
    return dataclasses.replace(server, resumed=(*kept, *added))
