import asyncio

from bot.domain import Action, Move, Spam
from bot.moderation.scanning.signature_queue import SignatureQueue
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art
from tests.stage.host import eventually

SMALL = (96, 96)


def sizes(world):
    return sorted(len(card.cases) for card in world.cards.values())


async def test_after_three_cases_a_persons_others_join_one_incident_with_one_timeout(world):
    await world.set(action=Action.timeout)
    posts = [world.send(art.lurid(SMALL), author=author) for _ in range(15) for author in (ALICE, BOB)]
    await world.idle()
    assert (set(world.removed), sizes(world)) == (set(posts), [1] * 6 + [12] * 2)
    assert (sorted(world.timeouts_given), len(world.dms[ALICE])) == ([ALICE, BOB], 4)


async def test_so_do_the_cases_about_one_picture_from_many_people(world):
    picture = art.lurid()
    posts = [world.send(art.saved(picture, "JPEG", quality=90 - n), author=100 + n) for n in range(12)]
    other = await world.post(art.lurid(), author=200)
    assert (sizes(world), world.card(other).incident_id) == ([1, 1, 1, 1, 9], None)
    (card,) = {id(card): card for ref in posts for card in world.cards_of(ref) if card.incident_id}.values()
    await world.click(card, Move.BLOCK)
    assert set(world.removed) == set(posts)


async def test_cases_that_are_far_apart_keep_their_own_cards(world):
    for n in range(5):
        await world.post(art.lurid(SMALL), ago=500 - 100 * n)
    assert sizes(world) == [1] * 5


async def test_what_arrives_during_a_removal_goes_in_one_bulk(world):
    await world.set(action=Action.delete)
    release = asyncio.Event()
    world.before_removal = lambda _: release.wait()
    first = world.send(art.lurid(SMALL))
    await eventually(lambda: world.deletes)
    rest = [world.send(art.lurid(SMALL)) for _ in range(40)]
    await eventually(lambda: not world.moderation.queue._tasks._running and len(world.downloads) >= 41)
    release.set()
    await world.idle()
    assert world.deletes == [[first], rest]


async def test_a_restart_in_a_flood_adds_to_the_same_incident(world):
    for _ in range(2):
        for _ in range(5):
            await world.post(art.lurid(SMALL))
        await world.restart()
    assert sizes(world) == [1, 1, 1, 7]


async def test_an_incidents_card_that_went_out_just_before_a_crash_is_not_posted_again(world, monkeypatch):
    async def crash(*_):
        raise asyncio.CancelledError

    with monkeypatch.context() as patch:
        patch.setattr(world.store.incidents, "note_shown", crash)
        for _ in range(4):
            await world.post(art.lurid(SMALL))
    await world.restart()
    assert len(world.cards) == 4
    assert await world.store.cases.servers_behind() == []


async def test_pictures_that_come_after_a_decision_get_an_incident_of_their_own(world):
    posts = [await world.post(art.lurid(SMALL)) for _ in range(5)]
    await world.click(world.card(posts[-1]), Move.REMOVE)
    later = await world.post(art.lurid(SMALL))
    assert (world.removed, sizes(world), later in world.messages) == (posts[3:], [1, 1, 1, 1, 2], True)
    assert await world.store.cases.earlier_confirmed(world.card(later).cases[0]) == 1


async def test_a_shared_timeout_is_lifted_with_its_last_case_or_by_undo(world):
    await world.set(action=Action.timeout)
    first, second = [world.card(await world.post(art.lurid(SMALL))) for _ in range(2)]
    assert "timeout stays" in await world.click(first, Move.MARK_SAFE)
    assert ALICE in world.timeouts
    assert await world.click(second, Move.MARK_SAFE) is None
    assert not world.timeouts
    assert "timeout was lifted" in first.words


async def test_a_role_is_called_once_in_a_few_minutes_also_across_a_restart(world):
    await world.set(ping_role_id=55)
    await world.post(art.lurid(SMALL))
    await world.restart()
    await world.post(art.lurid(SMALL), author=BOB)
    assert world.pings == [55]
    await world.store.servers.change(GUILD, pinged_at=1.0)
    await world.restart()
    await world.block(world.write(art.calm()))
    assert world.pings == [55]
    await world.post(art.lurid(SMALL), author=100)
    assert world.pings == [55, 55]


async def test_a_flood_is_removed_before_it_is_described_and_can_still_be_blocked(world, monkeypatch):
    await world.set(action=Action.delete, spam=Spam.off)
    pictures, go_on = [art.lurid((240, 180)) for _ in range(6)], asyncio.Event()
    in_turn = SignatureQueue._make_in_turn

    async def held_up(*arguments):
        await go_on.wait()
        return await in_turn(*arguments)

    monkeypatch.setattr(SignatureQueue, "_make_in_turn", held_up)
    posts = [world.send(picture) for picture in pictures]
    await eventually(lambda: len(world.removed) == len(posts))
    go_on.set()
    await world.idle()
    await world.set(action=Action.report)
    card = next(card for card in world.cards.values() if card.incident_id)
    await world.click(card, Move.BLOCK)
    assert await world.post(pictures[posts.index(card.cases[-1].ref)].resize((200, 150)), author=BOB) in world.removed


async def test_a_full_incident_is_followed_by_another_and_a_webhooks_names_flood_apart(world, monkeypatch):
    monkeypatch.setattr("bot.moderation.cases.roster.MAX_CASES_PER_INCIDENT", 3)
    for name in ["Juniper"] * 8 + ["Aspen"]:
        await world.post(art.lurid(SMALL), author=500, posted_as=name)
    assert sizes(world) == [1, 1, 1, 1, 2, 3]
