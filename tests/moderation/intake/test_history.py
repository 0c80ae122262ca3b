import pytest

from bot.domain import Action, Sensitivity
from bot.moderation.intake.history import Progress
from tests.moderation.world import GUILD
from tests.stage import art


async def check(world, *refs):
    async def messages():
        for ref in refs:
            yield world.messages[ref]

    progress = Progress()
    await world.moderation.history.check(GUILD, messages(), progress)
    await world.idle()
    return progress


@pytest.mark.parametrize(("then", "scanned"), [(Sensitivity.strict, 1), (Sensitivity.relaxed, 0), (None, 0)])
async def test_what_has_passed_is_scanned_again_only_at_a_stricter_sensitivity_and_only_once(world, then, scanned):
    ref = await world.post(art.calm())
    await world.set(sensitivity=then)
    assert [(await check(world, ref)).scanned for _ in range(2)] == [scanned, 0]
    assert (await world.store.uploads.tally(GUILD, 0)).scanned == 1


@pytest.mark.parametrize("age_restricted", [False, True])
async def test_what_passed_before_a_block_gets_a_card_and_stays_up(world, age_restricted):
    await world.set(action=Action.delete)
    scam = art.calm()
    old = await world.post(scam, ago=7200, age_restricted=age_restricted)
    await world.block(world.write(scam))
    assert (await check(world, old)).flagged == 1
    assert (len(world.cards_of(old)), old in world.messages) == (1, True)


async def test_a_flagged_picture_gets_no_second_card_for_being_read_more_strictly(world):
    ref = await world.post(art.lurid())
    await world.set(sensitivity=Sensitivity.strict)
    await check(world, ref)
    assert len(world.cards) == 1


@pytest.mark.parametrize("by_moderator", [True, False])
async def test_only_moderators_are_spared_in_the_log_channel(world, by_moderator):
    ref = await world.post(art.lurid(), channel=world.log_channel, by_moderator=by_moderator)
    await check(world, ref)
    assert bool(world.cards) is not by_moderator
