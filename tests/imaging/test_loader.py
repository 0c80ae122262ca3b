import asyncio
from contextlib import suppress

import pytest

from bot.errors import Busy
from bot.imaging import downloads
from bot.imaging.downloads import USUAL_FILE_BYTES
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import DecoderFailed, FileChanged
from bot.imaging.slow_files import on_slow_file
from bot.net.errors import Gone, TooManyBytes
from bot.net.messages import Answer
from tests.imaging.conftest import TRAP
from tests.stage import art
from tests.stage.host import eventually

CLIP = art.clip([art.lurid()])


class Files:
    """A downloader whose addresses are the keys of `bodies`."""

    def __init__(self, **bodies):
        self.bodies = bodies
        self.asked = []

    async def download(self, url, _max_bytes):
        self.asked.append(url)
        if url not in self.bodies:
            raise Gone
        return Answer(200, {}, [self.bodies[url]], str(hash(self.bodies[url])))


async def picture_at(loader, url, on_slow=lambda: None):
    with on_slow_file(on_slow):
        async with loader.open(Media(url, size=1000)) as file:
            return await file.picture()


@pytest.fixture
def files():
    return Files(plain=art.saved(art.calm()), first=CLIP + b"1", second=CLIP + b"2", copy=CLIP + b"2")


@pytest.fixture
def loader(files, pool, monkeypatch):
    """It has room for one usual file and one slow one."""
    monkeypatch.setattr(downloads, "_USUAL_FILES_MEMORY_PER_CORE", 1)
    monkeypatch.setattr(downloads, "LARGE_FILES_MEMORY", 1)
    return Loader(files, pool)


async def wait_behind_a_video(loader, *urls, meanwhile):
    slow = []
    async with loader.open(Media("first", size=1000)) as first:
        await first.picture()
        waiting = [asyncio.create_task(picture_at(loader, url, lambda: slow.append(True))) for url in urls]
        await eventually(lambda: len(slow) >= len(urls))
        await picture_at(loader, "plain", on_slow=pytest.fail)
        meanwhile()
    return await asyncio.gather(*waiting)


async def test_a_waiting_video_says_so_holds_no_room_and_is_fetched_again_at_its_turn(loader, files):
    (picture,) = await wait_behind_a_video(loader, "second", meanwhile=lambda: None)
    assert art.score_of(picture.cover) > 0.9
    assert files.asked == ["first", "second", "plain", "second"]


async def test_a_waiting_video_is_not_lost_with_one_of_its_copies(loader, files):
    second, copy = await wait_behind_a_video(loader, "second", "copy", meanwhile=lambda: files.bodies.pop("second"))
    assert second is copy


async def test_a_video_that_changes_while_it_waits_is_not_judged_under_its_old_hash(loader, files):
    with pytest.raises(FileChanged):
        await wait_behind_a_video(loader, "second", meanwhile=lambda: files.bodies.update(second=CLIP))


async def test_a_listener_may_give_a_slow_file_up_for_now(loader):
    def give_up():
        raise Busy

    with pytest.raises(Busy):
        await picture_at(loader, "first", give_up)
    assert await picture_at(loader, "first")


async def test_bytes_that_failed_are_not_tried_again(pool, set_trap, caplog):
    set_trap("import os; os.abort()")
    loader = Loader(Files(one=TRAP, again=TRAP), pool)
    with suppress(DecoderFailed):
        await picture_at(loader, "one")
    crashes = len(caplog.records)
    with pytest.raises(DecoderFailed):
        await picture_at(loader, "again")
    assert crashes == len(caplog.records) == 2


@pytest.mark.parametrize(("count", "size"), [(5, 40 << 20), (40, None)], ids=["large files", "links"])
async def test_stalled_downloads_do_not_hold_up_a_small_attachment(services, internet, count, size):
    async def fetch(media):
        async with services.loader.open(media) as file:
            return file.sha256

    internet.faults["slow.test"] = "stall"
    stalled = [asyncio.create_task(fetch(Media("https://slow.test/a", size=size))) for _ in range(count)]
    await eventually(lambda: internet.visits["slow.test"])
    assert await fetch(Media(internet.host(art.calm()), size=1000))
    assert len(internet.visits["slow.test"]) < count
    assert all(task.cancel() for task in stalled)


async def test_a_file_larger_than_usual_arrives_and_a_stated_size_past_the_limit_is_not_fetched(services, internet):
    url = internet.host(art.saved(art.calm()) + bytes(USUAL_FILE_BYTES))
    with pytest.raises(TooManyBytes):
        async with services.loader.open(Media(url, size=(100 << 20) + 1)):
            pass
    assert not internet.visits
    async with services.loader.open(Media(url)) as file:
        assert (await file.picture()).cover.size == (341, 256)
