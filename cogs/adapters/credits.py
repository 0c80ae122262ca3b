"""Following an upload in a channel with automatic credit, from its arrival to the reply that credits it."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

import discord
from cachetools import TTLCache

from bot.clients.matches import Match
from bot.i18n import language_for
from bot.imaging.loader import Media
from bot.moderation.upload import Upload
from bot.sources.background import MAX_PICTURES_PER_UPLOAD, BackgroundSearch
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store
from bot.tasks import Tasks
from cogs.adapters.permissions import lacking_to_reply
from cogs.adapters.places import Readable, age_restricted, lineage, others_upload
from cogs.cards.credit import credit_card
from cogs.framework.answers import NO_PINGS

# Discord often adds a link's preview by a later edit, so a new message is watched for this long.
WATCH_SECONDS = 15 * 60
MAX_WATCHED_MESSAGES = 5000


@dataclass
class _Progress:
    """What has been done for one message so far. It holds no text and no picture."""

    searched_keys: set[str] = field(default_factory=set)
    sources: dict[str, list[Match]] = field(default_factory=dict)  # ungated, by the picture's key
    reply_id: int | None = None


@dataclass
class _Job:
    """The work on a message that has pictures to search."""

    message: discord.Message  # as last edited
    progress: _Progress
    search: asyncio.Task[dict[str, list[Match]]] | None = None
    is_cancelled: bool = False


class Credits:
    """Searches the pictures of new messages, and keeps at most one reply with their credit."""

    def __init__(self, client: discord.Client, search: BackgroundSearch, store: Store, tasks: Tasks) -> None:
        self._client = client
        self._search = search
        self._store = store
        self._tasks = tasks
        self._watched: TTLCache[int, _Progress] = TTLCache(MAX_WATCHED_MESSAGES, WATCH_SECONDS)
        self._jobs: dict[int, _Job] = {}

    def arrived(self, message: discord.Message) -> None:
        """Take up a new message, if its channel gets credit."""
        if self._gets_credit(message.channel):
            self._watched[message.id] = _Progress()
            self.edited(message)

    def edited(self, message: discord.Message) -> None:
        """Take note of a change, and search any picture that a watched message has gained."""
        if message.id in self._jobs:
            self._jobs[message.id].message = message
            return
        progress = self._watched.get(message.id)
        if progress is None or not self._gets_credit(message.channel):
            return
        job = _Job(message, progress)
        if _unsearched(job):
            self._jobs[message.id] = job
            self._tasks.start(self._run(job))

    async def deleted(self, guild_id: int, channel_id: int, message_ids: set[int]) -> None:
        """Stop the work on messages that are gone, and delete their replies."""
        for message_id in message_ids:
            self._cancel(message_id)
        channel = self._client.get_partial_messageable(channel_id)
        with suppress(DatabaseUnavailable):
            for reply_id in await self._store.autosource.pop_replies(guild_id, message_ids):
                with suppress(discord.HTTPException):  # it has been dismissed already
                    await channel.get_partial_message(reply_id).delete()

    def cancel_where_disabled(self) -> None:
        """Stop the work in channels that no longer get credit."""
        for job in list(self._jobs.values()):
            if not self._gets_credit(job.message.channel):
                self._cancel(job.message.id)

    def _gets_credit(self, channel: object) -> bool:
        if not isinstance(channel, Readable):
            return False
        return self._store.autosource.covers(lineage(channel)) and not lacking_to_reply(channel)

    def _cancel(self, message_id: int) -> None:
        """Send nothing more of this message out, whichever queue its search waits in."""
        self._watched.pop(message_id, None)
        job = self._jobs.get(message_id)
        if job:
            job.is_cancelled = True
            if job.search:
                job.search.cancel()

    async def _run(self, job: _Job) -> None:
        try:
            while not job.is_cancelled and _unsearched(job):  # an edit may add a picture meanwhile
                if await self._find_new_sources(job):
                    await self._credit(job)
        finally:
            if job.search:
                job.search.cancel()
            del self._jobs[job.message.id]

    async def _find_new_sources(self, job: _Job) -> bool:
        """Search the pictures that have not been searched. Returns whether any has a source."""
        assert job.message.guild
        media = _unsearched(job)
        job.progress.searched_keys.update(picture.key for picture in media)
        job.search = asyncio.create_task(self._search.sources_of(job.message.guild.id, media))
        await asyncio.wait([job.search])
        if job.search.cancelled():
            return False
        found = job.search.result()
        job.progress.sources |= found
        return any(found.values())

    async def _credit(self, job: _Job) -> None:
        """Reply with the credit that is due, by the message and its channel as they are now."""
        while not job.is_cancelled:
            message = job.message
            upload = others_upload(message)
            if upload is None:
                return
            sources = [job.progress.sources.get(media.key, []) for media in upload.media]
            due = await self._search.credits_due(
                upload.ref.guild_id, upload.text, sources, age_restricted=upload.age_restricted
            )
            # The gate takes time, in which the message or its channel may have changed.
            if job.message is not message or age_restricted(message.channel) != upload.age_restricted:
                continue
            if due and not job.is_cancelled and self._gets_credit(message.channel):
                with suppress(
                    discord.HTTPException
                ):  # the message or the reply has just gone, or the channel is locked
                    await self._reply(job, upload, due)
            return

    async def _reply(self, job: _Job, upload: Upload, due: list[list[Match]]) -> None:
        language = language_for(self._store.servers.get(upload.ref.guild_id).language)
        card = credit_card(due, upload.author_id, language)
        if job.progress.reply_id:
            channel = self._client.get_partial_messageable(upload.ref.channel_id)
            await channel.get_partial_message(job.progress.reply_id).edit(view=card, allowed_mentions=NO_PINGS)
            return
        reply = await job.message.reply(view=card, allowed_mentions=NO_PINGS, silent=True)
        job.progress.reply_id = reply.id
        await self._store.autosource.add_reply(upload.ref, reply.id)
        if job.is_cancelled:
            await reply.delete()


def _unsearched(job: _Job) -> list[Media]:
    """The message's pictures that are still to be searched, within the limit for one upload."""
    upload = others_upload(job.message)
    if upload is None:
        return []
    searched = job.progress.searched_keys
    unsearched = [media for media in upload.media if media.key not in searched]
    return unsearched[: MAX_PICTURES_PER_UPLOAD - len(searched)]
