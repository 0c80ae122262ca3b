"""Something changes between two steps."""

import dataclasses
import time
from contextlib import asynccontextmanager

import pytest

from bot.domain import Action, Move, Step
from bot.moderation.intake.history import Progress
from bot.storage.database import DatabaseUnavailable
from tests.moderation.world import ALICE, BOB, GUILD, LOG
from tests.stage import art
from tests.stage.host import eventually


async def test_a_picture_edited_in_after_mark_safe_gets_a_case_and_a_preview_of_its_own(world):
    ref = await world.post(harmless := art.lurid())
    await world.click(world.card(ref), Move.MARK_SAFE)
    await world.edit(ref, art.lurid())
    first, second = world.cards_of(ref)
    assert ("Marked safe" in first.words, "Picture 2" in second.words, "Picture 1" in second.words) == (
        True,
        True,
        False,
    )
    assert first.preview != second.preview
    await world.click(second, Move.BLOCK)
    assert await world.store.marks.count_blocks(GUILD) == 1
    assert "The message was removed" in first.words
    assert not world.cards_of(await world.post(harmless))


async def test_an_unreadable_picture_edited_in_after_mark_safe_is_reported(world):
    ref = await world.post(art.lurid())
    await world.click(world.card(ref), Move.MARK_SAFE)
    await world.edit(ref, b"junk")
    assert world.gaps == [ref]


async def test_a_picture_stays_blocked_until_every_card_that_blocks_it_is_undone(world):
    picture, cards = art.lurid(), []
    for _ in range(2):
        cards.append(world.card(await world.post(picture)))
        await world.click(cards[-1], Move.BLOCK)
    await world.click(cards[0], Move.UNDO)
    assert await world.post(picture, author=BOB) in world.removed
    await world.click(cards[1], Move.UNDO)
    assert await world.post(picture, author=BOB) not in world.removed


async def test_unblocking_from_the_list_shows_on_the_card(world):
    await world.click(card := world.card(await world.post(art.lurid())), Move.BLOCK)
    assert "On the blocklist" in card.words
    await world.moderation.review.unblock(GUILD, list(await world.store.marks.origins(GUILD)))
    await world.idle()
    assert ("On the blocklist" in card.words, "Not blocked now" in card.words) == (False, True)


async def test_after_erasure_a_timeout_can_be_lifted_and_a_safe_mark_undone(world):
    await world.set(action=Action.timeout)
    card = world.card(await world.post(picture := art.lurid()))
    await world.store.retention.erase_person(ALICE)
    await world.click(card, Move.MARK_SAFE)
    assert not world.timeouts
    await world.click(card, Move.UNDO)
    assert await world.post(picture) in world.removed


async def test_erasure_does_not_dodge_a_timeout_that_is_owed(world):
    await world.set(action=Action.timeout)
    world.discord_up = False
    ref = await world.post(art.lurid())
    await world.store.retention.erase_person(ALICE)
    world.discord_up = True
    await world.sweep()
    assert (world.removed, world.timeouts_given) == ([ref], [ALICE])


@pytest.mark.parametrize("change", ["action", "disable", "exempt", "unblock"])
async def test_a_removal_that_had_to_wait_is_called_off_when_its_cause_has_gone(world, change):
    await world.set(action=Action.report if change == "unblock" else Action.timeout)
    picture = art.lurid()
    if change == "unblock":
        await world.block(world.write(picture, author=BOB))
    world.discord_up = False
    ref = await world.post(picture)
    await {
        "action": lambda: world.set(action=Action.report),
        "disable": lambda: world.moderation.disable(GUILD),
        "exempt": lambda: world.moderation.set_exempt(GUILD, {10}, set(), exempt=True),
        "unblock": lambda: _unblock_all(world),
    }[change]()
    world.discord_up = True
    await world.sweep()
    assert (ref in world.messages, world.timeouts_given) == (True, [])
    assert "left up" in world.card(ref).words


async def _unblock_all(world):
    await world.moderation.review.unblock(GUILD, list(await world.store.marks.origins(GUILD)))


async def test_open_cases_and_incidents_move_to_a_new_log_channel_and_decided_ones_stay(world):
    decided, *others = [await world.post(art.lurid()) for _ in range(5)]
    await world.click(world.card(decided), Move.REMOVE)
    await world.set(log_channel_id=LOG + 1)
    assert [world.card(ref).channel for ref in (decided, *others)] == [LOG, *[LOG + 1] * 4]


@pytest.mark.parametrize(("channels", "roles"), [({10}, set()), (set(), {5})])
async def test_a_post_from_an_exempt_time_is_reached_by_a_real_edit_alone(world, channels, roles):
    await world.set(action=Action.delete)
    await world.moderation.set_exempt(GUILD, channels, roles, exempt=True)
    ref = await world.post(art.lurid(), roles=(5,), ago=1)
    await world.moderation.set_exempt(GUILD, channels, roles, exempt=False)
    await world.restart()
    world.moderation.notice(world.messages[ref])  # as catching up does
    world.moderation.notice_update(world.messages[ref], time.time())  # as a pin does
    await world.idle()
    assert not world.removed
    await world.edit(ref)
    assert world.removed == [ref]


async def test_catching_up_does_not_reach_a_post_from_the_last_millisecond_of_an_exemption(world):
    await world.set(action=Action.delete)
    await world.moderation.set_exempt(GUILD, {10}, set(), exempt=True)
    upload = world.messages[await world.post(art.lurid())]
    await world.moderation.set_exempt(GUILD, {10}, set(), exempt=False, now=upload.changed_at)
    world.moderation.notice(upload)
    await world.idle()
    assert not world.cards


async def test_catching_up_does_not_reach_a_post_whose_author_has_lost_their_exempt_role(world):
    await world.set(action=Action.delete)
    await world.moderation.set_exempt(GUILD, set(), {5}, exempt=True)
    ref = await world.post(art.lurid(), roles=(5,))
    world.moderation.notice(dataclasses.replace(world.messages[ref], roles=None))
    await world.idle()
    assert not world.cards


async def test_a_pin_does_not_reach_a_post_whose_author_has_lost_their_exempt_role(world):
    await world.set(action=Action.delete)
    await world.moderation.set_exempt(GUILD, set(), {5}, exempt=True)
    for ref in (await world.post(art.lurid(), roles=(5,)), world.write(art.lurid(), ago=3600)):
        world.moderation.notice_update(dataclasses.replace(world.messages[ref], roles=()), time.time())
    await world.idle()
    assert not world.cards


async def test_what_was_posted_while_the_bot_was_not_in_the_server_is_left_to_history(world):
    await world.set(action=Action.delete)
    ref = world.write(art.lurid(), ago=5)
    await world.moderation.resume(GUILD, [GUILD], time.time())
    world.moderation.notice(world.messages[ref])
    await world.idle()
    assert not world.cards
    assert ((await history(world, ref)).flagged, world.removed) == (1, [])


async def history(world, ref):
    async def messages():
        yield world.messages[ref]

    await world.moderation.history.check(GUILD, messages(), progress := Progress())
    await world.idle()
    return progress


async def test_history_tries_a_failed_download_again_and_raises_no_card_twice(world):
    ref = world.write(art.lurid(), late := art.lurid())
    del world.files[url := world.messages[ref].media[1].url]
    assert (await history(world, ref)).not_scanned == 1
    world.files[url] = art.saved(late)
    assert (await history(world, ref)).not_scanned == 0
    assert [[f.position for f in card.cases[0].objections] for card in world.cards_of(ref)] == [[1], [2]]
    assert (await history(world, ref)).skipped == 2


async def test_a_post_that_someone_else_deletes_stops_asking_for_a_decision(world):
    await world.withdraw(ref := await world.post(art.lurid()))
    assert "deleted by its author or someone else" in world.card(ref).words
    assert world.card(ref).labels == ["Block anyway"]


async def test_so_does_one_that_is_deleted_during_its_scan(world):
    await world.set(action=Action.delete)
    await world.moderation.notice_deletion(GUILD, [(ref := world.write(art.lurid())).message_id])
    world.moderation.notice(world.messages[ref])
    await world.idle()
    assert (world.card(ref).cases[0].removal, world.deletes, world.dms) == (Step.NEEDLESS, [], {})


async def test_storage_trouble_is_told_once_and_what_was_missed_is_scanned_afterwards(world, monkeypatch):
    @asynccontextmanager
    async def full():
        raise DatabaseUnavailable("disk is full")
        yield

    monkeypatch.setattr("bot.moderation.intake.arrivals.PAUSE_SECONDS", 0)
    with monkeypatch.context() as patch:
        patch.setattr(world.store.database, "transaction", full)
        ref = world.send(art.lurid())
        await eventually(lambda: world.alerts)
        await world.moderation.storage.check()
        assert "cannot write" in await world.moderation.storage.trouble()
    await world.idle()
    await world.moderation.storage.check()
    assert (world.alerts, len(world.cards_of(ref))) == (["storage", "storage is back"], 1)
