"""The bot: builds everything, runs until it is told to stop, and closes it all in reverse."""

import asyncio
import logging
from contextlib import AsyncExitStack

import discord
from aiohttp import ClientConnectorCertificateError
from discord import app_commands
from discord.ext import commands

from bot.clients.application import INTENT_ADVICE, USER_INSTALL_ADVICE, BadToken
from bot.config import Settings
from bot.errors import PurrviewError
from bot.health import serve_health
from bot.moderation.facade import Moderation
from bot.net.connector import DiscordConnector, cause_of
from bot.net.errors import UntrustedCertificate
from bot.net.retry import CONNECTION_ERRORS
from bot.services import Services, open_services
from bot.storage.database import Database
from bot.storage.store import Store
from bot.wording import counted
from cogs.adapters.chat import DiscordChat
from cogs.adapters.log_channel import LogChannel
from cogs.framework.answers import NO_PINGS
from cogs.framework.base import Wiring, all_cogs
from cogs.framework.invite import invite_link
from cogs.framework.tree import Tree

log = logging.getLogger(__name__)
COGS = tuple(all_cogs())
GRACE = 4

discord.VoiceClient.warn_nacl = discord.VoiceClient.warn_dave = False  # the bot never joins a call


class Purrview(commands.AutoShardedBot):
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
            shard_count=settings.shard_count,
            shard_ids=list(settings.shard_ids) if settings.shard_ids else None,  # type: ignore[arg-type]
        )
        lookup = services.background_search.exact_matches
        self.moderation = Moderation(
            store, services.loader, services.pool, services.judge, lookup, DiscordChat(self), LogChannel(self)
        )
        self._wiring = Wiring(self, self.tree, services, store, self.moderation)

    @property
    def connected(self) -> bool:
        return self.is_ready() and not any(shard.is_closed() for shard in self.shards.values())

    async def login(self, token: str) -> None:
        self.http.connector = DiscordConnector(limit=0)  # not in `__init__`, since it needs a running loop
        await super().login(token)

    async def setup_hook(self) -> None:
        await self.tree.open(self._wiring.store.open_commands, self._wiring.services.settings.serves)
        for cog in COGS:
            await self.add_cog(cog(self._wiring))
        if 0 in (self.shard_ids or [0]):  # commands are global, so one process speaks for all
            await self._register_commands()

    async def _register_commands(self) -> None:
        application = self.application
        if application and application.guild_integration_config and not application.user_integration_config:
            log.info(USER_INSTALL_ADVICE)
            for command in self.tree.get_commands():  # Discord refuses the whole list if one asks for more
                command.allowed_installs = app_commands.AppInstallationType(guild=True, user=False)
                if command.allowed_contexts:
                    command.allowed_contexts.private_channel = False
        try:
            await self.tree.sync()
        except discord.HTTPException as error:
            log.warning("Discord did not take the list of commands, so the last one stays: %s", error)

    async def on_ready(self) -> None:
        log.info("Ready as %s in %s", self.user, counted(len(self.guilds), "server"))

    async def on_message(self, _: discord.Message, /) -> None:
        """There are no prefix commands to look for."""

    async def close(self) -> None:
        await asyncio.gather(self.tree.close(GRACE), self.moderation.close())
        await super().close()


async def run(settings: Settings, token: str, stop: asyncio.Event) -> None:
    """Serve until `stop` is set, which may be at any moment."""
    serving, stopping = asyncio.create_task(_serve(settings, token)), asyncio.create_task(stop.wait())
    await asyncio.wait([serving, stopping], return_when=asyncio.FIRST_COMPLETED)
    stopping.cancel()
    if serving.cancel():
        log.info("Stopping")
    await asyncio.wait([serving])
    if not serving.cancelled():
        serving.result()


async def _serve(settings: Settings, token: str) -> None:
    async with AsyncExitStack() as stack:
        store = Store(Database(settings.database))
        stack.push_async_callback(store.database.close)
        await store.open(settings.serves)
        log.info("Data is kept in %s", store.database.file or "PostgreSQL")
        services = await stack.enter_async_context(open_services(settings))
        application = await services.applications.of(token)
        log.info("Add %s to a server: %s", application.name, invite_link(application.id))
        if not application.reads_messages:
            log.warning("Auto-scan and automatic credit cannot work. %s", INTENT_ADVICE)
        await services.model.load()
        services.tasks.start(services.model.keep_trying())

        bot = await stack.enter_async_context(Purrview(services, store, reads_messages=application.reads_messages))
        if settings.health_port:
            health = serve_health(settings.health_host, settings.health_port, lambda: bot.connected, store.database)
            await stack.enter_async_context(health)
        await _connect(bot, token)


async def _connect(bot: Purrview, token: str) -> None:
    try:
        await bot.start(token)
    except discord.LoginFailure as error:
        raise BadToken from error
    except discord.PrivilegedIntentsRequired as error:
        raise PurrviewError(f"Discord closed the connection. {INTENT_ADVICE}") from error
    except discord.ConnectionClosed as error:
        advice = " Check SHARD_COUNT and SHARD_IDS." if error.code in (4010, 4011) else ""
        raise (
            BadToken
            if error.code == 4004
            else PurrviewError(f"Discord disconnected the bot (code {error.code}).{advice}")
        ) from error
    except ClientConnectorCertificateError as error:
        raise UntrustedCertificate(error.host, error.certificate_error) from error
    except (discord.HTTPException, discord.GatewayNotFound, *CONNECTION_ERRORS) as error:
        cause = f"HTTP {error.status}" if isinstance(error, discord.HTTPException) else cause_of(error)
        raise PurrviewError(
            f"Discord is not answering ({cause}). Check the network, and start the bot again."
        ) from error
