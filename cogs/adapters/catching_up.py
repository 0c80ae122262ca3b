"""Reading back what was posted while the bot was away. No channel or server that fails holds up another."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, datetime

import discord

from bot import clock
from bot.moderation.intake.coverage import Coverage
from bot.moderation.policy import CATCH_UP_OVERLAP_SECONDS
from bot.moderation.ports import ChatUnavailable
from bot.moderation.rules import rules_for
from bot.rate_limit import RateLimit
from bot.storage.known_messages import KnownMessages
from bot.storage.store import Store
from cogs.adapters import channel_history
from cogs.adapters.failures import outages
from cogs.adapters.permissions import lacking_to_read
from cogs.adapters.places import Readable, lineage

log = logging.getLogger(__name__)

MAX_REQUESTS_PER_SECOND = 20  # of the 50 that Discord allows a bot, which removals and cards need too
SHORTEST_AUTO_ARCHIVE_SECONDS = 3600

Parent = discord.TextChannel | discord.ForumChannel
Channel = Readable | discord.ForumChannel


@dataclass
class _Round:
    """One try at catching up with a server."""

    since: datetime
    known_ids: frozenset[int]
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    def has_news(self, channel: Channel) -> bool:
        last_id = channel.last_message_id or 0
        return last_id not in self.known_ids and discord.utils.snowflake_time(last_id) >= self.since

    def may_hide_news(self, parent: Parent) -> bool:
        """Whether a thread there may have been written in and archived since, which takes it out of the cache."""
        if clock.now() - self.since.timestamp() > SHORTEST_AUTO_ARCHIVE_SECONDS:
            return True
        return isinstance(parent, discord.ForumChannel) and self.has_news(parent)


class CatchingUp:
    """Hands each missed message to `notice`, and stores how far the servers have been seen."""

    def __init__(
        self, client: discord.Client, store: Store, coverage: Coverage, notice: Callable[[discord.Message], None]
    ) -> None:
        self._client = client
        self._servers = store.servers
        self._known = KnownMessages(store.database)
        self._coverage = coverage
        self._notice = notice
        self._saved_ids: dict[int, set[int]] = {}
        self._requests = RateLimit(MAX_REQUESTS_PER_SECOND, 1)
        self._turn = asyncio.Lock()
        self._running: set[int] = set()
        self._started = time.monotonic()

    async def run(self, guild: discord.Guild) -> None:
        """Read what is missing, unless that is under way. After a failure the server stays behind, for another run."""
        if guild.id in self._running:
            return
        self._running.add(guild.id)
        try:
            this_round = _Round(await self._missed_since(guild), await self._known.of(guild.id))
            if await self._read_server(guild, this_round):
                self._coverage.end(guild.id)
        finally:
            self._running.discard(guild.id)

    async def save(self, connected: Collection[discord.Guild]) -> None:
        """Store that these servers have been seen until now, and the last message of each channel that is active."""
        caught_up = [guild for guild in connected if not self._coverage.behind(guild.id)]
        last_ids = {guild.id: _last_message_ids(guild) for guild in caught_up if self._is_scanned(guild)}
        # discord.py notes a channel's last message at once, but its listeners hear of it only at their next turn.
        await asyncio.sleep(0)
        changed = {}
        for guild_id in await self._coverage.save(set(last_ids)):
            if last_ids[guild_id] and last_ids[guild_id] != self._saved_ids.get(guild_id):
                changed[guild_id] = last_ids[guild_id]
        await self._known.save(changed)
        self._saved_ids = {
            guild_id: ids for guild_id, ids in (self._saved_ids | changed).items() if guild_id in last_ids
        }

    def _is_scanned(self, guild: discord.Guild) -> bool:
        return self._servers.get(guild.id).enabled_at is not None

    async def _missed_since(self, guild: discord.Guild) -> datetime:
        since = await self._coverage.begin(guild.id)
        started_at = clock.now() - (time.monotonic() - self._started)
        joined = guild.me.joined_at
        if joined and since < joined.timestamp() < started_at:
            return joined  # it was removed and added again while it was down, which no event tells
        return datetime.fromtimestamp(since, UTC)

    async def _read_server(self, guild: discord.Guild, this_round: _Round) -> bool:
        """Like the other readers, this returns whether nothing is left to try again."""
        server = self._servers.get(guild.id)
        readings: list[Awaitable[bool]] = []
        for channel in (*guild.channels, *guild.threads):
            is_readable = isinstance(channel, Readable) and this_round.has_news(channel)
            has_archive = isinstance(channel, Parent) and this_round.may_hide_news(channel)
            if not (is_readable or has_archive) or self._coverage.is_read(guild.id, channel.id):
                continue
            if not lacking_to_read(channel) and not rules_for(server, lineage(channel), None).exempt:
                readings.append(self._try_to_read(channel, this_round))
        return all(await asyncio.gather(*readings))

    async def _try_to_read(self, channel: discord.abc.GuildChannel | discord.Thread, this_round: _Round) -> bool:
        complete = True
        try:
            with outages():
                if isinstance(channel, Readable) and this_round.has_news(channel):
                    await self._read_messages(channel, this_round)
                if isinstance(channel, Parent) and this_round.may_hide_news(channel):
                    complete = await self._read_archived_threads(channel, this_round)
        except discord.HTTPException as error:
            log.info("Discord refuses the history of channel %s: %s", channel.id, error)
        except (ChatUnavailable, TimeoutError) as error:
            log.warning("Catching up in channel %s must wait: %s", channel.id, str(error) or "it timed out")
            return False
        except Exception:
            log.exception("Catching up in channel %s failed", channel.id)
            return False
        if complete:
            self._coverage.note_read(channel.guild.id, channel.id)
        return complete

    async def _read_messages(self, channel: Readable, this_round: _Round) -> None:
        after_id: int | None = discord.utils.time_snowflake(this_round.since)
        while after_id is not None:
            await self._wait_for_turn(this_round)
            messages, after_id = await channel_history.page_after(self._client, channel, after_id)
            for message in messages:
                self._notice(message)

    async def _read_archived_threads(self, parent: Parent, this_round: _Round) -> bool:
        await self._wait_for_turn(this_round)
        threads = []
        async with asyncio.timeout(channel_history.PAGE_TIMEOUT_SECONDS):
            async for thread in parent.archived_threads(limit=None):  # the latest to be archived come first
                if thread.archive_timestamp < this_round.since:
                    break
                if not self._coverage.is_read(parent.guild.id, thread.id):
                    threads.append(thread)
        return all(await asyncio.gather(*(self._try_to_read(thread, this_round) for thread in threads)))

    async def _wait_for_turn(self, this_round: _Round) -> None:
        # Requests are paced and not counted, so one that hangs takes nobody's place. Each server has one of its
        # requests in the shared line at a time, so a large one does not go ahead of the rest.
        async with this_round.turn, self._turn:
            await self._requests.acquire()


def _last_message_ids(guild: discord.Guild) -> set[int]:
    """Those of the channels that were active so lately that catching up from now would read them."""
    overlap_begins = datetime.fromtimestamp(clock.now() - CATCH_UP_OVERLAP_SECONDS, UTC)
    oldest_id = discord.utils.time_snowflake(overlap_begins)
    last_ids = [getattr(channel, "last_message_id", None) for channel in (*guild.channels, *guild.threads)]
    return {last_id for last_id in last_ids if last_id and last_id >= oldest_id}
