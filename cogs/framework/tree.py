"""The command tree. It knows which interactions are open, so that neither a stop nor a crash leaves people waiting."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import discord
from discord import app_commands

from bot.errors import PurrviewError
from bot.i18n import language_for, message
from bot.net.retry import CONNECTION_ERRORS
from bot.storage.database import DatabaseUnavailable
from bot.storage.open_commands import OpenCommands
from bot.tasks import Tasks
from cogs.cards.card import INTERIM_TAG, tagged
from cogs.cards.posted import interrupted
from cogs.framework.answers import NO_PINGS, expired, explain, show
from cogs.framework.languages import language_of

RESTARTED = message("The bot had to restart before it could finish. Try again in a minute.")
APOLOGY_TIMEOUT_SECONDS = 2
ORIGINAL = cast(int, "@original")  # Discord takes this in place of a message ID


class Tree(app_commands.CommandTree[Any]):
    """Routes commands, and keeps track of those that are being answered."""

    _stored: OpenCommands

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._answering: dict[asyncio.Task[Any], discord.Interaction] = {}
        self._tasks = Tasks()

    async def open(self, stored: OpenCommands, ours: Callable[[int], bool]) -> None:
        """Apologise to the people whom the last run left waiting, in the servers that are `ours`."""
        self._stored = stored
        left_open = await stored.left_open(ours)
        for interaction_id, token in left_open.items():
            self._tasks.start(self._apologise(interaction_id, token))

    async def close(self, grace: float) -> None:
        """Let open commands finish for `grace` seconds, then cancel them and tell their callers."""
        if grace and self._answering:
            await asyncio.wait(self._answering, timeout=grace)
        unanswered = dict(self._answering)
        for task in unanswered:
            task.cancel()
        with suppress(TimeoutError):
            async with asyncio.timeout(APOLOGY_TIMEOUT_SECONDS):
                await asyncio.gather(*map(self._cut_short, unanswered.values()))
        await self._tasks.close(grace=1)

    def track(self, interaction: discord.Interaction) -> None:
        """Count `interaction` as open until the task that calls this has ended."""
        task = asyncio.current_task()
        if task:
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
        """Store the token while it is open. This runs beside the answer, which must not wait for the database."""
        with suppress(DatabaseUnavailable):
            await self._stored.add(
                interaction.id, interaction.guild_id or 0, interaction.token, interaction.locale.value
            )
            await asyncio.wait([answering])
            await self._stored.remove(interaction.id)

    async def _cut_short(self, interaction: discord.Interaction) -> None:
        if interaction.response.is_done() and not expired(interaction):
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                answer = await interaction.original_response()
                if _says_to_wait(answer):
                    await show(interaction, interrupted(answer, RESTARTED, language_of(interaction)))
                    return
        await explain(interaction, PurrviewError(RESTARTED))

    async def _apologise(self, interaction_id: int, token: str) -> None:
        webhook = discord.Webhook.partial(self.client.application_id or 0, token, client=self.client)
        language = language_for(await self._stored.locale_of(interaction_id))
        with suppress(discord.HTTPException, *CONNECTION_ERRORS):
            answer = await webhook.fetch_message(ORIGINAL)
            if _says_to_wait(answer):
                apology = interrupted(answer, RESTARTED, language)
                await webhook.edit_message(ORIGINAL, view=apology, allowed_mentions=NO_PINGS)
        await self._stored.remove(interaction_id)


def _says_to_wait(answer: discord.Message) -> bool:
    return answer.flags.loading or bool(tagged(answer, INTERIM_TAG))
