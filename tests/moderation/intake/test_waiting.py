"""Uploads that have to wait: for a slow file, for a download that failed, or because nothing finishes."""

import asyncio
import dataclasses
import itertools

import pytest

from bot import clock
from bot.domain import Action, GapStatus, MessageRef, Tally
from bot.imaging import slow_files
from bot.moderation.intake import queue
from bot.moderation.intake.queue import ScanQueue
from bot.moderation.ports import ChatUnavailable
from bot.moderation.scanning.examining import NOT_SIGNED
from bot.moderation.scanning.uploads import RETRY_DELAYS_SECONDS, Outcome
from bot.moderation.upload import Upload
from bot.net.errors import DownloadUnavailable
from bot.storage.uploads import STALLED_AFTER_SECONDS
from tests.moderation.world import GUILD
from tests.stage import art
from tests.stage.host import eventually

SMALL = (96, 96)


@pytest.fixture
def pass_time():
    ahead = 0

    def by(seconds):
        nonlocal ahead
        ahead += seconds
        clock.set_offset(ahead)

    yield by
    clock.set_offset(0)


@pytest.fixture
def cdn(world, monkeypatch):
    """The addresses in it fail for a passing reason."""
    failing, download = set(), world.download

    async def unless_failing(url, max_bytes):
        if url in failing:
            raise DownloadUnavailable("HTTP 503")
        return await download(url, max_bytes)

    monkeypatch.setattr(world, "download", unless_failing)
    return failing


async def post_in_an_outage(world, cdn, *pictures, **options):
    ref = world.write(*pictures, **options)
    cdn.add(world.messages[ref].media[-1].url)
    world.moderation.notice(world.messages[ref])
    await world.idle()
    return ref


async def statuses(world):
    assert await world.store.gaps.servers_behind() == [], "the notice is out of date"
    return [gap.status for gap in await world.store.gaps.listed_on(GUILD, 1, 9)]


async def test_a_failed_download_is_reported_at_once_and_scanned_later_also_after_a_restart(world, cdn, pass_time):
    await world.set(action=Action.delete)
    ref = await post_in_an_outage(world, cdn, art.lurid(SMALL))
    assert (world.gaps, await statuses(world)) == ([ref], [GapStatus.RETRYING])
    cdn.clear()
    await world.restart()
    assert not world.removed, "it was tried again without a pause"
    pass_time(RETRY_DELAYS_SECONDS[0] + 1)
    await world.sweep()
    assert (world.removed, await statuses(world)) == ([ref], [GapStatus.CLOSED])
    assert await world.store.uploads.tally(GUILD, 0) == Tally(scanned=1, flagged=1, not_scanned=0, backlog=0)


async def test_a_download_that_never_works_ends_as_not_scanned(world, cdn, pass_time):
    await post_in_an_outage(world, cdn, art.calm(SMALL), art.calm(SMALL))
    for delay in RETRY_DELAYS_SECONDS:
        assert await statuses(world) == [GapStatus.RETRYING]
        pass_time(delay + 1)
        await world.sweep()
    assert await statuses(world) == [GapStatus.FINAL]
    assert await world.store.uploads.tally(GUILD, 0) == Tally(scanned=1, flagged=0, not_scanned=1, backlog=0)


async def test_a_notice_stays_for_a_damaged_picture_when_the_other_is_scanned_after_all(world, cdn, pass_time):
    await post_in_an_outage(world, cdn, art.saved(art.calm(SMALL))[:60], art.calm(SMALL))
    cdn.clear()
    pass_time(60)
    await world.sweep()
    assert await statuses(world) == [GapStatus.FINAL]


@pytest.mark.parametrize(("deleted", "status"), [(True, GapStatus.CLOSED), (False, GapStatus.FINAL)])
async def test_a_retry_ends_when_the_upload_is_deleted_or_its_channel_exempt(world, cdn, pass_time, deleted, status):
    ref = await post_in_an_outage(world, cdn, art.lurid(SMALL))
    if deleted:
        await world.withdraw(ref)
    else:
        await world.moderation.set_exempt(GUILD, {ref.channel_id}, set(), exempt=True)
    pass_time(60)
    await world.sweep()
    assert (await statuses(world), world.cards) == ([status], {})


@pytest.mark.parametrize(
    ("answer", "status"),
    [("signs", None), ("refuses", GapStatus.FINAL), ("is away", GapStatus.RETRYING)],
)
async def test_an_unsigned_link_is_scanned_if_discord_signs_it_and_else_reported(world, answer, status):
    ref = world.write(art.lurid(SMALL))
    (signed,) = world.messages[ref].media
    unsigned = dataclasses.replace(signed, url="https://files.test/unsigned")

    async def refresh_links(urls):
        if answer == "is away":
            raise ChatUnavailable("no connection")
        return dict.fromkeys(urls, signed.url) if answer == "signs" else {}

    world.refresh_links, world.is_moderator = refresh_links, pytest.fail
    await world.restart()
    world.moderation.notice(dataclasses.replace(world.messages[ref], media=(unsigned,), unsigned_keys=(signed.key,)))
    await world.idle()
    gaps = [(gap.reason, gap.status) for gap in await world.store.gaps.listed_on(GUILD, 1, 9)]
    assert (len(world.cards), gaps) == ((0, [(NOT_SIGNED, status)]) if status else (1, []))


async def test_an_albums_flagged_picture_is_removed_without_waiting_for_its_video(world, monkeypatch):
    await world.set(action=Action.delete)
    ref = world.write(art.calm(SMALL), art.lurid(SMALL))
    first, second = world.messages[ref].media
    video = dataclasses.replace(first, url=f"{first.url}.mp4")
    download = world.download

    async def after_the_removal(url, max_bytes):
        if url == video.url:
            await eventually(lambda: world.removed)
        return await download(url, max_bytes)

    monkeypatch.setattr(world, "download", after_the_removal)
    world.messages[ref] = dataclasses.replace(world.messages[ref], media=(video, second))
    world.moderation.notice(world.messages[ref])
    await world.idle()
    assert (world.removed, world.gaps, await world.store.uploads.unfinished()) == ([ref], [], [])


class Line:
    """A queue whose scans finish at once, apart from the slow and the stuck, which wait for `go_on`."""

    def __init__(self, store):
        self.store, self.queue = store, ScanQueue(store.uploads, self._scan)
        self.finished, self.waiting, self.go_on = [], [], asyncio.Event()
        self._ids, self._kinds = itertools.count(1), {}

    def submit(self, kind, guild_id=GUILD):
        ref = MessageRef(guild_id, 10, next(self._ids))
        self._kinds[ref] = kind
        self.queue.submit(Upload(ref, 7, "", (), (10,), (), False, clock.now()))
        return ref

    async def _scan(self, ticket, upload):
        kind = self._kinds[ticket.ref]
        if kind == "slow":
            slow_files.current_listener()()
        if kind != "plain":
            self.waiting.append(ticket.ref)
            await self.go_on.wait()
        async with self.store.database.transaction() as connection:
            await self.store.uploads.finish(connection, ticket, [], wait=False)
        self.finished.append(ticket.ref)
        return Outcome([], waiting=False, due_again=False)


@pytest.fixture
async def line(store):
    line = Line(store)
    yield line
    await line.queue.close(grace=0)


async def test_slow_files_take_no_place_from_plain_ones_and_only_so_many_wait_in_memory(line, monkeypatch, pass_time):
    monkeypatch.setattr(queue, "MAX_SLOW_SCANS_PER_SERVER", 30)
    slow = [line.submit("slow", guild_id) for guild_id in (1, 2) for _ in range(40)]
    plain = [line.submit("plain", guild_id) for guild_id in (1, 2, 3)]
    await eventually(lambda: set(line.finished) == set(plain) and len(line.queue._tasks._running) == 60)
    assert len(line.waiting) == 60
    line.go_on.set()
    pass_time(queue.PUT_OFF_SECONDS + 1)
    for guild_id in (1, 2):
        line.queue.wake(guild_id)
    await eventually(lambda: not line.queue._tasks._running)
    assert sorted(line.finished, key=lambda ref: ref.message_id) == slow + plain
    assert line.queue._workers == 0


async def test_the_queue_is_stalled_only_while_uploads_wait_and_none_finishes(line):
    def minutes_pass():
        line.queue._plain_waiting_since -= queue.PLAIN_UPLOADS_STALLED_AFTER_SECONDS + 1

    minutes_pass()
    assert not line.queue.stalled, "it had nothing to do"
    line.submit("stuck")
    await eventually(lambda: line.waiting)
    assert not line.queue.stalled
    minutes_pass()
    line.submit("stuck")
    line.queue.wake(GUILD)
    assert line.queue.stalled
    line.submit("plain")
    await eventually(lambda: not line.queue.stalled)


async def test_a_slow_file_is_given_longer_whatever_arrives_meanwhile(line):
    line.submit("slow")
    await eventually(lambda: line.waiting)
    line.queue._plain_waiting_since -= queue.PLAIN_UPLOADS_STALLED_AFTER_SECONDS + 1
    line.submit("stuck")
    assert not line.queue.stalled
    line.queue._waiting_since -= queue.STALLED_AFTER_SECONDS + 1
    assert line.queue.stalled


async def test_another_process_can_tell_a_stall_from_the_database(line, pass_time):
    line.submit("stuck")
    await eventually(lambda: line.waiting)
    assert await line.store.uploads.stalled(clock.now()) == 0
    pass_time(STALLED_AFTER_SECONDS + 1)
    assert await line.store.uploads.stalled(clock.now()) == 1
    line.submit("plain")
    await eventually(lambda: line.finished)
    assert await line.store.uploads.stalled(clock.now()) == 0
