from types import SimpleNamespace
from unittest import mock

import aiohttp
import discord
import pytest

from bot import connecting
from bot.clients.application import BadToken
from bot.net.errors import RateLimited, Unavailable


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(connecting, "asyncio", SimpleNamespace(sleep=mock.AsyncMock(side_effect=taken.append)))
    return taken


async def test_every_kind_of_outage_is_waited_out_with_growing_pauses(pauses, caplog):
    page = discord.HTTPException(mock.Mock(status=503), "<html>no healthy upstream</html>")
    failures = [Unavailable("Down."), page, discord.GatewayNotFound(), aiohttp.ClientError(), TimeoutError(), OSError()]
    assert (
        await connecting.keep_trying("Reaching Discord", mock.AsyncMock(side_effect=[*failures, "answer"])) == "answer"
    )
    assert pauses == [2, 4, 8, 16, 30, 30]
    assert "HTTP 503" in caplog.text
    assert "<html>" not in caplog.text


async def test_a_rate_limit_is_waited_out_in_full(pauses):
    await connecting.keep_trying("Reaching Discord", mock.AsyncMock(side_effect=[RateLimited("Discord", 900), None]))
    assert pauses == [900]


@pytest.mark.parametrize("error", [BadToken(), discord.LoginFailure(), KeyError()])
async def test_a_refused_token_or_a_bug_is_not_tried_again(pauses, error):
    with pytest.raises(type(error)):
        await connecting.keep_trying("Reaching Discord", mock.AsyncMock(side_effect=error))
    assert pauses == []
