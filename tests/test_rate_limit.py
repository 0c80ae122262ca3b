from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from bot.rate_limit import RateLimit


def test_the_whole_allowance_can_be_used_at_once_and_no_more():
    limit = RateLimit(3, 60)
    assert [limit.try_acquire(now=0) for _ in range(4)] == [True, True, True, False]


def test_there_is_room_again_when_the_oldest_event_leaves_the_window():
    limit = RateLimit(2, 60)
    limit.record(now=0)
    limit.record(now=20)
    assert limit.retry_after(now=45) == 15
    assert limit.try_acquire(now=60)
    assert limit.retry_after(now=60) == 20


def test_a_refused_try_does_not_count_but_a_recorded_event_does():
    limit = RateLimit(1, 60)
    limit.record(now=0)
    assert not limit.try_acquire(now=30)
    assert limit.retry_after(now=30) == 30
    limit.record(now=30)
    assert limit.retry_after(now=30) == 60


def test_each_key_has_its_own_allowance():
    limit = RateLimit(1, 60)
    assert [limit.try_acquire(key, now=0) for key in "aab"] == [True, False, True]


def test_an_allowance_of_nothing_never_has_room():
    assert not RateLimit(0, 60).try_acquire(now=0)


def test_past_the_bound_the_key_that_has_been_idle_longest_is_forgotten():
    limit = RateLimit(1, 60, max_keys=2)
    for key in ("busy", "idle", "busy", "new"):
        limit.try_acquire(key, now=0)
    assert limit.retry_after("busy", now=0) == 60
    assert limit.retry_after("idle", now=0) == 0


@given(st.lists(st.integers(0, 300)).map(sorted))
def test_an_event_is_refused_exactly_when_the_window_is_full(times):
    limit = RateLimit(3, 60)
    admitted = []
    for now in times:
        has_room = sum(now - earlier < 60 for earlier in admitted) < 3
        assert limit.try_acquire(now=now) == has_room
        if has_room:
            admitted.append(now)


async def test_acquiring_waits_only_until_there_is_room(monkeypatch):
    waits = []

    async def sleep(seconds):
        waits.append(seconds)

    monkeypatch.setattr("bot.rate_limit.time", SimpleNamespace(monotonic=lambda: sum(waits)))
    monkeypatch.setattr("bot.rate_limit.asyncio", SimpleNamespace(sleep=sleep))
    limit = RateLimit(2, 10)
    for _ in range(5):
        await limit.acquire()
    assert waits == [10, 10]
