from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from bot.domain import Step
from bot.moderation.ports import ChatUnavailable
from cogs.adapters.direct_messages import MAX_OPENED_PER_SECOND, DirectMessageSender
from tests.cogs.adapters.test_chat import refusal


@pytest.fixture
def clock(monkeypatch):
    """It moves only while the sender sleeps."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr("cogs.adapters.direct_messages.MAX_OPENED_PER_SECOND", MAX_OPENED_PER_SECOND)

    async def sleep(seconds):
        clock.now += seconds

    monkeypatch.setattr("bot.rate_limit.time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr("bot.rate_limit.asyncio", SimpleNamespace(sleep=sleep))
    return clock


async def test_at_most_three_are_opened_in_a_second(clock):
    sender, sent_at = DirectMessageSender(AsyncMock()), []
    for user_id in range(1, 8):
        await sender.send(user_id, None, [], "nonce")
        sent_at.append(clock.now)
    assert sent_at == [0, 0, 0, 1, 1, 1, 2]


async def test_too_fast_is_tried_again_after_a_pause_and_closed_dms_are_not(clock):
    client = AsyncMock()
    client.create_dm.side_effect = [refusal(403, 40003), refusal(403, 50007)]
    sender = DirectMessageSender(client)
    for _ in range(2):
        with pytest.raises(ChatUnavailable):
            await sender.send(1, None, [], "nonce")
    assert client.create_dm.call_count == 1
    clock.now += 10
    assert await sender.send(1, None, [], "nonce") is Step.FORBIDDEN
