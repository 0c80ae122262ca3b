"""Undo reverses exactly the last decision, and authors hear of whatever changes for them."""

import hashlib

import pytest

from bot.domain import Action, Answer, Decision
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art

SMALL = (200, 150)


def sha256(picture):
    return hashlib.sha256(art.saved(picture)).hexdigest()


async def import_entry(world, picture, import_id=5):
    await world.store.imports.add(GUILD, import_id, 1, [(sha256(picture), b"")], 1000)
    await world.moderation.blocklists.changed(GUILD)


async def test_undoing_a_block_leaves_an_imported_entry_imported_in_whichever_order(world):
    await import_entry(world, scam := art.calm())
    first = world.card(await world.post(scam))
    await world.press(first, "Remove and block")
    second = world.card(await world.post(scam, author=BOB))
    await world.press(second, "Remove and block")
    await world.press(first, "Undo")
    assert await world.store.marks.origins(GUILD) == {sha256(scam): None}
    await world.press(second, "Undo")
    assert await world.store.marks.origins(GUILD) == {sha256(scam): 5}


async def test_an_import_that_was_undone_meanwhile_does_not_come_back_and_its_cards_say_so(world):
    await import_entry(world, blocked := art.calm())
    await import_entry(world, cited := art.calm())
    decided, waiting = [world.card(await world.post(picture)) for picture in (blocked, cited)]
    await world.press(decided, "Remove and block")
    await world.moderation.sharing.undo(GUILD, 5)
    await world.press(decided, "Undo")
    assert await world.store.marks.origins(GUILD) == {}
    assert "has since been unblocked" in waiting.words


async def test_undoing_a_block_brings_back_the_imported_entry_that_it_pushed_off_a_full_list(world, monkeypatch):
    monkeypatch.setattr("bot.moderation.review.deciding.MAX_ENTRIES", 1)
    await import_entry(world, imported := art.calm())
    await world.press(card := world.card(await world.post(own := art.lurid(SMALL))), "Remove and block")
    assert await world.store.marks.origins(GUILD) == {sha256(own): None}
    await world.press(card, "Undo")
    assert await world.store.marks.origins(GUILD) == {sha256(imported): 5}


async def test_undoing_a_block_brings_back_the_safe_mark_that_it_replaced_but_unblocking_does_not(world):
    await world.press(world.card(await world.post(picture := art.lurid(SMALL))), "Mark safe")
    await world.block(ref := world.write(picture, author=BOB))
    assert await world.store.marks.safe_hashes(GUILD) == set()
    await world.press(world.cards_of(ref)[0], "Undo")
    assert await world.store.marks.safe_hashes(GUILD) == {sha256(picture)}
    await world.block(world.write(picture, author=BOB))
    await world.moderation.review.unblock(GUILD, [sha256(picture)])
    assert await world.store.marks.safe_hashes(GUILD) == set()


async def test_undoing_mark_safe_brings_back_the_block_and_the_appeal(world):
    card = world.card(await world.post(picture := art.lurid(SMALL)))
    await world.press(card, "Remove and block")
    entries = await world.store.marks.fingerprints(GUILD)
    await world.appeal(ALICE)
    await world.press(card, "Mark safe")
    await world.press(card, "Undo")
    assert (await world.store.marks.fingerprints(GUILD), "waiting" in card.words) == (entries, True)
    assert world.dms[ALICE][1:] == [("answer", Answer.MAY_REPOST), ("answer", Answer.TAKEN_BACK)]
    assert await world.post(picture, author=BOB) in world.removed


async def test_undoing_a_block_opens_the_copies_that_it_confirmed_but_a_copys_undo_is_only_its_own(world):
    picture = art.lurid(SMALL)
    hers, his, theirs = [world.card(await world.post(picture, author=author)) for author in (ALICE, BOB, 100)]
    await world.press(hers, "Remove and block")
    assert (his.cases[0].confirmed, theirs.cases[0].confirmed) == (True, True)
    await world.press(his, "Undo")
    assert [card.cases[0].decision for card in (hers, his, theirs)] == [Decision.BLOCKED, None, Decision.REMOVED]
    await world.press(hers, "Undo")
    assert [card.cases[0].decision for card in (hers, his, theirs)] == [None] * 3


async def test_undoing_a_confirmation_leaves_the_timeout_and_a_second_undo_lifts_it(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(art.lurid(SMALL)))
    await world.press(card, "Confirm")
    await world.press(card, "Undo")
    assert ALICE in world.timeouts
    await world.press(card, "Undo")
    assert (world.timeouts, "Undo" in card.labels) == ({}, False)


async def test_undo_does_not_lift_a_timeout_that_a_confirmed_case_shares(world):
    await world.set(action=Action.timeout)
    confirmed, undecided = [world.card(await world.post(art.lurid(SMALL))) for _ in range(2)]
    await world.press(confirmed, "Confirm")
    assert "timeout stays" in await world.press(undecided, "Undo")
    assert ALICE in world.timeouts


async def test_an_author_who_did_not_appeal_hears_of_the_mistake_and_of_its_undo_which_restores_the_timeout(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(art.lurid(SMALL)))
    timeouts = dict(world.timeouts)
    await world.press(card, "Mark safe")
    await world.press(card, "Undo")
    assert world.timeouts == timeouts
    assert world.dms[ALICE][1:] == [("answer", Answer.MAY_REPOST), ("answer", Answer.TAKEN_BACK)]


async def test_an_author_hears_when_the_file_that_they_may_post_again_loses_its_mark(world):
    await world.set(action=Action.delete)
    await world.press(card := world.card(await world.post(picture := art.lurid(SMALL))), "Mark safe")
    assert await world.moderation.review.unmark(GUILD, [sha256(picture)]) == 1
    await world.idle()
    assert world.dms[ALICE][1:] == [("answer", Answer.MAY_REPOST), ("answer", Answer.MISTAKE)]
    assert "No safe mark now" in card.words


async def test_an_appeal_that_is_turned_down_twice_is_answered_once(world):
    await world.set(action=Action.delete)
    card = world.card(await world.post(art.lurid(SMALL)))
    await world.appeal(ALICE)
    for label in ("Turn down", "Undo", "Turn down"):
        await world.press(card, label)
    assert world.dms[ALICE][1:] == [("answer", Answer.TURNED_DOWN)]


async def test_undoing_the_answer_to_an_appeal_does_not_repeat_that_the_timeout_was_lifted(world):
    await world.set(action=Action.timeout)
    await world.press(card := world.card(await world.post(art.lurid(SMALL))), "Dismiss")
    await world.appeal(ALICE)
    for label in ("Turn down", "Undo", "Turn down"):
        await world.press(card, label)
    assert world.dms[ALICE][1:] == [("answer", Answer.TIMEOUT_LIFTED), ("answer", Answer.TURNED_DOWN)]


@pytest.mark.parametrize("answer", ["Forgive", "Turn down"])
async def test_an_author_hears_that_their_timeout_is_back_whatever_they_were_told_in_between(world, answer):
    await world.set(action=Action.timeout)
    await world.press(card := world.card(await world.post(art.lurid(SMALL))), "Dismiss")
    await world.appeal(ALICE)
    for label in (answer, "Undo"):
        await world.press(card, label)
    world.dms.clear()
    await world.press(card, "Undo")
    assert (ALICE in world.timeouts, world.dms[ALICE]) == (True, [("answer", Answer.TAKEN_BACK)])


async def test_a_server_that_sends_no_notices_sends_no_good_news_either(world):
    await world.set(action=Action.timeout, notify=False)
    await world.press(world.card(await world.post(art.lurid(SMALL))), "Forgive")
    assert world.dms == {}
