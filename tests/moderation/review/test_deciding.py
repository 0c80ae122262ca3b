"""Each button does what it says, to what its card shows, and no more."""

import copy

import pytest

from bot.domain import Action, Answer, Decision, Move, Preview, Spam
from bot.moderation.lifecycle import NotPossible
from tests.moderation.world import ALICE, BOB, GUILD, MODERATOR
from tests.stage import art

SMALL = (200, 150)
NEWCOMER = 300


async def burst(world, *pictures, author=ALICE):
    return [await world.post(*pictures, channel=channel, author=author) for channel in (10, 11, 12)]


async def is_noticed(world, picture, **options):
    ref = await world.post(picture, author=NEWCOMER + len(world.files), **options)
    return ref in world.removed or bool(world.cards_of(ref))


async def test_dismiss_closes_the_card_lifts_its_timeout_and_frees_nothing(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(picture := art.lurid(SMALL)))
    await world.press(card, "Dismiss")
    assert (card.labels, world.timeouts) == (["Undo"], {})
    assert world.dms[ALICE][-1] == ("answer", Answer.TIMEOUT_LIFTED)
    assert await world.store.cases.latest_decided(GUILD) == []
    assert await is_noticed(world, picture)


async def test_a_card_offers_forgive_only_once_somebody_is_punished_and_says_what_each_button_does(world):
    card = world.card(await world.post(art.lurid(SMALL)))
    assert card.labels == ["Remove", "Remove and block", "Dismiss", "Mark safe"]
    assert all(f"**{label}** · " in card.words for label in card.labels[1:])
    await world.press(card, "Remove")
    assert card.labels == ["Block", "Forgive", "Undo"]


async def test_forgiving_a_stolen_account_clears_its_record_and_keeps_its_scam_blocked(world):
    await world.set(spam=Spam.timeout)
    card = world.card((await burst(world, scam := art.calm()))[0])
    await world.press(card, "Remove and block all")
    await world.appeal(ALICE)
    await world.press(card, "Forgive")
    assert (world.timeouts, world.dms[ALICE][1:]) == ({}, [("answer", Answer.FORGIVEN)])
    assert "On the blocklist" in card.words
    assert await world.post(scam, author=BOB) in world.removed
    assert "0 earlier" in world.card(await world.post(art.lurid(SMALL))).words


async def test_a_picture_can_be_blocked_while_its_appeal_waits_and_after_its_author_is_forgiven(world):
    await world.set(action=Action.delete)
    hers, his = [world.card(await world.post(art.lurid(SMALL), author=author)) for author in (ALICE, BOB)]
    await world.appeal(ALICE)
    await world.press(hers, "Block")
    assert ("waiting" in hers.words, len(world.dms[ALICE])) == (True, 1)
    await world.press(his, "Forgive")
    await world.press(his, "Block")
    assert (his.cases[0].decision, await world.store.marks.count_blocks(GUILD)) == (Decision.FORGIVEN, 2)


async def test_forgive_lifts_a_timeout_that_other_cases_share_and_dismiss_says_that_it_stays(world):
    await world.set(action=Action.timeout)
    first, second, third = [world.card(await world.post(art.lurid(SMALL))) for _ in range(3)]
    assert "timeout stays" in await world.press(first, "Dismiss")
    assert world.timeouts
    await world.press(second, "Forgive")
    assert (world.timeouts, "timeout was lifted" in third.words) == ({}, True)


@pytest.mark.parametrize("restricted_when_posted", [True, False])
async def test_a_mark_made_in_an_age_restricted_channel_spares_nothing_elsewhere(world, restricted_when_posted):
    ref = world.write(picture := art.lurid(SMALL), channel=20, age_restricted=restricted_when_posted)
    await world.moderation.member_reports.report(world.messages[ref], BOB)
    await world.idle()
    world.restricted_channels = set() if restricted_when_posted else {20}
    assert "holds only in such channels" in await world.press(world.card(ref), "Mark safe")
    assert await is_noticed(world, picture)


@pytest.mark.parametrize("preview", [Preview.blurred, Preview.none])
async def test_mark_all_safe_frees_only_the_eight_pictures_that_a_floods_card_shows(world, preview):
    await world.set(preview=preview, spam=Spam.off)
    posts = [await world.post(art.lurid((64, 64))) for _ in range(13)]
    card = world.card(posts[-1])
    assert len(card.previewed) == (8 if preview is Preview.blurred else 0)
    assert "2 pictures were not on the card" in await world.press(card, "Mark all safe")
    freed = await world.store.marks.safe_hashes(GUILD)
    assert freed == {case.findings[0].sha256 for case in card.cases[:8]}
    assert all(sha256[:8] in card.words for sha256 in freed)


async def test_mark_safe_on_one_appeal_in_a_flood_clears_everyone_who_posted_that_picture_and_nobody_else(world):
    await world.set(action=Action.delete, spam=Spam.off)
    posts = [await world.post(art.lurid(SMALL)) for _ in range(3)]
    meme = art.lurid(SMALL)
    for author in range(100, 105):
        posts.append(await world.post(meme, author=author))
    card = world.card(posts[-1])
    await world.press(card, "Remove and block all")
    await world.appeal(103)
    await world.press(card, "Mark safe")
    assert not await is_noticed(world, meme)
    assert [world.dms[author][-1] for author in (103, 104)] == [("answer", Answer.MAY_REPOST)] * 2
    assert {world.card(ref).cases[0].decision for ref in posts[:3]} == {None}


@pytest.mark.parametrize("label", ["Remove all", "Dismiss", "Mark all safe"])
async def test_one_decision_settles_every_card_about_those_posts_and_undo_opens_them_again(world, label):
    posts = await burst(world, art.lurid(SMALL))
    card = world.card(posts[-1])
    assert len(world.cards) == 3
    await world.press(card, label)
    assert not [each for each in world.cards.values() if "Dismiss" in each.labels]
    await world.press(card, "Undo")
    assert all("Dismiss" in each.labels for each in world.cards.values())


async def test_a_kind_answer_does_not_settle_the_card_of_a_picture_that_was_edited_in(world):
    ref = await world.post(art.lurid(SMALL))
    await world.edit(ref, art.lurid(SMALL))
    first, second = world.cards_of(ref)
    await world.press(first, "Mark safe")
    assert "Remove" in second.labels


async def test_turning_down_a_floods_only_author_settles_it(world):
    await world.set(action=Action.delete, spam=Spam.off)
    posts = [await world.post(art.lurid((64, 64))) for _ in range(6)]
    await world.appeal(ALICE)
    await world.press(card := world.card(posts[-1]), "Turn down")
    assert {case.decision for case in card.cases} == {Decision.REMOVED}
    assert world.dms[ALICE].count(("answer", Answer.TURNED_DOWN)) == 1


async def test_an_appealed_burst_offers_no_button_that_would_leave_the_appeal_unanswered(world):
    await world.set(spam=Spam.timeout)
    card = world.card((await burst(world, art.calm()))[0])
    await world.appeal(ALICE)
    assert {"Remove all", "Dismiss"}.isdisjoint(card.labels)
    assert {"Turn down", "Forgive", "Mark all safe", "Remove and block all"} <= set(card.labels)


async def test_marking_one_picture_of_an_album_safe_leaves_the_other_to_decide(world):
    ref = await world.post(harmless := art.lurid(SMALL), worse := art.lurid(SMALL))
    card = world.card(ref)
    await world.select(card, 0)
    await world.press(card, "Mark safe")
    assert ("Remove and block" in card.labels, "spared it" in card.words) == (True, True)
    await world.press(card, "Remove and block")
    assert not await is_noticed(world, harmless)
    assert await world.post(worse, author=BOB) in world.removed


async def test_dismissing_one_picture_of_an_album_leaves_the_other_to_decide_and_frees_neither(world):
    card = world.card(await world.post(picked := art.lurid(SMALL), art.lurid(SMALL)))
    await world.select(card, 0)
    await world.press(card, "Dismiss")
    assert ("Needs review" in card.words, [finding.position for finding in card.cases[0].at_issue]) == (True, [2])
    assert await is_noticed(world, picked)


async def test_removing_an_album_for_one_picture_counts_only_that_one(world):
    card = world.card(ref := await world.post(art.lurid(SMALL), art.lurid(SMALL)))
    await world.select(card, 1)
    await world.press(card, "Remove")
    assert (world.removed, [finding.position for finding in card.cases[0].at_issue]) == ([ref], [2])


@pytest.mark.parametrize("picked_meanwhile", [(1,), (), (0, 1)])
async def test_a_pick_by_another_moderator_does_not_redirect_a_click(world, picked_meanwhile):
    card = world.card(await world.post(art.lurid(SMALL), art.lurid(SMALL)))
    await world.select(card, 0)
    as_clicked = copy.copy(card)
    await world.select(card, *picked_meanwhile)
    with pytest.raises(NotPossible, match="have just changed"):
        await world.press(as_clicked, "Mark safe")
    assert await world.store.marks.count_safe_marks(GUILD) == 0


async def test_a_picture_of_a_blocked_album_can_be_spared_and_that_undone(world):
    await world.block(ref := world.write(scam := art.calm(), meme := art.calm()))
    await world.spare(card := world.card(ref), 1)
    assert (await is_noticed(world, meme), await is_noticed(world, scam)) == (False, True)
    await world.press(card, "Undo")
    assert await is_noticed(world, meme)


async def test_sparing_a_picture_opens_the_cards_that_were_settled_as_its_copies(world):
    his = world.card(await world.post(meme := art.lurid(SMALL), author=BOB))
    await world.block(ref := world.write(art.calm(), meme))
    assert his.cases[0].confirmed
    await world.spare(world.card(ref), 1)
    assert his.cases[0].decision is None


async def test_remove_recent_posts_takes_only_that_authors_last_hour_and_blocks_none_of_it(world):
    kept = [await world.post(art.calm(), ago=5400), await world.post(art.calm(), author=BOB)]
    recent = await world.post(holiday := art.calm(), ago=1200)
    card = world.card((posts := await burst(world, art.calm()))[0])
    await world.restart()
    assert "1 other post" in await world.press(card, "Remove recent posts")
    assert world.removed == [recent]
    with pytest.raises(NotPossible, match="no other picture"):
        await world.press(card, "Remove recent posts")
    assert await world.press(card, "Remove and block all") is None
    assert set(world.messages) == set(kept)
    assert set(world.removed) == {recent, *posts}
    assert not await is_noticed(world, holiday)


async def test_once_remove_recent_posts_is_undone_there_is_nothing_more_to_undo(world):
    await world.post(art.calm(), ago=1200)
    card = world.card((await burst(world, art.calm()))[0])
    await world.press(card, "Remove recent posts")
    await world.press(card, "Undo")
    assert "Undo" not in card.labels


async def test_a_card_says_when_its_picture_is_edited_out_and_blocking_it_leaves_the_post(world):
    ref = await world.post(art.calm(), picture := art.lurid(SMALL))
    await world.take_out(ref, 1)
    card = world.card(ref)
    assert (card.labels, "taken it out" in card.words) == (["Block anyway"], True)
    await world.press(card, "Block anyway")
    assert ref in world.messages
    assert await world.post(picture, author=BOB) in world.removed


async def test_the_cards_of_a_deleted_channel_and_of_its_threads_stop_asking(world):
    places = [(10,), (30, 10), (11,)]
    posts = [await world.post(art.lurid(SMALL), channel=each[0], places=each, author=each[0]) for each in places]
    await world.moderation.notice_channel_deletion(GUILD, 10)
    await world.idle()
    assert ["Remove" in world.card(ref).labels for ref in posts] == [False, False, True]


async def test_each_decision_is_recorded_with_who_made_it_and_its_effects(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(art.lurid(SMALL)))
    await world.press(card, "Mark safe")
    await world.press(card, "Undo")
    marked, undone = [await world.store.decisions.get(GUILD, number) for number in (1, 2)]
    assert (marked.move, marked.decided_by, marked.card, undone.undoes) == (Move.MARK_SAFE, MODERATOR, card.key, 1)
    effects = await world.store.decisions.effects_of(GUILD, 1)
    assert {effect.kind for effect in effects} == {"case changed", "timeout lifted", "safe mark added"}


async def test_a_double_click_neither_frees_the_picture_that_was_not_picked_nor_undoes_twice(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(art.lurid(SMALL), art.lurid(SMALL)))
    await world.select(card, 0)
    for label, marks in (("Mark safe", 1), ("Undo", 0)):
        as_clicked = copy.copy(card)
        await world.press(card, label)
        with pytest.raises(NotPossible, match="since you last saw"):
            await world.press(as_clicked, label)
        assert (await world.store.marks.count_safe_marks(GUILD), ALICE in world.timeouts) == (marks, True)
