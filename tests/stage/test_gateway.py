"""The stand-in for Discord, as discord.py sees it. The benchmarks' figures rest on it."""

import discord
import pytest

from tests.stage import art
from tests.stage.gateway import TOKEN, Discord
from tests.stage.limits import RateLimits


@pytest.fixture
def stage(internet):
    return Discord(internet, rate_limits=True)


@pytest.fixture
async def client(stage):
    async with discord.Client(intents=discord.Intents.none()) as client:
        await client.login(TOKEN)
        yield client


async def test_a_bulk_delete_takes_two_to_a_hundred_recent_messages(stage, client):
    ids = [await stage.post(art.calm((8, 8))) for _ in range(3)]
    await client.http.delete_messages(stage.guilds[0].general, ids[:2])
    assert stage.deleted == ids[:2]
    for channel, (wrong, code) in enumerate([(ids[2:], 50035), (ids[2:] * 2, 50035), ([1, ids[2]], 50034)]):
        with pytest.raises(discord.HTTPException, match=str(code)):
            await client.http.delete_messages(channel, wrong)


async def test_a_dm_arrives_unless_the_person_has_closed_theirs(stage, client):
    channel = await client.create_dm(discord.Object(7))
    await channel.send("hello")
    stage.closed_dms.add(7)
    with pytest.raises(discord.Forbidden, match="50007"):
        await channel.send("hello")
    assert (len(stage.dms(7)), stage.dms(8)) == (1, [])


async def test_discord_py_waits_out_a_rate_limit(stage, client):
    times = iter([0, 4.99, 4.99, 4.99, 4.99, 4.99, 5])
    stage.limits = RateLimits(lambda: next(times))
    for _ in range(5):
        stage.limits.spend("POST channels/1/messages")
    await client.get_partial_messageable(1).send("hello")
    assert (stage.limits.refused, len(stage.posts(1))) == (1, 1)


def test_each_channel_and_each_kind_of_request_has_its_own_limit():
    limits = RateLimits(lambda: 0)
    routes = ("DELETE channels/{}/messages/9", "POST channels/{}/messages/bulk-delete", "POST channels/{}/messages")
    for channel in (1, 2):
        assert [sum(limits.spend(route.format(channel))[0] for _ in range(9)) for route in routes] == [5, 1, 5]
