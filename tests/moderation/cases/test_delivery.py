"""No card holds up another, and a ping goes where it is needed."""

import pytest

from bot.domain import Action, Spam
from bot.moderation.ports import ChatUnavailable
from tests.moderation.world import BOB, LOG
from tests.stage import art

SMALL = (64, 64)


async def test_more_than_a_page_of_refused_cards_holds_up_no_later_one_and_moderators_are_told_once(world):
    await world.set(spam=Spam.off)
    for author in range(100, 127):
        world.refused.add(world.send(art.lurid(SMALL), author=author))
    await world.idle()
    assert world.cards_of(await world.post(art.lurid(SMALL), author=BOB))
    assert world.alerts == ["a card was refused"]


async def test_a_card_that_is_gone_can_be_posted_again_and_one_that_is_up_is_not(world):
    card = world.card(await world.post(art.lurid(SMALL)))
    (first,) = world.cards
    assert await world.moderation.delivery.repost(card.key) == first
    world.cards.clear()
    assert [await world.moderation.delivery.repost(card.key)] == list(world.cards)


async def test_a_card_in_a_new_log_channel_leads_to_the_one_with_the_evidence(world):
    ref = await world.post(art.lurid(SMALL))
    (first,) = world.cards
    await world.set(log_channel_id=LOG + 1)
    assert world.card(ref).earlier_card == first


async def test_a_post_that_the_bot_has_removed_does_not_use_up_the_ping(world):
    await world.set(action=Action.delete, ping_role_id=55)
    await world.post(art.lurid(SMALL))
    assert world.pings == []
    await world.post(art.scoring(0.7), author=BOB)
    assert world.pings == [55]


async def test_a_ping_counts_only_once_it_was_sent(world):
    async def unavailable(*_, plain):
        raise ChatUnavailable("HTTP 503")

    await world.set(ping_role_id=55)
    with pytest.MonkeyPatch.context() as outage:
        outage.setattr(world, "post_incident", unavailable)
        await world.post(art.lurid(SMALL))
    await world.sweep()
    assert world.pings == [55]
