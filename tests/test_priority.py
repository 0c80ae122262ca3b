import asyncio

import pytest

from bot.cache import Cache
from bot.errors import Busy
from bot.priority import PrioritySemaphore, background, lowest_priority
from tests.stage.deadlines import HUNG_AFTER


async def hold(semaphore, until, weight=1):
    async with semaphore.enter(weight):
        await until.wait()


async def test_a_full_line_refuses_at_once_and_cancelled_waiters_leak_no_room():
    semaphore, release = PrioritySemaphore(2, line=2), asyncio.Event()
    tasks = [asyncio.create_task(hold(semaphore, release, weight)) for weight in (2, 99, 1)]
    await asyncio.sleep(0)
    with pytest.raises(Busy):
        await hold(semaphore, release)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    release.set()
    await asyncio.wait_for(hold(semaphore, release, 2), HUNG_AFTER)


async def test_when_the_first_asker_is_cancelled_the_next_computes():
    cache = Cache("test", size=1, lifetime=60)

    async def answer():
        return "value"

    first = asyncio.create_task(cache.get("key", asyncio.Event().wait))
    second = asyncio.create_task(cache.get("key", answer))
    await asyncio.sleep(0)
    first.cancel()
    assert await second == "value"
    await cache.get("other", answer)
    assert cache.peek("key") is None


async def test_servers_take_turns_in_the_background():
    semaphore, entered = PrioritySemaphore(1), []

    async def work(guild_id):
        with background(guild_id):
            async with semaphore.enter():
                entered.append(guild_id)

    async with semaphore.enter():
        waiting = [asyncio.create_task(work(guild_id)) for guild_id in (1, 1, 1, 1, 2)]
        await asyncio.sleep(0)
    await asyncio.gather(*waiting)
    assert entered == [1, 2, 1, 1, 1]


async def test_work_of_the_lowest_priority_gives_way_to_all_that_comes_later():
    semaphore = PrioritySemaphore(1)
    order = []

    async def work(name):
        async with semaphore.enter():
            order.append(name)

    async with semaphore.enter():
        with lowest_priority():
            tasks = [asyncio.create_task(work("lowest"))]
        with background(1):
            tasks.append(asyncio.create_task(work("scan")))
        tasks.append(asyncio.create_task(work("person")))
        await asyncio.sleep(0)
    await asyncio.gather(*tasks)
    assert order == ["person", "scan", "lowest"]


async def test_there_is_room_only_for_what_would_not_have_to_wait():
    semaphore = PrioritySemaphore(3)

    async def heavy_work():
        async with semaphore.enter(3):
            pass

    assert semaphore.has_room(99)
    async with semaphore.enter(2):
        assert semaphore.has_room(1)
        assert not semaphore.has_room(2)
        with background(1):
            waiting = asyncio.create_task(heavy_work())
            await asyncio.sleep(0)
            assert not semaphore.has_room(1)
        assert semaphore.has_room(1), "a person goes ahead of background work"
    await waiting
