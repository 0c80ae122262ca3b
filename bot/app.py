"""The bot: builds everything, runs until it is told to stop, and closes it all in reverse."""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

import discord
from discord import app_commands
from discord.ext import commands
from yarl import URL

from bot.clients.application import INTENT_ADVICE, USER_INSTALL_ADVICE, BadToken
from bot.config import Settings
from bot.connecting import clock_trace, keep_clock_current, keep_trying
from bot.errors import PurrviewError
from bot.moderation.facade import Moderation
from bot.net.connector import DiscordConnector
from bot.services import Services, open_services
from bot.storage.database import Database, DatabaseDamaged
from bot.storage.shard_lock import ShardLock
from bot.storage.store import Store
from bot.tasks import Tasks
from bot.wording import counted
from cogs.adapters.chat import DiscordChat
from cogs.adapters.log_channel import LogChannel
from cogs.framework.answers import NO_PINGS
from cogs.framework.base import Wiring, all_cogs
from cogs.framework.events import guard_parsers
from cogs.framework.invite import invite_link
from cogs.framework.languages import CommandTranslator
from cogs.framework.tree import Tree

log = logging.getLogger(__name__)
COGS = tuple(all_cogs())
STOP_GRACE_SECONDS = 4  # for open commands to finish when the bot stops
MAX_REGISTRATION_PAUSE_SECONDS = 15 * 60
INTEGRITY_CHECK_EVERY_SECONDS = 3600
_BAD_TOKEN_CLOSE_CODE = 4004
_BAD_SHARDS_CLOSE_CODES = (4010, 4011)

discord.VoiceClient.warn_nacl = discord.VoiceClient.warn_dave = False  # the bot never joins a call


class Purrview(commands.AutoShardedBot):
    """The connection to Discord, with the cogs and the moderation that it feeds."""

    tree: Tree

    def __init__(self, services: Services, store: Store, *, reads_messages: bool) -> None:
        settings = services.settings
        super().__init__(
            command_prefix=commands.when_mentioned,
            help_command=None,
            intents=discord.Intents(guilds=True, guild_messages=True, message_content=reads_messages),
            allowed_mentions=NO_PINGS,
            allowed_installs=app_commands.AppInstallationType(guild=True),
            allowed_contexts=app_commands.AppCommandContext(guild=True),
            tree_cls=Tree,
            max_messages=None,
            http_trace=clock_trace(),
            shard_count=settings.shard_count,
            shard_ids=list(settings.shard_ids) if settings.shard_ids else None,  # type: ignore[arg-type]
        )
        guard_parsers(self)
        lookup = services.background_search.exact_matches
        chat = DiscordChat(self, store.servers)
        self.moderation = Moderation(
            store, services.loader, services.pool, services.judge, lookup, chat, LogChannel(self)
        )
        self._wiring = Wiring(self, self.tree, services, store, self.moderation)
        self._tasks = Tasks()
        self._launching: set[int] = set()

    @property
    def connected(self) -> bool:
        """Whether every shard has its connection to the gateway."""
        return self.is_ready() and not any(shard.is_closed() for shard in self.shards.values())

    async def login(self, token: str) -> None:
        await keep_trying("Logging in to Discord", partial(self._log_in_once, token))

    async def _log_in_once(self, token: str) -> None:
        await self.http.close()  # the session of the try before
        self.http.connector = DiscordConnector(limit=0)
        await super().login(token)

    async def launch_shards(self) -> None:
        await keep_trying("Asking Discord for its gateway", super().launch_shards)

    async def launch_shard(self, gateway: URL, shard_id: int, *, initial: bool = False) -> None:
        """Connect one shard. discord.py retries by calling this again, so a long outage would overflow the stack."""
        if shard_id in self._launching:
            return
        self._launching.add(shard_id)
        try:
            while shard_id not in self.shards:
                await super().launch_shard(gateway, shard_id, initial=initial)
        finally:
            self._launching.discard(shard_id)

    async def setup_hook(self) -> None:
        await self.tree.set_translator(CommandTranslator())  # which also reads the catalogues, in a thread
        await self.tree.open(self._wiring.store.open_commands, self._wiring.services.settings.serves)
        for cog in COGS:
            await self.add_cog(cog(self._wiring))
        if not self.shard_ids or 0 in self.shard_ids:  # commands are global, so one process speaks for all
            self._tasks.start(self._register_commands())

    async def _register_commands(self) -> None:
        application = self.application
        if application and application.guild_integration_config and not application.user_integration_config:
            log.info(USER_INSTALL_ADVICE)
            self._withdraw_user_install()
        await keep_trying("Registering the commands", self.tree.sync, max_pause=MAX_REGISTRATION_PAUSE_SECONDS)

    def _withdraw_user_install(self) -> None:
        """Discord refuses the whole list of commands if one asks for more than the application allows."""
        for command in self.tree.get_commands():
            command.allowed_installs = app_commands.AppInstallationType(guild=True, user=False)
            if command.allowed_contexts:
                command.allowed_contexts.private_channel = False

    async def on_ready(self) -> None:
        log.info("Ready as %s in %s", self.user, counted(len(self.guilds), "server"))

    async def on_message(self, _: discord.Message, /) -> None:
        """There are no prefix commands to look for."""

    async def close(self) -> None:
        await asyncio.gather(self._tasks.close(), self.tree.close(STOP_GRACE_SECONDS), self.moderation.close())
        await super().close()


async def run(settings: Settings, token: str, stop: asyncio.Event) -> None:
    """Serve until `stop` is set, which may be at any moment."""

    async def until_told_to_stop() -> None:
        await stop.wait()
        log.info("Stopping")

    await _until_one_ends(_serve_alone(settings, token), until_told_to_stop())


async def _until_one_ends(*work: Coroutine[Any, Any, None]) -> None:
    """Run these together. When one ends, cancel the others, let them clean up, and raise any error."""
    tasks = [asyncio.create_task(coroutine) for coroutine in work]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in tasks:
        if not task.cancelled():
            task.result()


async def _serve_alone(settings: Settings, token: str) -> None:
    """Serve for as long as no other process has this one's data and shards."""
    database = Database(settings.database)
    try:
        async with ShardLock(database, settings.shard_ids, settings.shard_count) as lock:
            await _until_one_ends(_serve(settings, token, database), lock.keep())
    finally:
        await database.close()


async def _serve(settings: Settings, token: str, database: Database) -> None:
    bot: Purrview | None = None

    def connected() -> bool:
        return bot is not None and bot.connected

    def stalled() -> bool:
        return bot is not None and bot.moderation.queue.stalled

    store = Store(database)
    await store.open(settings.serves)
    log.info("Data is kept in %s", database.file or "PostgreSQL")

    async with AsyncExitStack() as stack:
        if settings.health_port:
            from bot.health import serve_health  # most hosts have no use for a web server

            health = serve_health(settings.health_host, settings.health_port, connected, database, stalled)
            await stack.enter_async_context(health)

        services = await stack.enter_async_context(open_services(settings))
        services.tasks.repeat(partial(_check_integrity, database), every=INTEGRITY_CHECK_EVERY_SECONDS)

        application = await keep_trying("Reaching Discord", partial(services.applications.of, token))
        log.info("Add %s to a server: %s", application.name, invite_link(application.id))
        if not application.reads_messages:
            log.warning("Auto-scan and automatic credit cannot work. %s", INTENT_ADVICE)

        await services.model.load()
        services.tasks.start(services.model.keep_trying())

        bot = await stack.enter_async_context(Purrview(services, store, reads_messages=application.reads_messages))
        services.tasks.start(keep_clock_current(partial(services.applications.of, token)))
        await _connect(bot, token)


async def _check_integrity(database: Database) -> None:
    try:
        await database.check_integrity()
    except DatabaseDamaged as error:
        log.error("The database failed its check: %s", error.detail)


async def _connect(bot: Purrview, token: str) -> None:
    """Stay connected, and explain the refusals that waiting cannot cure."""
    try:
        await bot.start(token)
    except discord.LoginFailure as error:
        raise BadToken from error
    except discord.PrivilegedIntentsRequired as error:
        raise PurrviewError(f"Discord closed the connection. {INTENT_ADVICE}") from error
    except discord.ConnectionClosed as error:
        if error.code == _BAD_TOKEN_CLOSE_CODE:
            raise BadToken from error
        if error.code in _BAD_SHARDS_CLOSE_CODES:
            raise PurrviewError("Discord refused the bot's shards. Check SHARD_COUNT and SHARD_IDS.") from error
        raise PurrviewError(f"Discord disconnected the bot (code {error.code}).") from error
