"""The steps of `/scan test`: a drawing of the bot's own goes the whole way that an upload goes, on the real Discord."""

import asyncio
import io
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import discord
from discord.ext import commands

from bot import checks
from bot.clients.application import INTENT_ADVICE
from bot.domain import MessageRef, Server
from bot.errors import PurrviewError
from bot.i18n import Listed, language_for, message
from bot.imaging.loader import PictureFile
from bot.moderation.cases.storage_alerts import STALLED
from bot.moderation.facade import Moderation
from bot.net.connector import cause_of
from bot.net.retry import CONNECTION_ERRORS
from bot.services import Services
from bot.sources.search import Engine
from cogs.adapters.failures import TWO_FACTOR_REQUIRED
from cogs.adapters.media import media_in
from cogs.adapters.permissions import lacking
from cogs.adapters.scan_problems import scan_problems
from cogs.cards.card import walk
from cogs.cards.evidence import kept_files
from cogs.cards.review import sample_card
from cogs.cards.selftest import Result, Step
from cogs.framework.answers import NO_PINGS

log = logging.getLogger(__name__)
STEP_TIMEOUT_SECONDS = 45
GATEWAY_TIMEOUT_SECONDS = 10
DRAWING_NAME = "SPOILER_preview.png"  # a card's previews are known by this name
_MISSING_ACCESS_CODES = (50001, 50013)

_ASK_THE_HOST = message("If it keeps happening, the bot's host should run `purrview doctor`.")
_CHECK_THE_LOG_CHANNEL = message("Check the bot's permissions in the log channel, or pick another with `/scan enable`.")
_CHECK_THE_CONNECTION = message("The bot's host should check its network connection, and restart the bot.")
_ALLOW_DISCORDS_CDN = message("The bot's host should check that no firewall or proxy blocks cdn.discordapp.com.")
_ALLOW_DELETING = message("Give the bot Manage Messages in the log channel, and wherever it should remove posts.")
_REPORT_A_BUG = message("If it keeps happening, report it as a bug.")


class SelfTest:
    """One run of the test in one server. `on_progress` is awaited whenever a step has ended."""

    def __init__(
        self,
        bot: commands.AutoShardedBot,
        services: Services,
        moderation: Moderation,
        server: Server,
        log_channel: discord.TextChannel,
        on_progress: Callable[[], Awaitable[None]],
    ) -> None:
        self._bot = bot
        self._services = services
        self._moderation = moderation
        self._server = server
        self._channel = log_channel
        self._on_progress = on_progress
        self._posts: list[discord.Message] = []  # those that are still to be deleted

        self._settings = Step(message("Check the settings and permissions"))
        self._post = Step(message("Post a drawing in the log channel"))
        self._arrive = Step(message("See it arrive over the gateway"))
        self._download = Step(message("Download it from Discord"))
        self._classify = Step(message("Classify it"))
        self._match = Step(message("Match a smaller copy of it"))
        self._post_card = Step(message("Post a sample card"))
        self._redraw = Step(message("Redraw the card"))
        self._delete = Step(message("Delete both posts at once"))
        self._engines = {
            engine: Step(message("Ask {service}", service=engine.name)) for engine in services.search.engines
        }
        self._nekosia = Step(message("Ask {service}", service=services.nekosia.name))

    @property
    def steps(self) -> list[Step]:
        """Every step, in the order of the report."""
        of_the_upload = [self._post, self._arrive, self._download, self._classify, self._match]
        of_the_card = [self._post_card, self._redraw, self._delete]
        return [self._settings, *of_the_upload, *of_the_card, *self._engines.values(), self._nekosia]

    async def run(self) -> None:
        """Take every step that can be taken. One that needs the result of a failed one is skipped."""
        drawing = await self._services.pool.run(checks.random_drawing)
        searches = [self._search(engine, drawing) for engine in self._engines]
        await asyncio.gather(self._try_discord(drawing), self._ask_nekosia(), *searches)
        for step in self.steps:
            if step.result is Result.WAITING:
                step.result = Result.SKIPPED

    async def _try_discord(self, drawing: bytes) -> None:
        await self._check_settings()
        try:
            upload = await self._post_drawing(drawing)
            if upload is None:
                return
            await self._scan(upload)
            card = await self._post_sample_card(upload, drawing)
            if card is None:
                return
            await self._redraw_card(card, upload)
            await self._delete_in_bulk()
        finally:
            await self._delete_one_by_one()

    async def _check_settings(self) -> None:
        see_status = message("`/scan status` tells more.")
        async with self._taking(self._settings, see_status):
            if not self._bot.intents.message_content:
                raise PurrviewError(INTENT_ADVICE)
            if not self._moderation.watching(self._server.guild_id):
                raise PurrviewError(message("Scanning is off in this server."))
            storage_trouble = await self._moderation.storage.trouble()
            if storage_trouble:
                raise PurrviewError(storage_trouble)
            if self._moderation.queue.stalled:
                raise PurrviewError(STALLED)
        # These problems name channels and roles, so the report only points to them.
        if self._settings.result is Result.PASSED and scan_problems(self._channel.guild, self._server):
            self._settings.result = Result.WARNING
            self._settings.cause = message("Something needs attention.")
            self._settings.cure = see_status

    async def _post_drawing(self, drawing: bytes) -> discord.Message | None:
        """Post the drawing and wait for Discord to announce it. Returns the message, as announced if it was."""
        announced: asyncio.Queue[discord.Message] = asyncio.Queue()

        async def on_message(arrived: discord.Message) -> None:
            if arrived.channel.id == self._channel.id and arrived.author.id == self._channel.guild.me.id:
                announced.put_nowait(arrived)

        upload = None
        self._bot.add_listener(on_message)  # first, since the event may come before the answer does
        try:
            async with self._taking(self._post, _CHECK_THE_LOG_CHANNEL):
                self._require("view_channel", "send_messages", "attach_files")
                upload = await self._channel.send(file=_as_file(drawing), allowed_mentions=NO_PINGS, silent=True)
                self._posts.append(upload)
            if upload:
                async with self._taking(self._arrive, _CHECK_THE_CONNECTION):
                    upload = await _announcement_of(upload, announced)
        finally:
            self._bot.remove_listener(on_message)
        return upload

    async def _scan(self, upload: discord.Message) -> None:
        file: PictureFile | None = None
        async with AsyncExitStack() as open_files:
            async with self._taking(self._download, _ALLOW_DISCORDS_CDN):
                pictures = media_in(upload)
                if not pictures:
                    raise PurrviewError(message("Discord's message has no picture in it."))
                file = await open_files.enter_async_context(self._services.loader.open(pictures[0]))
            if file is None:
                return
            async with self._taking(self._classify, _ASK_THE_HOST):
                await checks.classify_drawing(self._services, file)
            async with self._taking(self._match, _ASK_THE_HOST):
                await checks.match_shrunk_copy(self._services, file)

    async def _post_sample_card(self, upload: discord.Message, drawing: bytes) -> discord.Message | None:
        card = None
        async with self._taking(self._post_card, _CHECK_THE_LOG_CHANNEL):
            view = self._sample_card(upload, decided=False)
            card = await self._channel.send(view=view, file=_as_file(drawing), allowed_mentions=NO_PINGS, silent=True)
            self._posts.append(card)
        return card

    async def _redraw_card(self, card: discord.Message, upload: discord.Message) -> None:
        """Fetch the card and edit it, keeping its preview, as a moderator's decision does."""
        async with self._taking(self._redraw, _CHECK_THE_LOG_CHANNEL):
            self._require("read_message_history")
            posted = await self._channel.fetch_message(card.id)
            view = self._sample_card(upload, decided=True)
            redrawn = await posted.edit(view=view, attachments=kept_files(posted), allowed_mentions=NO_PINGS)
            if not any(hasattr(part, "media") for part in walk(redrawn)):
                raise PurrviewError(message("The card lost its picture."))

    async def _delete_in_bulk(self) -> None:
        async with self._taking(self._delete, _ALLOW_DELETING):
            self._require("manage_messages")
            await self._channel.delete_messages(self._posts)
            self._posts.clear()

    async def _delete_one_by_one(self) -> None:
        """Leave nothing behind. The bot needs no permission to delete its own posts singly."""
        for post in self._posts:
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                await post.delete()

    async def _search(self, engine: Engine, drawing: bytes) -> None:
        async with self._taking(self._engines[engine], _ASK_THE_HOST):
            await engine.search(drawing)

    async def _ask_nekosia(self) -> None:
        async with self._taking(self._nekosia, _ASK_THE_HOST):
            await checks.fetch_from_nekosia(self._services)

    def _sample_card(self, upload: discord.Message, *, decided: bool) -> discord.ui.LayoutView:
        ref = MessageRef(self._server.guild_id, self._channel.id, upload.id)
        language = language_for(self._server.language)
        return sample_card(ref, upload.author.id, DRAWING_NAME, decided=decided, language=language)

    def _require(self, *permissions: str) -> None:
        missing = lacking(self._channel, *permissions)
        if missing:
            raise PurrviewError(message("The bot lacks {permissions} in the log channel.", permissions=Listed(missing)))

    @asynccontextmanager
    async def _taking(self, step: Step, cure: str) -> AsyncIterator[None]:
        """Note how the block ends as the step's result. Its failure goes no further."""
        try:
            async with asyncio.timeout(STEP_TIMEOUT_SECONDS):
                yield
        except Exception as error:  # noqa: BLE001 - reporting whatever goes wrong is what the test is for
            step.result = Result.FAILED
            step.cause, step.cure = _diagnose(error, cure)
        else:
            step.result = Result.PASSED
        await self._on_progress()


def _as_file(drawing: bytes) -> discord.File:
    return discord.File(io.BytesIO(drawing), DRAWING_NAME)


async def _announcement_of(post: discord.Message, announced: asyncio.Queue[discord.Message]) -> discord.Message:
    try:
        async with asyncio.timeout(GATEWAY_TIMEOUT_SECONDS):
            while True:
                arrived = await announced.get()
                if arrived.id == post.id:
                    return arrived
    except TimeoutError:
        cause = message("Discord did not tell the bot about the post, so uploads would go unseen.")
        raise PurrviewError(cause) from None


def _diagnose(error: Exception, usual_cure: str) -> tuple[str, str]:
    """The cause and the cure. Only the bot's own sentences are quoted, since others may hold an ID or a path."""
    if isinstance(error, PurrviewError):
        return error.message, usual_cure
    if isinstance(error, discord.HTTPException):
        cause = message("Discord refused it ({status}).", status=f"HTTP {error.status}, code {error.code}")
        return cause, _cure_for_refusal(error, usual_cure)
    if isinstance(error, TimeoutError):
        return message("It took too long."), _ASK_THE_HOST
    if isinstance(error, CONNECTION_ERRORS):
        return message("Discord could not be reached ({cause}).", cause=cause_of(error)), _CHECK_THE_CONNECTION
    log.error("A step of /scan test failed", exc_info=error)
    return message("The bot hit an error ({error}).", error=type(error).__name__), _REPORT_A_BUG


def _cure_for_refusal(error: discord.HTTPException, usual_cure: str) -> str:
    if error.code == TWO_FACTOR_REQUIRED:
        return message("This server requires 2FA, so the bot's owner must turn it on for their Discord account.")
    if error.code in _MISSING_ACCESS_CODES:
        return usual_cure
    return _REPORT_A_BUG
