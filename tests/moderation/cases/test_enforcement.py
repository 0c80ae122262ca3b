"""A removal waits for nothing else, and is called off when its cause is gone."""

import asyncio

import pytest

from bot.domain import Action, Step
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art

SMALL = (200, 150)
CATEGORY, ROLE = 40, 50


@pytest.mark.parametrize("slow", ["a timeout", "another channel"])
async def test_a_removal_does_not_wait_for(world, slow):
    await world.set(action=Action.timeout)
    held, released, his_removed = asyncio.Event(), asyncio.Event(), asyncio.Event()

    async def hold():
        held.set()
        await released.wait()

    async def before_removal(refs):
        if refs[0].channel_id == 11:
            his_removed.set()
        elif slow == "another channel":
            await hold()

    async def before_timeout(user_id):
        if slow == "a timeout" and user_id == ALICE:
            await hold()

    world.before_removal, world.before_timeout = before_removal, before_timeout
    hers = world.send(art.lurid(SMALL))
    await held.wait()
    his = world.send(art.lurid(SMALL), author=BOB, channel=11)
    await his_removed.wait()
    released.set()
    await world.idle()
    assert (set(world.removed), set(world.timeouts)) == ({hers, his}, {ALICE, BOB})


@pytest.mark.parametrize(("channels", "roles"), [({10}, set()), ({CATEGORY}, set()), (set(), {ROLE})])
async def test_a_removal_that_had_to_wait_is_called_off_by_an_exemption(world, channels, roles):
    await world.set(action=Action.timeout)
    world.discord_up = False
    ref = await world.post(art.lurid(SMALL), places=(10, CATEGORY), roles=(ROLE,))
    await world.moderation.set_exempt(GUILD, channels, roles, exempt=True)
    world.discord_up = True
    await world.restart()
    assert (world.removed, world.timeouts, "left up" in world.card(ref).words) == ([], {}, True)


async def test_the_longest_timeout_stays_within_discords_limit(world):
    await world.set(action=Action.timeout, timeout_seconds=28 * 86_400)
    case = world.card(await world.post(art.lurid(SMALL))).cases[0]
    assert 28 * 86_400 - 120 < case.timeout_until - case.opened_at < 28 * 86_400


async def test_a_forum_post_goes_with_its_opening_message_and_the_authors_replies_only_after_a_decision(world):
    asked = []

    async def remove_forum_post(_, author_id):
        asked.append(author_id)
        return Step.DONE if author_id else Step.NEEDLESS

    world.remove_forum_post = remove_forum_post
    await world.set(action=Action.delete)
    ref = world.write(art.lurid(SMALL), opens_thread=True)
    world.moderation.notice(world.messages[ref])
    await world.idle()
    assert "still up, since it has other messages" in world.card(ref).words
    await world.press(world.card(ref), "Confirm")
    assert (asked, "deleted too" in world.card(ref).words) == ([None, ALICE], True)
