"""The command tree. It knows which interactions are open, so that neither a stop nor a crash leaves people waiting."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import discord
from discord import app_commands

from bot.errors import PurrviewError
from bot.net.retry import CONNECTION_ERRORS
from bot.storage.database import DatabaseUnavailable
from bot.storage.open_commands import OpenCommands
from bot.tasks import Tasks
from cogs.cards.card import INTERIM_TAG, tagged
from cogs.cards.posted import interrupted
from cogs.framework.answers import NO_PINGS, expired, explain, show

RESTARTED = "The bot had to restart before it could finish. Try again in a minute."
APOLOGISE_WITHIN = 2
ORIGINAL = cast(int, "@original")  # Discord takes this in place of a message ID


class Tree(app_commands.CommandTree[Any]):
    _stored: OpenCommands

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._answering: dict[asyncio.Task[Any], discord.Interaction] = {}
        self._tasks = Tasks()

    async def open(self, stored: OpenCommands, ours: Callable[[int], bool]) -> None:
        self._stored = stored
        for interaction_id, token in (await stored.left_open(ours)).items():
            self._tasks.start(self._apologise(interaction_id, token))

    async def close(self, grace: float) -> None:
        if grace and self._answering:
            await asyncio.wait(self._answering, timeout=grace)
        unanswered = dict(self._answering)
        for task in unanswered:
            task.cancel()
        with suppress(TimeoutError):
            async with asyncio.timeout(APOLOGISE_WITHIN):
                await asyncio.gather(*map(self._cut_short, unanswered.values()))
        await self._tasks.close(grace=1)

    def track(self, interaction: discord.Interaction) -> None:
        """Call this from the task that answers `interaction`."""
        if task := asyncio.current_task():
            self._answering[task] = interaction
            task.add_done_callback(self._answering.pop)
            self._tasks.start(self._remember(interaction, task))

    async def interaction_check(self, interaction: discord.Interaction, /) -> bool:
        if interaction.type is not discord.InteractionType.autocomplete:
            self.track(interaction)
        return True

    async def on_error(self, interaction: discord.Interaction, error: app_commands.AppCommandError, /) -> None:
        await explain(interaction, error)

    async def _remember(self, interaction: discord.Interaction, answering: asyncio.Task[Any]) -> None:
        """Beside the answer, which must not wait for the database or fail with it."""
        with suppress(DatabaseUnavailable):
            await self._stored.add(interaction.id, interaction.guild_id or 0, interaction.token)
            await asyncio.wait([answering])
            await self._stored.remove(interaction.id)

    async def _cut_short(self, interaction: discord.Interaction) -> None:
        if interaction.response.is_done() and not expired(interaction):
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                if _says_to_wait(answer := await interaction.original_response()):
                    await show(interaction, interrupted(answer, RESTARTED))
                    return
        await explain(interaction, PurrviewError(RESTARTED))

    async def _apologise(self, interaction_id: int, token: str) -> None:
        webhook = discord.Webhook.partial(self.client.application_id or 0, token, client=self.client)
        with suppress(discord.HTTPException, *CONNECTION_ERRORS):
            if _says_to_wait(answer := await webhook.fetch_message(ORIGINAL)):
                await webhook.edit_message(ORIGINAL, view=interrupted(answer, RESTARTED), allowed_mentions=NO_PINGS)
        await self._stored.remove(interaction_id)


def _says_to_wait(answer: discord.Message) -> bool:
    return answer.flags.loading or bool(tagged(answer, INTERIM_TAG))
